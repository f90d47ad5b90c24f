/* The server that is restored to, and sessions on it that accept whatever the source could hold.
 * No global setting is changed. */
#ifndef RESTORE_TARGET_H
#define RESTORE_TARGET_H

#include "server/server.h"

struct target {
    const struct server *server;
    struct connection *control;
    struct connection **workers;
    size_t worker_count;
    struct buffer setup;
    struct strings fixed; /* settings that stand in the way, and that this account may not change */
    double lock_timeout;
};

/* Opens the control session. Close the target whether or not this succeeds. */
bool target_open(struct target *target, struct job *job, const struct server *server,
                 bool skip_binlog, double lock_timeout, struct error *error);
bool target_open_workers(struct target *target, size_t count, struct error *error);
void target_close_workers(struct target *target);
void target_close(struct target *target);

/* Runs DDL on something that others may be using. A statement that waits for a metadata lock makes
 * every later query on its table wait too, so it waits in short tries until the lock timeout. */
bool target_change(const struct target *target, struct connection *connection, struct text sql,
                   struct error *error);

#endif
