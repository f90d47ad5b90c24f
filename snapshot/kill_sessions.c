#include "snapshot/kill_sessions.h"

#include "snapshot/sessions.h"

enum {
    MOST_LOOKS = 25
};
static const double look_interval = 0.02;

static const struct session *find(const struct sessions *sessions, uint64_t id)
{
    for (size_t i = 0; i < sessions->count; i++)
        if (sessions->items[i].id == id)
            return &sessions->items[i];
    return NULL;
}

/* Others queue behind a request for a lock, and behind a scan that sends nothing. */
static bool must_be_killed(const struct session *now, const struct session *before)
{
    if (now->wait && (now->activity == ACTIVITY_LOCK || now->activity == ACTIVITY_DDL))
        return true;
    return before && string_equal(before->statement, now->statement)
           && ((now->scanning && before->scanning) || (now->wait && before->wait));
}

/* Gives true if one is left that may yet have to be killed. */
static bool look(struct connection *connection, const uint64_t *ids, size_t count, uint64_t guard,
                 struct sessions *last)
{
    struct error ignored; /* a session that has gone by itself is no longer there to kill */
    struct sessions sessions = {0};
    bool undecided = false;
    sessions_read(&sessions, connection, 0, &ignored);
    for (size_t i = 0; i < count; i++) {
        const struct session *session = find(&sessions, ids[i]);
        /* A read that waits holds nothing, and opens its table just as the DDL ahead of it ends. */
        if (!session || (session->wait && session->activity == ACTIVITY_READ && ids[i] != guard))
            continue;
        if (must_be_killed(session, find(last, ids[i])))
            connection_run(connection, &ignored, "KILL %U", ids[i]);
        else
            undecided = true;
    }
    sessions_free(last);
    *last = sessions;
    return undecided;
}

void kill_sessions(struct connection *connection, const uint64_t *ids, size_t count, uint64_t guard)
{
    struct sessions last = {0};
    struct error ignored;
    for (int looks = 0; looks < MOST_LOOKS && look(connection, ids, count, guard, &last); looks++)
        job_sleep(connection_job(connection), look_interval, &ignored);
    sessions_free(&last);
}
