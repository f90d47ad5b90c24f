#include "base/job.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/memory.h"

/* Small stacks keep many threads within a limit on address space. */
enum {
    THREAD_STACK_SIZE = 1024 * 1024,
    POLL_MILLISECONDS = 100
};

struct job {
    struct reporter reporter;
    struct job *parent, *first_child, *next_sibling;
    pthread_mutex_t mutex; /* a parent's is taken before its child's */
    pthread_cond_t wake;
    atomic_bool stopped;
    struct error reason;               /* fixed once stopped */
    _Atomic double output_stuck_since; /* or 0 */
    int *sockets;
    size_t socket_count;
};

struct job *job_new(const struct reporter *reporter)
{
    struct job *job = memory_new(1, sizeof *job);
    if (reporter)
        job->reporter = *reporter;
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&job->wake, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&job->mutex, NULL);
    return job;
}

struct job *job_new_child(struct job *parent)
{
    struct job *job = job_new(&parent->reporter);
    job->parent = parent;
    pthread_mutex_lock(&parent->mutex);
    job->next_sibling = parent->first_child;
    parent->first_child = job;
    if (parent->stopped)
        job_stop(job, &parent->reason);
    pthread_mutex_unlock(&parent->mutex);
    return job;
}

void job_free(struct job *job)
{
    if (!job)
        return;
    if (job->parent) {
        pthread_mutex_lock(&job->parent->mutex);
        struct job **link = &job->parent->first_child;
        while (*link != job)
            link = &(*link)->next_sibling;
        *link = job->next_sibling;
        pthread_mutex_unlock(&job->parent->mutex);
    }
    pthread_cond_destroy(&job->wake);
    pthread_mutex_destroy(&job->mutex);
    free(job->sockets);
    free(job);
}

void job_stop(struct job *job, const struct error *reason)
{
    pthread_mutex_lock(&job->mutex);
    if (!job->stopped) {
        job->reason = *reason;
        job->stopped = true;
        for (struct job *child = job->first_child; child; child = child->next_sibling)
            job_stop(child, reason);
        for (size_t i = 0; i < job->socket_count; i++)
            shutdown(job->sockets[i], SHUT_RDWR);
        pthread_cond_broadcast(&job->wake);
    }
    pthread_mutex_unlock(&job->mutex);
}

bool job_running(struct job *job, struct error *error)
{
    if (!job->stopped)
        return true;
    *error = job->reason;
    return false;
}

bool job_sleep(struct job *job, double seconds, struct error *error)
{
    struct timespec until = clock_timespec(clock_now() + MAX_OF(seconds, 0));
    pthread_mutex_lock(&job->mutex);
    while (!job->stopped && pthread_cond_timedwait(&job->wake, &job->mutex, &until) == 0)
        continue;
    pthread_mutex_unlock(&job->mutex);
    return job_running(job, error);
}

static bool wait_ready(struct job *job, int descriptor, short events, struct error *error)
{
    struct pollfd request = {.fd = descriptor, .events = events};
    while (job_running(job, error)) {
        int ready = poll(&request, 1, POLL_MILLISECONDS);
        if (ready > 0)
            return true;
        if (ready < 0 && errno != EINTR)
            return error_errno(error, "cannot wait for input or output");
    }
    return false;
}

bool job_wait_ready(struct job *job, int descriptor, short events, struct error *error)
{
    if (events != POLLOUT)
        return wait_ready(job, descriptor, events, error);
    job->output_stuck_since = clock_now();
    bool ready = wait_ready(job, descriptor, events, error);
    job->output_stuck_since = 0;
    return ready;
}

double job_output_stuck_seconds(struct job *job)
{
    double since = job->output_stuck_since;
    return since > 0 ? clock_now() - since : 0;
}

void job_watch_socket(struct job *job, int descriptor)
{
    pthread_mutex_lock(&job->mutex);
    *ARRAY_ADD(job->sockets, job->socket_count) = descriptor;
    if (job->stopped)
        shutdown(descriptor, SHUT_RDWR);
    pthread_mutex_unlock(&job->mutex);
}

void job_forget_socket(struct job *job, int descriptor)
{
    pthread_mutex_lock(&job->mutex);
    for (size_t i = 0; i < job->socket_count; i++)
        if (job->sockets[i] == descriptor)
            job->sockets[i--] = job->sockets[--job->socket_count];
    pthread_mutex_unlock(&job->mutex);
}

struct thread {
    pthread_t id;
    struct job *job;
    job_work *work;
    void *context;
    size_t worker;
};

static void *run_thread(void *argument)
{
    struct thread *thread = argument;
    struct error error = {0};
    if (!thread->work(thread->context, thread->worker, &error))
        job_stop(thread->job, &error);
    return NULL;
}

bool job_run(struct job *job, size_t count, job_work *work, void *context, struct error *error)
{
    struct thread *threads = memory_new(count, sizeof *threads);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
    size_t started = 0;
    for (; started < count; started++) {
        struct thread *thread = &threads[started];
        *thread = (struct thread){.job = job, .work = work, .context = context, .worker = started};
        errno = pthread_create(&thread->id, &attributes, run_thread, thread);
        if (errno) {
            error_errno(error, "cannot start a thread");
            job_stop(job, error);
            break;
        }
    }
    for (size_t i = 0; i < started; i++)
        pthread_join(threads[i].id, NULL);
    pthread_attr_destroy(&attributes);
    free(threads);
    return job_running(job, error);
}

void job_report(struct job *job, enum report_level level, const char *format, ...)
{
    if (!job->reporter.message)
        return;
    char text[sizeof job->reason.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    job->reporter.message(job->reporter.context, level, text);
}

void job_stage(struct job *job, const char *name, uint64_t total)
{
    if (job->reporter.stage)
        job->reporter.stage(job->reporter.context, name, total);
}

void job_advance(struct job *job, uint64_t bytes)
{
    if (job->reporter.advance)
        job->reporter.advance(job->reporter.context, bytes);
}

void job_count_rows(struct job *job, uint64_t expected, uint64_t done)
{
    if (job->reporter.rows)
        job->reporter.rows(job->reporter.context, expected, done);
}

void job_revise_total(struct job *job, int64_t bytes)
{
    if (job->reporter.expect)
        job->reporter.expect(job->reporter.context, bytes, 0, 0);
}

void job_expect_steps(struct job *job, uint64_t weight, size_t workers)
{
    if (job->reporter.expect)
        job->reporter.expect(job->reporter.context, 0, weight, workers);
}

void job_begin_step(struct job *job, struct progress_step *step, uint64_t weight,
                    const char *format, ...)
{
    *step = (struct progress_step){.weight = weight};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(step->name, sizeof step->name, format, arguments);
    va_end(arguments);
    if (job->reporter.step)
        job->reporter.step(job->reporter.context, step, true);
}

void job_end_step(struct job *job, struct progress_step *step)
{
    if (job->reporter.step)
        job->reporter.step(job->reporter.context, step, false);
}
