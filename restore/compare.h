/* Reads back what a restore created, and compares it with what was meant. */
#ifndef RESTORE_COMPARE_H
#define RESTORE_COMPARE_H

#include "restore/plan.h"

/* Lists as missing each table or object that differs. Across vendors or releases, where the server
 * respells definitions, a difference is a warning instead. A table of which something is listed
 * already gets the definition that it has on the target, for those who compare after this. */
bool compare_restored(struct plan *plan, struct error *error);

#endif
