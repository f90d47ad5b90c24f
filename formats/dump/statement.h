/* What one statement of an SQL file does, as far as a loader must know. */
#ifndef FORMATS_DUMP_STATEMENT_H
#define FORMATS_DUMP_STATEMENT_H

#include "base/instant.h"
#include "formats/dump/splitter.h"
#include "sql/statement.h"

enum dump_verb {
    DUMP_END,
    DUMP_NOTHING, /* all of it is in version comments that the target passes over */
    DUMP_NOT_SQL,
    DUMP_SET, /* of this session's variables */
    DUMP_SET_BINLOG,
    DUMP_SET_GLOBAL,
    DUMP_REPLICATION, /* the GTID state, CHANGE MASTER and the like */
    DUMP_ACCOUNT,
    DUMP_USE,
    DUMP_CREATE,
    DUMP_DROP,
    DUMP_ALTER, /* also CREATE INDEX, DROP INDEX and RENAME TABLE */
    DUMP_INSERT,
    DUMP_CHANGE, /* UPDATE, DELETE or TRUNCATE */
    DUMP_DISABLE_KEYS,
    DUMP_ENABLE_KEYS,
    DUMP_SETVAL,
    DUMP_LOCK, /* and UNLOCK */
    DUMP_TRANSACTION,
    DUMP_ROLLBACK,
    DUMP_OTHER,
};

enum dump_noun {
    NOUN_NONE,
    NOUN_DATABASE,
    NOUN_TABLE,
    NOUN_SEQUENCE,
    NOUN_VIEW,
    NOUN_TRIGGER,
    NOUN_FUNCTION,
    NOUN_PROCEDURE,
    NOUN_PACKAGE_BODY,
    NOUN_PACKAGE,
    NOUN_EVENT,
    NOUN_COUNT,
};

/* For a database `name` is NULL. `database` is NULL if none is named, and none is in use. */
struct dump_name {
    const char *database, *name;
};

struct dump_assignment {
    const char *name; /* in lower case; a user's variable keeps its @ */
    struct sql_range value;
};

/* Starts as {0}, borrows the piece's text, and owns the rest. */
struct dump_statement {
    struct text text;
    uint64_t line;
    enum dump_verb verb;
    enum dump_noun noun;
    struct dump_name *names; /* at least one if there is a noun; more if it changes several */
    size_t name_count;
    size_t name_at;     /* the last token of the first */
    const char *table;  /* of a trigger that is created */
    bool if_not_exists; /* of a CREATE */
    bool reads_tables;  /* it has a query, or LIKE, that may depend on the tables so far */
    bool has_query, has_own_settings;
    bool destroys;       /* it may remove or change what its tables hold */
    bool order_matters;  /* REPLACE or INSERT IGNORE */
    size_t constants_at; /* where an INSERT's rows begin, if all are constants; or 0 */
    struct dump_assignment *assignments;
    size_t assignment_count;
    /* The tokens that the target heeds; of an INSERT, only those before its rows. */
    struct sql_statement sql;
    struct buffer heeded;
};

/* Replaces the statement. `database` is the one in use, or NULL. */
void dump_statement_read(struct dump_statement *statement, const struct dump_piece *piece,
                         struct sql_dialect dialect, const struct server_identity *target,
                         const char *database);
/* Makes an ALTER DATABASE that names a database apply to `in_use` instead. */
void dump_statement_redirect(struct dump_statement *statement, const char *in_use);
void dump_statement_free(struct dump_statement *statement);

/* As in SQL, in lower case. */
const char *dump_noun_name(enum dump_noun noun);
/* Tables and sequences share the names of views, and count as those. */
enum object_kind dump_noun_kind(enum dump_noun noun);

#endif
