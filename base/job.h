/* A piece of work in flight: where it reports, and how it is stopped.
 *
 * Stopping a job records the first reason, wakes its sleepers, shuts down its sockets, so that no
 * thread stays blocked on a server, and stops its child jobs. A signal, a failed worker and a
 * backup that gives way all go through here. Every function is safe from any thread. */
#ifndef BASE_JOB_H
#define BASE_JOB_H

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "base/progress.h"

enum report_level {
    REPORT_DETAIL,  /* shown with --verbose */
    REPORT_NOTE,    /* hidden by --quiet */
    REPORT_WARNING, /* always shown, and listed in the JSON result */
};

/* How the core speaks without printing. Any function may be NULL. */
struct reporter {
    void (*message)(void *context, enum report_level level, const char *text);
    /* A new stage of about `total` bytes (0 if unknown); a NULL name ends the last one. */
    void (*stage)(void *context, const char *name, uint64_t total);
    void (*advance)(void *context, uint64_t bytes);
    void (*expect)(void *context, int64_t bytes, uint64_t weight, size_t workers);
    void (*rows)(void *context, uint64_t expected, uint64_t done);
    void (*step)(void *context, struct progress_step *step, bool begins);
    void *context;
};

struct job;

/* The reporter is copied; NULL reports nothing. */
struct job *job_new(const struct reporter *reporter);
/* Stops with its parent, but can also be stopped alone. Free it before the parent. */
struct job *job_new_child(struct job *parent);
void job_free(struct job *job);

void job_stop(struct job *job, const struct error *reason);
/* True while the job runs; afterwards false, with the reason in `error`. Cheap. */
bool job_running(struct job *job, struct error *error);
/* job_running after a pause, which a stop cuts short. */
bool job_sleep(struct job *job, double seconds, struct error *error);
/* Waits until a pipe, socket or file is ready for POLLIN or POLLOUT, or the job stops. */
bool job_wait_ready(struct job *job, int descriptor, short events, struct error *error);
/* For how long the job's current wait for POLLOUT has lasted; 0 if there is none. */
double job_output_stuck_seconds(struct job *job);

void job_watch_socket(struct job *job, int descriptor);
void job_forget_socket(struct job *job, int descriptor);

/* Runs `work` on `count` threads and waits for them. The first failure stops the job, and is the
 * error returned. */
typedef bool job_work(void *context, size_t worker, struct error *error);
bool job_run(struct job *job, size_t count, job_work *work, void *context, struct error *error);

void job_report(struct job *job, enum report_level level, const char *format, ...)
    PRINTF_LIKE(3, 4);
void job_stage(struct job *job, const char *name, uint64_t total);
void job_advance(struct job *job, uint64_t bytes);
/* Adds to the stage's rows, where narrow ones take longer than their bytes tell. */
void job_count_rows(struct job *job, uint64_t expected, uint64_t done);
/* Corrects the stage's total by this many bytes. */
void job_revise_total(struct job *job, int64_t bytes);

/* Adds steps of this weight (see progress.h) to the stage, whose work `workers` threads share. */
void job_expect_steps(struct job *job, uint64_t weight, size_t workers);
/* The step is the caller's, and must stay in place until it is ended. */
void job_begin_step(struct job *job, struct progress_step *step, uint64_t weight,
                    const char *format, ...) PRINTF_LIKE(4, 5);
void job_end_step(struct job *job, struct progress_step *step);

#endif
