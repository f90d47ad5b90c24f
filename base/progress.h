/* The arithmetic of a stage's progress: bytes that stream, and steps that say nothing until they
 * end, such as index builds. A step's weight is the number of bytes that take as long. */
#ifndef BASE_PROGRESS_H
#define BASE_PROGRESS_H

#include <stddef.h>
#include <stdint.h>

#include "base/text.h"

struct progress_step {
    uint64_t weight;
    double began;
    char name[200];
};

/* Starts as {0}; the owner frees `running`. Times are seconds since the stage began. */
struct progress {
    uint64_t total, done;                 /* bytes */
    uint64_t rows_total, rows_done;       /* if they are counted, each weighs some bytes more */
    uint64_t weight_total, weight_ended;  /* of the steps */
    size_t workers;                       /* 0 counts as 1 */
    double byte_seconds, step_seconds;    /* of all workers, on `done` and on `weight_ended` */
    const struct progress_step **running; /* borrowed, the oldest first */
    size_t running_count;
};

void progress_advance(struct progress *progress, uint64_t bytes, double now);
void progress_begin_step(struct progress *progress, struct progress_step *step, double now);
void progress_end_step(struct progress *progress, const struct progress_step *step, double now);
/* Negative if there is nothing to go by. */
double progress_seconds_left(const struct progress *progress, double now);

/* The weight of an ALTER TABLE with these ADD clauses. `rows` is 0 in a stage that counts none. */
uint64_t progress_index_weight(struct text clauses, uint64_t bytes, uint64_t rows);
/* The time to load a table and then run that ALTER TABLE, in units of one row's load. */
double progress_table_cost(struct text clauses, uint64_t bytes, uint64_t rows);

#endif
