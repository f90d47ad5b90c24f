/* Statements on their way from the one thread that reads an SQL file to the workers that run them.
 * It holds a bounded amount, so the reader waits for the workers. */
#ifndef RESTORE_DUMP_QUEUE_H
#define RESTORE_DUMP_QUEUE_H

#include <pthread.h>
#include <stdatomic.h>

#include "restore/missing.h"
#include "restore/target.h"

/* The tasks of one table. They start in the order in which they were added. */
struct dump_lane {
    const char *database, *table;
    atomic_bool warned;
    /* Private: */
    size_t running;
    bool running_alone;
    uint64_t last_search;
};

enum dump_task_kind {
    TASK_ROWS,
    TASK_DEFINITION,
    TASK_FOREIGN_KEYS, /* this and the next have the clauses of an ALTER TABLE as their SQL */
    TASK_INDEXES,      /* waits until a worker has nothing else to do */
};

struct dump_task {
    enum dump_task_kind kind;
    struct dump_lane *lane;
    bool alone;      /* nothing else of its lane runs meanwhile */
    uint64_t weight; /* for progress; the heaviest indexes are built first */
    uint64_t line;   /* or 0 */
    struct buffer session, sql;
    char *loss; /* what is missing if the server refuses it; without that, the job fails */
    struct dump_task *next;
};

struct dump_queue {
    _Atomic uint64_t rows;
    struct missing *missing;
    /* Private: */
    struct job *job;
    const struct target *target;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    struct dump_task *first;
    size_t count, running, bytes, byte_limit;
    uint64_t searches;
    bool closed;
};

void dump_queue_open(struct dump_queue *queue, const struct target *target,
                     struct missing *missing);
/* Ends the workers, and drops what has not begun. */
void dump_queue_close(struct dump_queue *queue);
void dump_queue_free(struct dump_queue *queue);

/* Takes over the task's buffers, and leaves the task as {0}. */
bool dump_queue_add(struct dump_queue *queue, struct dump_task *task, struct error *error);
bool dump_queue_wait_until_empty(struct dump_queue *queue, struct error *error);
/* A worker's life. A failure stops the job. */
bool dump_queue_work(struct dump_queue *queue, struct connection *connection, struct error *error);

/* Runs an INSERT at once, counts its rows, and looks at the server's warnings. */
bool dump_queue_insert(struct dump_queue *queue, struct connection *connection,
                       struct dump_lane *lane, struct text sql, struct error *error);

#endif
