/* --max-replica-lag: a backup of a replica that has fallen behind is older than its date says. */
#ifndef BACKUP_REPLICA_LAG_H
#define BACKUP_REPLICA_LAG_H

#include "server/server.h"

/* A stale or stopped replica is ERROR_TRY_LATER. The first judges recorded channels, the second
 * those of this moment. */
bool replica_lag_judge(const struct coordinates *coordinates, double max_lag, struct error *error);
bool replica_lag_check(const struct server *server, double max_lag, struct error *error);

#endif
