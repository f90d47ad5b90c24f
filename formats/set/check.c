#include "formats/set/check.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

/* Work is handed out in steps: for each table its hash, then each of its chunks. So one huge
 * table keeps all threads busy. */
struct checked_table {
    struct table_index index;
    char *problem;
};

struct check {
    struct job *job;
    const struct set *set;
    const struct catalog *catalog;
    struct checked_table *tables;
    atomic_size_t next_index;
    pthread_mutex_t mutex;
    size_t table, step;
};

static bool note_damage(struct check *check, size_t table, const struct error *error)
{
    if (error->kind != ERROR_DAMAGED)
        return false;
    pthread_mutex_lock(&check->mutex);
    if (!check->tables[table].problem)
        check->tables[table].problem = memory_string(error->message);
    pthread_mutex_unlock(&check->mutex);
    return true;
}

static bool read_indexes(void *context, size_t worker, struct error *error)
{
    (void)worker;
    struct check *check = context;
    struct set_cursor cursor = {0};
    bool ok = true;
    for (size_t i; ok && (i = check->next_index++) < check->catalog->table_count;)
        ok = job_running(check->job, error)
             && (set_read_index(check->set, &cursor, &check->catalog->tables[i],
                                &check->tables[i].index, error)
                 || note_damage(check, i, error));
    set_cursor_free(&cursor);
    return ok;
}

static bool next_step(struct check *check, size_t *table, size_t *step)
{
    pthread_mutex_lock(&check->mutex);
    while (check->table < check->catalog->table_count
           && (check->tables[check->table].problem
               || check->step > check->tables[check->table].index.chunk_count)) {
        check->table++;
        check->step = 0;
    }
    *table = check->table;
    *step = check->step++;
    pthread_mutex_unlock(&check->mutex);
    return *table < check->catalog->table_count;
}

static bool check_step(struct check *check, struct set_cursor *cursor, size_t position, size_t step,
                       struct error *error)
{
    const struct table *table = &check->catalog->tables[position];
    if (step == 0)
        return set_check_file(check->set, check->job, cursor,
                              &check->set->manifest.tables[table->position].file, error);
    const struct chunk *chunk = &check->tables[position].index.chunks[step - 1];
    struct text rows;
    job_advance(check->job, chunk->size);
    return set_read_chunk(check->set, cursor, table, chunk, &rows, error);
}

static bool check_steps(void *context, size_t worker, struct error *error)
{
    (void)worker;
    struct check *check = context;
    struct set_cursor cursor = {0};
    bool ok = true;
    for (size_t table, step; ok && next_step(check, &table, &step);)
        ok =
            job_running(check->job, error)
            && (check_step(check, &cursor, table, step, error) || note_damage(check, table, error));
    set_cursor_free(&cursor);
    return ok;
}

bool set_check_tables(struct job *job, const struct set *set, const struct catalog *catalog,
                      size_t threads, struct strings *problems, struct error *error)
{
    struct check check = {
        .job = job, .set = set, .catalog = catalog, .mutex = PTHREAD_MUTEX_INITIALIZER};
    check.tables = memory_new(catalog->table_count, sizeof *check.tables);
    uint64_t bytes = 0;
    for (size_t i = 0; i < catalog->table_count; i++)
        bytes += set->manifest.tables[catalog->tables[i].position].bytes;
    job_stage(job, "checking", bytes);
    bool ok = job_run(job, threads, read_indexes, &check, error)
              && job_run(job, threads, check_steps, &check, error);
    job_stage(job, NULL, 0);
    for (size_t i = 0; i < catalog->table_count; i++) {
        if (check.tables[i].problem)
            strings_take(problems, check.tables[i].problem);
        table_index_free(&check.tables[i].index);
    }
    free(check.tables);
    return ok;
}

bool set_check_verdict(const struct strings *problems, struct error *error)
{
    if (!problems->count)
        return true;
    error_set_list(error, ERROR_DAMAGED, "problems", problems);
    return error_hint(error, "use another copy of this backup, or another backup");
}

struct drain {
    struct job *job;
    struct stream_reader *stream;
};

static bool read_to_end(void *context, size_t worker, struct error *error)
{
    (void)worker;
    const struct drain *drain = context;
    struct set_cursor cursor = {0};
    struct stream_piece piece;
    bool ok = true;
    while ((ok = stream_reader_next(drain->stream, &cursor, &piece, error))
           && piece.event != STREAM_END)
        job_advance(drain->job, piece.rows.size);
    set_cursor_free(&cursor);
    return ok;
}

bool set_check_stream(struct job *job, struct stream_reader *stream, size_t threads,
                      struct error *error)
{
    struct drain drain = {job, stream};
    job_stage(job, "checking", 0);
    bool ok = job_run(job, threads, read_to_end, &drain, error);
    job_stage(job, NULL, 0);
    return ok;
}
