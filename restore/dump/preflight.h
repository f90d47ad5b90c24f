/* Puts the outline of an SQL file through the checks and the rehearsal of a set's restore. */
#ifndef RESTORE_DUMP_PREFLIGHT_H
#define RESTORE_DUMP_PREFLIGHT_H

#include "restore/dump/outline.h"

/* The plan has its job, options, outcome and open target, and the outline's catalog. Afterwards
 * that holds only what room_clear may drop before the file's first statement. */
bool dump_preflight(struct plan *plan, struct dump_outline *outline, struct dump_choice *choice,
                    struct error *error);

#endif
