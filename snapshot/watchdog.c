#include "snapshot/watchdog.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "server/batch.h"
#include "snapshot/kill_sessions.h"
#include "snapshot/stall.h"

/* Shares of the stall budget. A wait is seen up to one look late and ended up to one look late,
 * and the rest is left for the server to wake the waiters. */
static const double look_share = 0.08, barrier_share = 0.5, queue_share = 0.35;
static const double longest_look_interval = 0.1, shortest_look_interval = 0.005;
static const double stuck_output_seconds = 2;
enum {
    PROBES_PER_LOOK = 256,
    KILL_SECONDS = 2
};

struct watchdog {
    struct job *job;
    struct job *pace; /* a child of `job`, stopped to end the thread */
    struct job *own;  /* of the connection, which must outlive a stop of `job` */
    struct connection *connection;
    struct guard *guard;
    const struct snapshot_options *options;
    bool see_sessions, wide_locks;
    pthread_t thread;
    pthread_mutex_t mutex;
    uint64_t *sessions;
    size_t session_count;
    _Atomic double barrier_deadline; /* or 0 */
    atomic_bool barrier_expired, blames_backup_lock;
    double queue_since; /* or 0 */
    uint64_t announced;
    size_t next_probe;
};

static bool give_way(const struct session *cause, struct error *error)
{
    return error_set(error, ERROR_TRY_LATER, "gave way, since %s", session_describe(cause).text);
}

static bool hand_over(struct watchdog *watchdog, const struct session *cause, const char *purpose,
                      struct error *error)
{
    double deadline = clock_now() + watchdog->options->max_stall * barrier_share;
    if (watchdog->guard->count && guard_hand_over(watchdog->guard, deadline, error)) {
        job_report(watchdog->job, REPORT_NOTE, "traded the backup lock for metadata locks, %s",
                   purpose);
        return true;
    }
    watchdog->blames_backup_lock = true;
    return give_way(cause, error);
}

static bool act(struct watchdog *watchdog, struct stall stall, struct error *error)
{
    if (stall.kind != STALL_QUEUE)
        watchdog->queue_since = 0;
    else if (watchdog->queue_since == 0)
        watchdog->queue_since = clock_now();
    switch (stall.kind) {
    case STALL_DDL_WAITS:
        /* In `snapdump backup | mysql`, the DDL may be our own reader's. */
        if (job_output_stuck_seconds(watchdog->job) > stuck_output_seconds)
            return hand_over(watchdog, stall.cause, "since DDL waits and the output is not read",
                             error);
        if (watchdog->announced != stall.cause->id)
            job_report(watchdog->job, REPORT_NOTE, "DDL waits until the backup ends: %s",
                       session_describe(stall.cause).text);
        watchdog->announced = stall.cause->id;
        return true;
    case STALL_WRITE:
        return hand_over(watchdog, stall.cause, "to let a write through", error);
    case STALL_QUEUE:
        return clock_now() - watchdog->queue_since < watchdog->options->max_stall * queue_share
               || give_way(stall.cause, error);
    case STALL_DDL:
        return give_way(stall.cause, error);
    default:
        return true;
    }
}

static bool anyone_waits(const struct sessions *sessions)
{
    for (size_t i = 0; i < sessions->count; i++)
        if (sessions->items[i].wait)
            return true;
    return false;
}

static bool look(struct watchdog *watchdog, struct error *error)
{
    struct sessions sessions = {0};
    double began = clock_now();
    bool ok = sessions_read(&sessions, watchdog->connection, 0, error)
              && (!anyone_waits(&sessions)
                  || sessions_read(&sessions, watchdog->connection, SESSIONS_FULL_TEXT, error));
    /* Those who wait for the barrier are the deadline's business. Its end is kept as a negative. */
    double barrier = watchdog->barrier_deadline;
    if (ok && barrier <= 0 && -barrier < began)
        ok = act(watchdog,
                 stall_judge(&sessions, watchdog->guard, watchdog->options->on_ddl,
                             watchdog->wide_locks),
                 error);
    sessions_free(&sessions);
    return ok;
}

static const struct table *probed_table(const struct watchdog *watchdog, size_t i)
{
    return watchdog->guard->order[(watchdog->next_probe + i) % watchdog->guard->count];
}

static void compose_probe(void *context, size_t i, struct buffer *sql)
{
    const struct watchdog *watchdog = context;
    const struct table *table = probed_table(watchdog, i);
    if (table->transactional
        && (watchdog->next_probe + i) % watchdog->guard->count >= watchdog->guard->released)
        guard_add_touch(table, sql);
}

static bool take_probe(void *context, size_t i, const struct result *result, struct error *error)
{
    return result
           || error_set(error, ERROR_TRY_LATER, "gave way, since queries on %s wait for a lock",
                        TABLE_NAME(probed_table(context, i)));
}

