/* What an earlier restore has left on the target, and whether this one may go on from there. */
#ifndef RESTORE_EARLIER_RUN_H
#define RESTORE_EARLIER_RUN_H

#include "restore/plan.h"

/* Fails on the open journal of an unfinished restore, unless the options resume or replace it. */
bool earlier_run_check_journal(const struct plan *plan, struct error *error);
/* Under --resume, sets the outcome's `was_complete` if the target already equals the backup. */
bool earlier_run_check_if_complete(struct plan *plan, struct error *error);

#endif
