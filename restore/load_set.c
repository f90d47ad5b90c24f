/* Feeds workers from a set. InnoDB loads fastest in key order, so a worker takes a whole table, the
 * longest first; only when none is left does it take over the far half of another's chunks. */
#include <pthread.h>
#include <stdlib.h>

#include "restore/index_steps.h"
#include "restore/loader.h"

struct task {
    struct table_plan *entry;
    double cost;
    size_t chunks_left;
    bool shareable;
};

/* The chunks that one worker has yet to start. */
struct span {
    struct task *task;
    size_t next, end;
};

struct schedule {
    struct plan *plan;
    pthread_mutex_t mutex;
    struct task *tasks;
    size_t task_count, next_task;
    struct span *spans;
};

/* Unless the server interleaves AUTO_INCREMENT values, each LOAD DATA locks such a table. */
static bool is_shareable(const struct plan *plan, const struct table *table)
{
    return table->transactional
           && (!plan->outcome->by_infile || !table_definition_has_counter(table->definition)
               || server_variable_number(plan->target.server, "innodb_autoinc_lock_mode") == 2);
}

static int compare_tasks(const void *left, const void *right)
{
    const struct task *a = left, *b = right;
    return (a->cost < b->cost) - (a->cost > b->cost);
}

static bool take_over_half(struct schedule *schedule, struct span *span)
{
    struct span *longest = NULL;
    for (size_t i = 0; i < schedule->plan->target.worker_count; i++) {
        struct span *other = &schedule->spans[i];
        if (other->next < other->end && other->task->shareable
            && (!longest || other->end - other->next > longest->end - longest->next))
            longest = other;
    }
    if (!longest)
        return false;
    *span = (struct span){longest->task, longest->next + (longest->end - longest->next) / 2,
                          longest->end};
    longest->end = span->next;
    return true;
}

/* Gives the task, or NULL at the end; the chunk is NULL for a table without any. */
static struct task *next_chunk(struct schedule *schedule, size_t worker, const struct chunk **chunk)
{
    struct span *span = &schedule->spans[worker];
    bool found = true;
    pthread_mutex_lock(&schedule->mutex);
    if (span->next == span->end && schedule->next_task < schedule->task_count) {
        struct task *task = &schedule->tasks[schedule->next_task++];
        *span = (struct span){task, 0, task->entry->index.chunk_count};
    } else if (span->next == span->end) {
        found = take_over_half(schedule, span);
    }
    *chunk = span->next < span->end ? &span->task->entry->index.chunks[span->next++] : NULL;
    struct task *task = found ? span->task : NULL;
    pthread_mutex_unlock(&schedule->mutex);
    return task;
}

static bool was_last(struct schedule *schedule, struct task *task)
{
    pthread_mutex_lock(&schedule->mutex);
    bool last = task->chunks_left <= 1;
    task->chunks_left -= task->chunks_left > 0;
    pthread_mutex_unlock(&schedule->mutex);
    return last;
}

static bool load_chunk(struct loader *loader, struct set_cursor *cursor, const struct table *table,
                       const struct chunk *chunk, struct error *error)
{
    struct text rows;
    bool ok = loader_has_chunk(loader->plan, table, chunk->number)
              || (set_read_chunk(loader->plan->set, cursor, table, chunk, &rows, error)
                  && loader_load(loader, table, chunk->number, rows, chunk->digest.rows, error));
    job_count_rows(loader->plan->job, 0, chunk->digest.rows);
    job_advance(loader->plan->job, chunk->size);
    return ok;
}

static bool run_worker(void *context, size_t worker, struct error *error)
{
    struct schedule *schedule = context;
    struct plan *plan = schedule->plan;
    struct loader loader = {.plan = plan, .connection = plan->target.workers[worker]};
    struct set_cursor cursor = {0};
    const struct chunk *chunk = NULL;
    bool ok = true;
    for (struct task *task; ok && (task = next_chunk(schedule, worker, &chunk));)
        ok = (job_running(plan->job, error)
              && (!chunk || load_chunk(&loader, &cursor, task->entry->table, chunk, error))
              && (!was_last(schedule, task)
                  || index_steps_complete(plan, loader.connection, task->entry, error)))
             || error_context(error, "cannot restore %s", TABLE_NAME(task->entry->table));
    set_cursor_free(&cursor);
    loader_free(&loader);
    return ok;
}

bool load_set(struct plan *plan, struct error *error)
{
    struct schedule schedule = {
        .plan = plan,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .tasks = memory_new(plan->catalog->table_count, sizeof *schedule.tasks),
        .spans = memory_new(plan->target.worker_count, sizeof *schedule.spans)};
    for (size_t i = 0; i < plan->catalog->table_count; i++) {
        struct table_plan *entry = &plan->tables[i];
        if (entry->loads)
            schedule.tasks[schedule.task_count++] = (struct task){
                entry,
                progress_table_cost(buffer_text(&entry->stages.indexes), entry->bytes, entry->rows),
                entry->index.chunk_count, is_shareable(plan, entry->table)};
    }
    qsort(schedule.tasks, schedule.task_count, sizeof *schedule.tasks, compare_tasks);
    index_steps_expect(plan);
    bool ok = job_run(plan->job, plan->target.worker_count, run_worker, &schedule, error);
    free(schedule.tasks);
    free(schedule.spans);
    return ok;
}
