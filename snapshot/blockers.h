/* Waits for a moment at which the barrier can be had at once, so that nobody queues behind it. */
#ifndef SNAPSHOT_QUIET_H
#define SNAPSHOT_QUIET_H

#include "snapshot/sessions.h"
#include "snapshot/strategy.h"

/* Starts as {0} with the first four set, and is released by quiet_free. */
struct quiet {
    enum barrier barrier;
    bool mariadb, see_sessions, kill_blockers;
    struct sessions last;
    double calm_since; /* when the last blocker was seen, or looking began */
    unsigned clear_looks_due;
};

/* Whether a session would hold up the barrier if it went on. */
bool quiet_is_in_the_way(const struct quiet *quiet, const struct session *session);
/* Whether it is in the way, and has been at it long enough to expect that it will go on. */
bool quiet_is_blocker(const struct quiet *quiet, const struct session *session);

/* At the deadline, a moment of clock_now, it fails with ERROR_TRY_LATER and names the blocker. */
bool quiet_wait(struct quiet *quiet, struct connection *connection, double deadline,
                struct error *error);
/* Adds a line about each blocker of this moment. */
bool quiet_list_blockers(const struct quiet *quiet, struct connection *connection,
                         struct strings *blockers, struct error *error);
void quiet_free(struct quiet *quiet);

#endif
