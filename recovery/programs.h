/* The triggers, views and routines in a replay's scope, and whether one of them joins tables that
 * are taken and tables that are not. */
#ifndef RECOVERY_PROGRAMS_H
#define RECOVERY_PROGRAMS_H

#include "recovery/scope.h"

/* `body` is the token at which its body starts. */
void replay_scope_learn_program(struct replay_scope *scope, struct program program,
                                struct sql_statement *sql, size_t body);
/* The newest of that kind and name; or, for a trigger with `by_table`, on that table. */
const struct program *replay_scope_program(const struct replay_scope *scope,
                                           enum statement_noun noun, struct place place,
                                           bool by_table);

#endif
