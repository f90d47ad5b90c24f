/* --max-replica-lag: a backup of a replica that has fallen behind is older than its date says. */
#ifndef BACKUP_FRESHNESS_H
#define BACKUP_FRESHNESS_H

#include "server/server.h"

/* A stale or stopped replica is ERROR_TRY_LATER. The first judges recorded channels, the second
 * those of this moment. */
bool freshness_judge(const struct coordinates *coordinates, double max_lag, struct error *error);
bool freshness_check(const struct server *server, double max_lag, struct error *error);

#endif
