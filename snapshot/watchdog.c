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
    FAREWELL_SECONDS = 2
};

struct watch {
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

static bool hand_over(struct watch *watch, const struct session *cause, const char *purpose,
                      struct error *error)
{
    double deadline = clock_now() + watch->options->max_stall * barrier_share;
    if (watch->guard->count && guard_hand_over(watch->guard, deadline, error)) {
        job_report(watch->job, REPORT_NOTE, "traded the backup lock for metadata locks, %s",
                   purpose);
        return true;
    }
    watch->blames_backup_lock = true;
    return give_way(cause, error);
}

static bool act(struct watch *watch, struct stall stall, struct error *error)
{
    if (stall.kind != STALL_QUEUE)
        watch->queue_since = 0;
    else if (watch->queue_since == 0)
        watch->queue_since = clock_now();
    switch (stall.kind) {
    case STALL_DDL_WAITS:
        /* In `snapdump backup | mysql`, the DDL may be our own reader's. */
        if (job_output_stuck_seconds(watch->job) > stuck_output_seconds)
            return hand_over(watch, stall.cause, "since DDL waits and the output is not read",
                             error);
        if (watch->announced != stall.cause->id)
            job_report(watch->job, REPORT_NOTE, "DDL waits until the backup ends: %s",
                       session_describe(stall.cause).text);
        watch->announced = stall.cause->id;
        return true;
    case STALL_WRITE:
        return hand_over(watch, stall.cause, "to let a write through", error);
    case STALL_QUEUE:
        return clock_now() - watch->queue_since < watch->options->max_stall * queue_share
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

static bool look(struct watch *watch, struct error *error)
{
    struct sessions sessions = {0};
    double began = clock_now();
    bool ok = sessions_read(&sessions, watch->connection, 0, error)
              && (!anyone_waits(&sessions)
                  || sessions_read(&sessions, watch->connection, SESSIONS_FULL_TEXT, error));
    /* Those who wait for the barrier are the deadline's business. Its end is kept as a negative. */
    double barrier = watch->barrier_deadline;
    if (ok && barrier <= 0 && -barrier < began)
        ok = act(watch,
                 stall_judge(&sessions, watch->guard, watch->options->on_ddl, watch->wide_locks),
                 error);
    sessions_free(&sessions);
    return ok;
}

static const struct table *probed_table(const struct watch *watch, size_t i)
{
    return watch->guard->order[(watch->next_probe + i) % watch->guard->count];
}

static void compose_probe(void *context, size_t i, struct buffer *sql)
{
    const struct watch *watch = context;
    const struct table *table = probed_table(watch, i);
    if (table->transactional
        && (watch->next_probe + i) % watch->guard->count >= watch->guard->released)
        guard_add_touch(table, sql);
}

static bool take_probe(void *context, size_t i, const struct result *result, struct error *error)
{
    return result
           || error_set(error, ERROR_TRY_LATER, "gave way, since queries on %s wait for a lock",
                        TABLE_NAME(probed_table(context, i)));
}

/* Without the process list, a queue shows only to one who joins it. */
static bool probe(struct watch *watch, struct error *error)
{
    size_t count = MIN_OF(watch->guard->count, (size_t)PROBES_PER_LOOK);
    struct batch batch = {count, compose_probe, take_probe, watch};
    bool ok = watch->barrier_deadline > 0 || batch_run(watch->connection, &batch, error);
    watch->next_probe += count;
    return ok;
}

static bool check_barrier(struct watch *watch, struct error *error)
{
    double deadline = watch->barrier_deadline;
    if (deadline <= 0 || clock_now() < deadline)
        return true;
    watch->barrier_expired = true;
    return error_set(error, ERROR_TRY_LATER, "the lock was not to be had within the stall budget");
}

static void end_sessions(struct watch *watch)
{
    pthread_mutex_lock(&watch->mutex);
    farewell_end_sessions(watch->connection, watch->sessions, watch->session_count,
                          connection_id(watch->guard->connection));
    pthread_mutex_unlock(&watch->mutex);
}

static void *run_watch(void *argument)
{
    struct watch *watch = argument;
    double interval = MAX_OF(MIN_OF(watch->options->max_stall * look_share, longest_look_interval),
                             shortest_look_interval);
    struct error error;
    while (job_sleep(watch->pace, interval, &error))
        if (!check_barrier(watch, &error) || !guard_tend(watch->guard, &error)
            || !(watch->see_sessions ? look(watch, &error) : probe(watch, &error)))
            job_stop(watch->job, &error);
    if (!job_running(watch->job, &error))
        end_sessions(watch);
    return NULL;
}

static bool limit_probes(const struct server *server, struct watch *watch, struct error *error)
{
    uint64_t milliseconds = MAX_OF((uint64_t)(watch->options->max_stall * queue_share * 1000), 1U);
    return watch->see_sessions
           || connection_run(watch->connection, error,
                             server->identity.mariadb ? "SET max_statement_time = %Ue-3"
                                                      : "SET max_execution_time = %U",
                             milliseconds);
}

static void free_watch(struct watch *watch)
{
    connection_close(watch->connection);
    job_free(watch->own);
    job_free(watch->pace);
    pthread_mutex_destroy(&watch->mutex);
    free(watch->sessions);
    free(watch);
}

struct watch *watch_start(const struct server *server, struct job *job, struct guard *guard,
                          const struct snapshot_options *options, const struct abilities *abilities,
                          struct error *error)
{
    struct watch *watch = memory_new(1, sizeof *watch);
    watch->job = job;
    watch->pace = job_new_child(job);
    watch->own = job_new(NULL);
    watch->guard = guard;
    watch->options = options;
    watch->see_sessions = abilities->see_sessions;
    watch->wide_locks = !server->identity.mariadb && server->identity.version_number >= 80000;
    pthread_mutex_init(&watch->mutex, NULL);
    watch->connection = server_connect(server, watch->own, error);
    if (watch->connection && limit_probes(server, watch, error)) {
        errno = pthread_create(&watch->thread, NULL, run_watch, watch);
        if (!errno)
            return watch;
        error_errno(error, "cannot start a thread");
    }
    free_watch(watch);
    return NULL;
}

void watch_add_session(struct watch *watch, const struct connection *connection)
{
    pthread_mutex_lock(&watch->mutex);
    *ARRAY_ADD(watch->sessions, watch->session_count) = connection_id(connection);
    pthread_mutex_unlock(&watch->mutex);
}

void watch_begin_barrier(struct watch *watch)
{
    watch->barrier_deadline = clock_now() + watch->options->max_stall * barrier_share;
}

void watch_end_barrier(struct watch *watch)
{
    /* Those who waited need a moment to wake up and say so. */
    watch->barrier_deadline = -(clock_now() + watch->options->max_stall * look_share);
}

bool watch_barrier_expired(const struct watch *watch)
{
    return watch && watch->barrier_expired;
}

bool watch_blames_backup_lock(const struct watch *watch)
{
    return watch && watch->blames_backup_lock;
}

void watch_stop(struct watch *watch)
{
    if (!watch)
        return;
    struct error reason = {.kind = ERROR_FAILED, .message = "the watch has ended"};
    job_stop(watch->pace, &reason);
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += FAREWELL_SECONDS;
    if (pthread_timedjoin_np(watch->thread, NULL, &until) != 0) {
        job_stop(watch->own, &reason);
        pthread_join(watch->thread, NULL);
    }
    free_watch(watch);
}
