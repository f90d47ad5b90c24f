/* Tells from its first words what a logged statement does, and to which kind of thing. */
#ifndef FORMATS_BINLOG_STATEMENT_H
#define FORMATS_BINLOG_STATEMENT_H

#include "sql/token.h"

enum statement_verb {
    VERB_UNKNOWN,
    VERB_CHANGE, /* INSERT, UPDATE and the like, logged as a statement */
    VERB_SAVEPOINT,
    VERB_UPKEEP,  /* it changes neither rows nor definitions */
    VERB_ACCOUNT, /* users, roles and grants */
    VERB_SERVER,  /* other things that belong to the server, and that no set holds */
    VERB_CREATE,
    VERB_ALTER,
    VERB_DROP,
    VERB_RENAME,
    VERB_TRUNCATE,
};

enum statement_noun {
    NOUN_NONE,
    NOUN_DATABASE,
    NOUN_TABLE, /* a sequence too */
    NOUN_INDEX,
    NOUN_VIEW,
    NOUN_TRIGGER,
    NOUN_PROCEDURE,
    NOUN_FUNCTION,
    NOUN_PACKAGE,
    NOUN_PACKAGE_BODY,
    NOUN_EVENT,
};

/* Positions are those of struct sql_statement. */
struct statement_head {
    enum statement_verb verb;
    enum statement_noun noun;
    bool temporary, has_definer;
    size_t start; /* of the statement proper, after any SET STATEMENT ... FOR */
    size_t name;  /* what follows the noun and any IF [NOT] EXISTS */
};

struct statement_head statement_head_of(struct text sql, struct sql_dialect dialect);

#endif
