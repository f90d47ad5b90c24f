#include "snapshot/applier.h"

#include <string.h>

#include "snapshot/coordinates.h"
#include "snapshot/sessions.h"

enum {
    LOOKS = 4
};
static const double look_interval = 0.002;

static bool must_be_between_transactions(const struct snapshot *snapshot)
{
    /* MySQL grants a READ lock only once the transactions that changed the table have ended. */
    return snapshot->holder_count
           && (snapshot->request->abilities.mariadb
               || snapshot->strategy.barrier == BARRIER_GLOBAL);
}

static size_t count_unfinished(const struct coordinates *coordinates)
{
    size_t count = 0;
    for (size_t i = 0; i < coordinates->channel_count; i++)
        count += coordinates->channels[i].unfinished;
    return count;
}

/* An applier that waits for the barrier before it changes anything stays there. None counts while
 * another ends a change, or one of MariaDB's workers is running. */
static size_t count_blocked(const struct result *processes)
{
    size_t count = 0;
    for (size_t row = 0; row < processes->row_count; row++) {
        const char *state = RESULT_FIELD(processes, row, "State");
        if (!state || !string_equal(RESULT_FIELD(processes, row, "User"), "system user"))
            continue;
        if (string_equal(RESULT_FIELD(processes, row, "Info"), "COMMIT")
            || (string_equal(RESULT_FIELD(processes, row, "Command"), "Slave_worker")
                && !strcasestr(state, "wait")))
            return 0;
        count += session_wait(state) != WAIT_NONE
                 || string_equal(state, "Waiting due to global read lock");
    }
    return count;
}

bool applier_read_position(struct snapshot *snapshot, struct error *error)
{
    struct coordinates *coordinates = &snapshot->instant.coordinates;
    bool see_sessions = snapshot->request->abilities.see_sessions;
    /* The blocked are counted before the position is read, so that it cannot move in between. */
    for (size_t look = 1, blocked = 0;; look++) {
        if (!coordinates_read_channels(snapshot->request->server, snapshot->control,
                                       snapshot->readers[0], true, &snapshot->instant, error))
            return false;
        if (!must_be_between_transactions(snapshot) || count_unfinished(coordinates) <= blocked)
            return true;
        if (look == LOOKS || !see_sessions)
            break;
        struct result processes = {0};
        bool ok = (look == 1 || job_sleep(snapshot->job, look_interval, error))
                  && connection_query(snapshot->control, &processes, error, "SHOW PROCESSLIST");
        blocked = count_blocked(&processes);
        result_free(&processes);
        if (!ok)
            return error_context(error, "cannot read the process list");
    }
    coordinates->inexact_reason =
        see_sessions ? "replication may be in the middle of a change to a non-transactional table"
                     : "without PROCESS, replication cannot be seen to be between two changes to "
                       "non-transactional tables";
    return true;
}
