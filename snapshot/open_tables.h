/* Finds a table that an idle session holds open, by LOCK TABLES or HANDLER. The process list does
 * not show that, and on MySQL a flush behind it would block the table until it is let go. */
#ifndef SNAPSHOT_OPEN_TABLES_H
#define SNAPSHOT_OPEN_TABLES_H

#include "server/connection.h"

/* If there is one, this fails with ERROR_TRY_LATER and names it. */
bool open_tables_check(struct connection *connection, struct error *error);

#endif
