/* Decides for one logged statement whether a replay runs it, leaves it out, or cannot go on. */
#ifndef RECOVERY_JUDGE_H
#define RECOVERY_JUDGE_H

#include "recovery/scope.h"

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

/* A statement that cannot be filtered safely is ERROR_FAILED, with the reason. */
bool replay_judge(struct replay_scope *scope, const struct binlog_query *query,
                  struct judgement *judgement, struct error *error);
void judgement_free(struct judgement *judgement);

/* For the files of this module: */

bool judge_change(struct judgement *judgement, struct error *error);
bool judge_table(struct judgement *judgement, struct error *error);
struct place judgement_place(struct judgement *judgement, size_t at);
/* Spells the name at that token as `to`, given the database that holds where it names none. */
void judgement_rename(struct judgement *judgement, size_t at, const char *implied, struct place to);
/* Makes the names in a query follow the renames, from that token on. */
void judgement_rename_query(struct judgement *judgement, size_t first);
bool judgement_refuse_mixture(struct place taken, struct place other, struct error *error);

#endif
