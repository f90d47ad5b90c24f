/* Makes the scope of a replay from a set: its selection, and the keys and programs in its catalog.
 */
#ifndef RECOVERY_SCOPE_OPEN_H
#define RECOVERY_SCOPE_OPEN_H

#include "recovery/scope.h"

/* The manifest and the filter are borrowed, and the set's catalog is taken over. Free the scope
 * whether or not this succeeds. */
bool replay_scope_open(struct replay_scope *scope, const struct manifest *manifest,
                       struct catalog *catalog, const struct filter *filter,
                       const struct rewrite_rules *rules, struct error *error);

#endif
