/* Finds a table that an idle session holds open, by LOCK TABLES or HANDLER. The process list does
 * not show that, and on MySQL a flush behind it would block the table until it is let go. */
#ifndef SNAPSHOT_HELD_H
#define SNAPSHOT_HELD_H

#include "server/connection.h"

/* If there is one, this fails with ERROR_TRY_LATER and names it. */
bool held_check(struct connection *connection, struct error *error);

#endif
