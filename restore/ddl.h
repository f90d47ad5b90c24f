/* Statements that create or change one of the restored tables. */
#ifndef RESTORE_DDL_H
#define RESTORE_DDL_H

#include "restore/plan.h"

/* Creates the table without what can wait until after its rows. Here and in the next two, what the
 * server refuses is listed as missing, and is no error. */
bool ddl_create(struct plan *plan, struct connection *connection, struct table_plan *entry,
                struct error *error);
/* Runs ALTER TABLE with the clauses, if there are any. */
bool ddl_add(struct plan *plan, struct connection *connection, const struct table *table,
             const struct buffer *clauses, struct error *error);
/* Adds whatever keys the table turns out to lack. */
bool ddl_complete(struct plan *plan, struct connection *connection, const struct table *table,
                  bool foreign_keys, struct error *error);
/* Lists the table as missing, or its rows, for the reason in `error`. */
void ddl_give_up(struct plan *plan, struct table_plan *entry, const struct error *error);
/* Drops the unique key for which `error` has found a duplicate. False if it cannot. */
bool ddl_drop_violated_key(struct plan *plan, struct connection *connection,
                           struct table_plan *entry, struct error *error);
/* Whether the target's table has rows where the backup's are to go. */
bool ddl_has_rows(struct connection *connection, const struct table *table, bool *found,
                  struct error *error);
/* Whether the engine of a table on the target can remove its rows. */
bool ddl_can_empty(const struct table *existing);
/* Removes all rows from a table that is to get the backup's. */
bool ddl_empty(struct plan *plan, struct connection *connection, struct table_plan *entry,
               struct error *error);
bool ddl_drop(struct plan *plan, struct connection *connection, const struct table *table,
              struct error *error);

#endif
