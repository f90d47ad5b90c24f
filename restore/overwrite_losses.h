/* Warns of what goes with the things that --overwrite replaces, and does not come back. */
#ifndef RESTORE_OVERWRITE_LOSSES_H
#define RESTORE_OVERWRITE_LOSSES_H

#include "restore/plan.h"

/* The target's content must have been read. */
bool overwrite_losses_warn(const struct plan *plan, struct error *error);

#endif
