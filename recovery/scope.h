/* What a replay takes from a binlog, and under which names: what the backup selected, cut down and
 * renamed as its restore is. It learns from the DDL that passes, so it serves one pass over the
 * log. Places are those on the source. */
#ifndef RECOVERY_SCOPE_H
#define RECOVERY_SCOPE_H

#include "formats/binlog/event.h"
#include "formats/binlog/statement.h"
#include "formats/set/manifest.h"
#include "schema/rewrite_plan.h"
#include "sql/statement.h"

/* A name that the replay makes or drops on the target, and that the set does not have. */
struct claim {
    enum statement_noun noun;
    struct place from, to;
    const char *database_sql; /* creates its database, unless the replay does */
};

/* A foreign key; or a parent that keeps no rows, and passes every change on. The masks are of enum
 * binlog_change. */
struct link {
    struct place child, parent;
    bool passes_on;   /* to a MERGE table's member, or out of the server if the names are empty */
    unsigned follows; /* the parent's changes that reach the child */
    bool deletes;     /* ON DELETE CASCADE */
    unsigned visited;
};

/* A trigger, view or routine: something through which a statement reaches tables it does not name.
 */
struct program {
    enum statement_noun noun;
    struct place place;
    const char *table; /* of a trigger */
};

struct replay_scope {
    const struct manifest *manifest;
    const struct filter *filter;
    struct catalog catalog; /* all of the set's; its arena holds the scope's strings */
    struct rewrite_plan plan;
    struct job *silent;
    bool users;      /* accounts are restored too; the opener may set it */
    bool everything; /* the whole server under its own names */

    struct database *new_databases;
    size_t new_database_count;
    /* One was created under a name that is not UTF-8, so any unknown name may be its. */
    bool unread_database;
    struct link *links;
    size_t link_count;
    struct program *programs;
    size_t program_count;
    const char *crossing; /* a program that joins what is taken and what is not, or NULL */
    json_t *rules, *claimed, *spellings;

    /* The findings of a pass: */
    struct claim *claims;
    size_t claim_count;
    struct place *settled_events; /* on the target: the replay decides whether they are enabled */
    size_t settled_event_count;
    struct strings warnings;
};

void replay_scope_free(struct replay_scope *scope);

/* As the source stores the names, and kept as long as the scope. */
struct place replay_scope_keep(struct replay_scope *scope, struct place place);
/* As the source stores the names; it may borrow from the argument or the arena. */
struct place replay_scope_fold(const struct replay_scope *scope, struct place place,
                               struct arena *arena);
/* Under lower_case_table_names = 2 a name keeps the case that it was made with, but row events have
 * it in lower case. The result borrows from the argument or the scope. */
struct place replay_scope_spell(const struct replay_scope *scope, struct place place);
void replay_scope_learn_spelling(struct replay_scope *scope, struct place place);
/* From the set or from the log; NULL if the restore knows nothing of it. */
const struct database *replay_scope_database(const struct replay_scope *scope, const char *name);
/* Without a name: whether it takes what belongs to the database itself. */
bool replay_scope_takes(const struct replay_scope *scope, struct place place);
void replay_scope_warn(struct replay_scope *scope, const char *format, ...) PRINTF_LIKE(2, 3);
/* 0 for accounts and grants. */
enum statement_noun replay_scope_noun(enum object_kind kind);
/* The reverse, or OBJECT_KIND_COUNT for a noun such as table. */
enum object_kind replay_scope_kind(enum statement_noun noun);
void replay_scope_claim(struct replay_scope *scope, enum statement_noun noun, struct place from,
                        struct place to);

/* The name that starts at this token, with `database` if it has none of its own. */
struct place replay_scope_place_at(const struct replay_scope *scope, struct sql_statement *sql,
                                   size_t at, const char *database);

#endif
