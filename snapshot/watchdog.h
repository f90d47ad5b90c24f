/* A thread that keeps the stall budget while a snapshot is held. It stops the job, with
 * ERROR_TRY_LATER, when the barrier takes too long or a query waits for the backup. However the job
 * stops, it then ends the backup's sessions on the server, since one that waits for a lock does not
 * notice its socket closing. */
#ifndef SNAPSHOT_WATCH_H
#define SNAPSHOT_WATCH_H

#include "snapshot/guard.h"

struct watch;

/* All arguments are borrowed until watch_stop. NULL on failure. */
struct watch *watch_start(const struct server *server, struct job *job, struct guard *guard,
                          const struct snapshot_options *options, const struct abilities *abilities,
                          struct error *error);
/* Names a session of the backup, to be ended if the job stops. */
void watch_add_session(struct watch *watch, const struct connection *connection);
/* Between these two, the job stops once the barrier has used its share of the budget. */
void watch_begin_barrier(struct watch *watch);
void watch_end_barrier(struct watch *watch);
/* Whether the barrier, or the backup lock, was the reason to stop. */
bool watch_barrier_expired(const struct watch *watch);
bool watch_blames_backup_lock(const struct watch *watch);
void watch_stop(struct watch *watch);

#endif
