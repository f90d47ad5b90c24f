/* The DDL on databases and tables before and after their rows. Each step may be run again after a
 * crash. */
#ifndef RESTORE_TABLES_H
#define RESTORE_TABLES_H

#include "restore/plan.h"

/* Leaves the journal and the tables in place, ready for the rows that they lack. */
bool tables_prepare(struct plan *plan, struct error *error);
/* For a table with all its rows: builds the indexes that waited, and refreshes statistics. */
bool tables_complete(struct plan *plan, struct connection *connection, struct table_plan *table,
                     struct error *error);
/* Once all indexes stand. After an earlier run, it adds all else that a table lacks too. */
bool tables_add_foreign_keys(struct plan *plan, struct error *error);

#endif
