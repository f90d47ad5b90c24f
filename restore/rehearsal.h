/* Has the target accept every definition of a restore before anything there is replaced: with this
 * account, empty, and under names of its own. No row is written to a table with a trigger, and no
 * event is enabled. */
#ifndef RESTORE_REHEARSAL_H
#define RESTORE_REHEARSAL_H

#include "restore/script.h"

/* Adds what the target refuses. It runs only if the outcome lists something as replaced, and needs
 * the plan's `existing` and one worker, whose session the script's settings change. It may turn off
 * the outcome's `by_infile`. A dry run only notes in the outcome what stays unchecked. */
bool rehearsal_run(struct plan *plan, const struct script *script, struct strings *problems,
                   struct error *error);

#endif
