/* Shows a restore's index builds in its progress, for sets and streams alike. */
#ifndef RESTORE_INDEX_STEPS_H
#define RESTORE_INDEX_STEPS_H

#include "restore/plan.h"

/* Adds all the rows and builds to the current stage. */
void index_steps_expect(const struct plan *plan);
/* tables_complete, as a step. */
bool index_steps_complete(struct plan *plan, struct connection *connection,
                          struct table_plan *entry, struct error *error);

#endif
