/* Takes stock of the tables that an earlier run has left. */
#ifndef RESTORE_RESUME_H
#define RESTORE_RESUME_H

#include "restore/plan.h"

/* Afterwards each holds the rows that the journal vouches for, and no others, unless it was handed
 * over. One that was refused is tried again. */
bool resume_settle(struct plan *plan, struct error *error);
/* For a restore that ends with something missing. Notes that all else may be used from now on, so
 * that a later run leaves it alone. */
bool resume_hand_over(const struct plan *plan, struct error *error);

#endif