/* Without the process list, a queue shows only to one who joins it. */
static bool probe(struct watchdog *watchdog, struct error *error)
{
    size_t count = MIN_OF(watchdog->guard->count, (size_t)PROBES_PER_LOOK);
    struct batch batch = {count, compose_probe, take_probe, watchdog};
    bool ok = watchdog->barrier_deadline > 0 || batch_run(watchdog->connection, &batch, error);
    watchdog->next_probe += count;
    return ok;
}

static bool check_barrier(struct watchdog *watchdog, struct error *error)
{
    double deadline = watchdog->barrier_deadline;
    if (deadline <= 0 || clock_now() < deadline)
        return true;
    watchdog->barrier_expired = true;
    return error_set(error, ERROR_TRY_LATER, "the lock was not to be had within the stall budget");
}

static void end_sessions(struct watchdog *watchdog)
{
    pthread_mutex_lock(&watchdog->mutex);
    kill_sessions(watchdog->connection, watchdog->sessions, watchdog->session_count,
                  connection_id(watchdog->guard->connection));
    pthread_mutex_unlock(&watchdog->mutex);
}

static void *run_watchdog(void *argument)
{
    struct watchdog *watchdog = argument;
    double interval =
        MAX_OF(MIN_OF(watchdog->options->max_stall * look_share, longest_look_interval),
               shortest_look_interval);
    struct error error;
    while (job_sleep(watchdog->pace, interval, &error))
        if (!check_barrier(watchdog, &error) || !guard_tend(watchdog->guard, &error)
            || !(watchdog->see_sessions ? look(watchdog, &error) : probe(watchdog, &error)))
            job_stop(watchdog->job, &error);
    if (!job_running(watchdog->job, &error))
        end_sessions(watchdog);
    return NULL;
}

static bool limit_probes(const struct server *server, struct watchdog *watchdog,
                         struct error *error)
{
    uint64_t milliseconds =
        MAX_OF((uint64_t)(watchdog->options->max_stall * queue_share * 1000), 1U);
    return watchdog->see_sessions
           || connection_run(watchdog->connection, error,
                             server->identity.mariadb ? "SET max_statement_time = %Ue-3"
                                                      : "SET max_execution_time = %U",
                             milliseconds);
}

static void free_watchdog(struct watchdog *watchdog)
{
    connection_close(watchdog->connection);
    job_free(watchdog->own);
    job_free(watchdog->pace);
    pthread_mutex_destroy(&watchdog->mutex);
    free(watchdog->sessions);
    free(watchdog);
}

struct watchdog *watchdog_start(const struct server *server, struct job *job, struct guard *guard,
                                const struct snapshot_options *options,
                                const struct abilities *abilities, struct error *error)
{
    struct watchdog *watchdog = memory_new(1, sizeof *watchdog);
    watchdog->job = job;
    watchdog->pace = job_new_child(job);
    watchdog->own = job_new(NULL);
    watchdog->guard = guard;
    watchdog->options = options;
    watchdog->see_sessions = abilities->see_sessions;
    watchdog->wide_locks = server_identity_has_dictionary(&server->identity);
    pthread_mutex_init(&watchdog->mutex, NULL);
    watchdog->connection = server_connect(server, watchdog->own, error);
    if (watchdog->connection && limit_probes(server, watchdog, error)) {
        errno = pthread_create(&watchdog->thread, NULL, run_watchdog, watchdog);
        if (!errno)
            return watchdog;
        error_errno(error, "cannot start a thread");
    }
    free_watchdog(watchdog);
    return NULL;
}

void watchdog_add_session(struct watchdog *watchdog, const struct connection *connection)
{
    pthread_mutex_lock(&watchdog->mutex);
    *ARRAY_ADD(watchdog->sessions, watchdog->session_count) = connection_id(connection);
    pthread_mutex_unlock(&watchdog->mutex);
}

void watchdog_begin_barrier(struct watchdog *watchdog)
{
    watchdog->barrier_deadline = clock_now() + watchdog->options->max_stall * barrier_share;
}

void watchdog_end_barrier(struct watchdog *watchdog)
{
    /* Those who waited need a moment to wake up and say so. */
    watchdog->barrier_deadline = -(clock_now() + watchdog->options->max_stall * look_share);
}

bool watchdog_barrier_expired(const struct watchdog *watchdog)
{
    return watchdog && watchdog->barrier_expired;
}

bool watchdog_blames_backup_lock(const struct watchdog *watchdog)
{
    return watchdog && watchdog->blames_backup_lock;
}

void watchdog_stop(struct watchdog *watchdog)
{
    if (!watchdog)
        return;
    struct error reason = {.kind = ERROR_FAILED, .message = "the watch has ended"};
    job_stop(watchdog->pace, &reason);
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += KILL_SECONDS;
    if (pthread_timedjoin_np(watchdog->thread, NULL, &until) != 0) {
        job_stop(watchdog->own, &reason);
        pthread_join(watchdog->thread, NULL);
    }
    free_watchdog(watchdog);
}
