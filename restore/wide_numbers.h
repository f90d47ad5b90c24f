/* A FLOAT(M,D) or DOUBLE(M,D) keeps its values when an ALTER lowers M or D in place, but a load
 * would cut them down. So such rows are loaded by the same way: into a column that is wider for the
 * moment. No other session may load into the table meanwhile. */
#ifndef RESTORE_WIDE_NUMBERS_H
#define RESTORE_WIDE_NUMBERS_H

#include "formats/rows/misfits.h"
#include "restore/plan.h"

/* Widens the columns that are too narrow for the rows. */
bool wide_numbers_make_room(const struct plan *plan, struct connection *connection,
                            const struct table *table, const struct misfit_rules *rules,
                            struct text rows, struct error *error);
/* Gives every column that was widened, also by an earlier run, the width of the definition. */
bool wide_numbers_narrow(const struct plan *plan, struct connection *connection,
                         const struct table *table, struct error *error);

#endif
