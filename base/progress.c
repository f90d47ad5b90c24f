#include "base/progress.h"

#include <string.h>

/* Rough measurements, in units of one row's load. */
static const double cost_of_index_entry = 0.8, bytes_per_unit = 150;
static const uint64_t usual_row_size = 100;
/* The weights count for as much as having timed this share of the steps. */
static const double trust_in_weights = 0.1;
/* A step that is due, or overdue, is given this share of its time so far. */
static const double least_share_left = 0.25;

static double worker_count(const struct progress *progress)
{
    return (double)MAX_OF(progress->workers, 1);
}

void progress_advance(struct progress *progress, uint64_t bytes, double now)
{
    if (!bytes)
        return;
    double seconds = now * worker_count(progress) - progress->step_seconds;
    for (size_t i = 0; i < progress->running_count; i++)
        seconds -= now - progress->running[i]->began;
    progress->done += bytes;
    progress->byte_seconds = MAX_OF(seconds, progress->byte_seconds);
}

void progress_begin_step(struct progress *progress, struct progress_step *step, double now)
{
    step->began = now;
    *ARRAY_ADD(progress->running, progress->running_count) = step;
}

void progress_end_step(struct progress *progress, const struct progress_step *step, double now)
{
    size_t kept = 0;
    for (size_t i = 0; i < progress->running_count; i++)
        if (progress->running[i] != step)
            progress->running[kept++] = progress->running[i];
    if (kept == progress->running_count)
        return;
    progress->running_count = kept;
    progress->weight_ended += step->weight;
    progress->step_seconds += now - step->began;
}

double progress_seconds_left(const struct progress *progress, double now)
{
    double bytes = MAX_OF((double)progress->total - (double)progress->done, 0);
    bytes += bytes_per_unit * MAX_OF((double)progress->rows_total - (double)progress->rows_done, 0);
    double waiting = (double)progress->weight_total - (double)progress->weight_ended;
    if (!progress->done || (bytes <= 0 && waiting <= 0))
        return -1;
    double byte_pace = progress->byte_seconds
                       / ((double)progress->done + bytes_per_unit * (double)progress->rows_done);
    double trust = trust_in_weights * (double)progress->weight_total + 1;
    double step_pace =
        (progress->step_seconds + trust * byte_pace) / ((double)progress->weight_ended + trust);
    double sum = bytes * byte_pace, longest = 0;
    for (size_t i = 0; i < progress->running_count; i++) {
        double weight = (double)progress->running[i]->weight;
        double spent = now - progress->running[i]->began;
        double left = MAX_OF(weight * step_pace - spent, least_share_left * spent);
        waiting -= weight;
        sum += left;
        longest = MAX_OF(longest, left);
    }
    sum += MAX_OF(waiting, 0) * step_pace;
    /* Idle workers cannot help with a step. */
    return MAX_OF(sum / worker_count(progress), longest);
}

double progress_table_cost(struct text clauses, uint64_t bytes, uint64_t rows)
{
    double indexes = 0;
    for (size_t at = 0; at + 4 < clauses.size; at++)
        indexes += memcmp(clauses.data + at, "ADD ", 4) == 0;
    return (double)rows * (1 + cost_of_index_entry * indexes) + (double)bytes / bytes_per_unit;
}

uint64_t progress_index_weight(struct text clauses, uint64_t bytes, uint64_t rows)
{
    bool counted = rows;
    rows = rows ? rows : bytes / usual_row_size + 1;
    double load = progress_table_cost((struct text){0}, bytes, rows);
    double weight = (counted ? load * bytes_per_unit : (double)bytes)
                    * (progress_table_cost(clauses, bytes, rows) / load - 1);
    return (uint64_t)MIN_OF(weight, (double)INT64_MAX);
}
