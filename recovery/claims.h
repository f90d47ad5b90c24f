/* The names that a replay makes or drops on the target, beyond those that restoring the set takes.
 */
#ifndef RECOVERY_CLAIMS_H
#define RECOVERY_CLAIMS_H

#include "recovery/scope.h"
#include "restore/target.h"

/* Fails if one of them is in use; under `overwrite`, only if a table that is not restored would go.
 */
bool replay_claims_check(const struct replay_scope *scope, const struct target *target,
                         bool overwrite, struct error *error);
/* Creates the databases that they need, and under `overwrite` drops what has these names. */
bool replay_claims_prepare(const struct replay_scope *scope, const struct target *target,
                           bool overwrite, struct error *error);

#endif
