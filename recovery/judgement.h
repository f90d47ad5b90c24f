/* One logged statement while it is judged: what is decided about it, and the edits to its names. */
#ifndef RECOVERY_JUDGEMENT_H
#define RECOVERY_JUDGEMENT_H

#include "recovery/scope.h"
#include "sql/object_syntax.h"

/* It owns all but the scope and the query, and is released by judgement_free. */
struct judgement {
    struct replay_scope *scope;
    const struct binlog_query *query;
    struct statement_head head;
    struct arena arena;
    struct sql_statement sql;
    const char *database; /* the default one on the source, or "" */

    bool runs;
    struct text text;            /* what to run */
    const char *target_database; /* where, or "" */
    bool without_key_checks;
    unsigned tolerated;           /* an error number that is no failure, or 0 */
    bool runs_last;               /* it is about an event, which must not fire during the replay */
    const char *dropped_database; /* on the target, or NULL */
};

void judgement_free(struct judgement *judgement);

struct place judgement_place(struct judgement *judgement, size_t at);
/* Spells the name at that token as `to`, given the database that holds where it names none. */
void judgement_rename(struct judgement *judgement, size_t at, const char *implied, struct place to);
/* Makes the names in an object's definition follow the renames. */
void judgement_rename_in(struct judgement *judgement, const struct object *object,
                         struct object_syntax syntax);
/* Makes the names in a query follow the renames, from that token on. */
void judgement_rename_query(struct judgement *judgement, size_t first);
bool judgement_refuse_mixture(struct place taken, struct place other, struct error *error);

#endif
