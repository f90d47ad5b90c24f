/* Restores one grant, so that a privilege or role which the target refuses costs only itself. */
#ifndef RESTORE_GRANT_H
#define RESTORE_GRANT_H

#include "restore/plan.h"

/* Adds what is refused to the outcome's missing things. Fails only if the session is lost. */
bool grant_restore(const struct plan *plan, const struct object *grant, struct error *error);

#endif
