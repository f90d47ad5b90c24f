#include "formats/set/feed.h"

#include <pthread.h>
#include <stdlib.h>

/* One table of a set. Workers unpack its chunks side by side, and hand them on in turn. */
struct turns {
    struct job *job;
    const struct set *set;
    struct sink *sink;
    struct set_cursor *cursors;
    const struct table *table;
    struct table_index index;
    _Atomic size_t claimed;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    size_t passed;
    bool failed;
};

static bool has_rows(const struct feed_request *request, const struct table *table)
{
    return !request->no_data || table->sequence;
}

static bool pass_chunks(void *context, size_t worker, struct error *error)
{
    struct turns *turns = context;
    bool ok = true, others_ok = true;
    for (size_t i; ok && others_ok && (i = turns->claimed++) < turns->index.chunk_count;) {
        struct chunk chunk = turns->index.chunks[i];
        struct text rows = {0};
        ok = job_running(turns->job, error)
             && set_read_chunk(turns->set, &turns->cursors[worker], turns->table, &chunk, &rows,
                               error);
        pthread_mutex_lock(&turns->mutex);
        while (turns->passed != i)
            pthread_cond_wait(&turns->changed, &turns->mutex);
        others_ok = !turns->failed;
        if (ok && others_ok)
            ok = turns->sink->end_chunk(turns->sink, worker, turns->table, rows, &chunk, error);
        turns->failed |= !ok;
        turns->passed++;
        pthread_cond_broadcast(&turns->changed);
        pthread_mutex_unlock(&turns->mutex);
        job_advance(turns->job, rows.size);
    }
    return ok;
}

static bool feed_set(struct job *job, const struct feed_request *request, struct sink *sink,
                     struct error *error)
{
    struct turns turns = {job,
                          request->set,
                          sink,
                          memory_new(request->threads, sizeof *turns.cursors),
                          .mutex = PTHREAD_MUTEX_INITIALIZER,
                          .changed = PTHREAD_COND_INITIALIZER};
    bool ok = true;
    for (size_t i = 0; ok && i < request->catalog->table_count; i++) {
        turns.table = &request->catalog->tables[i];
        turns.claimed = turns.passed = 0;
        ok = !has_rows(request, turns.table)
             || (set_read_index(request->set, turns.cursors, turns.table, &turns.index, error)
                 && job_run(job, MIN_OF(request->threads, turns.index.chunk_count), pass_chunks,
                            &turns, error)
                 && sink->end_table(sink, 0, turns.table, &turns.index, error));
        table_index_free(&turns.index);
    }
    for (size_t i = 0; i < request->threads; i++)
        set_cursor_free(&turns.cursors[i]);
    free(turns.cursors);
    return ok;
}

/* On one thread, so that a table's end comes after its chunks. */
static bool feed_stream(struct job *job, const struct feed_request *request, struct sink *sink,
                        struct error *error)
{
    const struct catalog *catalog = request->catalog;
    size_t count = 0;
    for (size_t i = 0; i < catalog->table_count; i++)
        count = MAX_OF(count, catalog->tables[i].position + 1);
    const struct table **tables = memory_new(count, sizeof *tables);
    for (size_t i = 0; i < catalog->table_count; i++)
        if (has_rows(request, &catalog->tables[i]))
            tables[catalog->tables[i].position] = &catalog->tables[i];
    struct set_cursor cursor = {0};
    struct stream_piece piece;
    bool ok = true;
    while (ok && (ok = stream_reader_next(request->stream, &cursor, &piece, error))
           && piece.event != STREAM_END) {
        const struct table *table = piece.position < count ? tables[piece.position] : NULL;
        if (table && piece.event == STREAM_CHUNK)
            ok = sink->end_chunk(sink, 0, table, piece.rows, &(struct chunk){0}, error);
        else if (table)
            ok = sink->end_table(sink, 0, table, &(struct table_index){0}, error);
        job_advance(job, piece.rows.size);
    }
    set_cursor_free(&cursor);
    free(tables);
    return ok;
}

bool set_feed(struct job *job, const struct feed_request *request, struct sink *sink,
              struct error *error)
{
    struct manifest manifest =
        request->set ? request->set->manifest : *stream_reader_manifest(request->stream);
    uint64_t bytes = 0;
    for (size_t i = 0; request->set && i < request->catalog->table_count; i++)
        bytes += manifest.tables[request->catalog->tables[i].position].bytes;
    job_stage(job, "writing", bytes);
    bool ok = sink->begin(sink, job, request->catalog, &manifest, request->threads, error)
              && sink->catalog(sink, error)
              && (request->set ? feed_set : feed_stream)(job, request, sink, error)
              && sink->finish(sink, error);
    job_stage(job, NULL, 0);
    if (!ok)
        sink->discard(sink);
    return ok;
}
