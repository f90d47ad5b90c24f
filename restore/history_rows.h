/* MariaDB can hold versioned rows that it refuses to load: those that do not start before they end,
 * as a REPLACE of one key twice leaves, and those that start at zero. */
#ifndef RESTORE_HISTORY_ROWS_H
#define RESTORE_HISTORY_ROWS_H

#include "formats/rows/misfits.h"
#include "server/server.h"

/* Makes each row of no duration by inserting and deleting it at one instant, where it can. Adds all
 * other rows to `rest`, to be loaded after this, and counts them. Those that would be refused get
 * the nearest period that is not, with a warning. */
bool history_rows_settle(const struct server *server, struct connection *connection,
                         const struct table *table, const struct misfit_rule *period,
                         struct text rows, struct buffer *rest, uint64_t *rest_count,
                         struct error *error);

#endif
