/* What the target lets this account do with views and stored programs, found without a write. */
#ifndef RESTORE_PRIVILEGES_H
#define RESTORE_PRIVILEGES_H

#include "restore/plan.h"

/* Adds those that it could not create. */
bool privileges_preflight(const struct plan *plan, struct strings *problems, struct error *error);
/* Adds to the catalog, by name, those of the plan's `existing` that it may be unable to drop:
 * routines first, then events and views. */
bool privileges_list_doubtful(const struct plan *plan, struct catalog *doubtful,
                              struct error *error);

/* Whether the server has refused a definer only because there is no such account yet. */
bool privileges_lacks_account(const struct error *error);

#endif
