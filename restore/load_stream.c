/* Feeds workers from a stream: each loads whichever chunk comes next. */
#include <stdlib.h>

#include "restore/index_steps.h"
#include "restore/loader.h"

struct arrivals {
    struct table_plan *entry; /* NULL if the table is not restored */
    /* Chunks count down as they are loaded, and the table's end counts them up again, plus a mark.
     * Whoever leaves exactly the mark has seen the last of both. */
    _Atomic int64_t balance;
    _Atomic uint64_t bytes;
};

#define TABLE_END_MARK ((int64_t)1 << 62)

struct feed {
    struct plan *plan;
    struct arrivals *tables; /* by position */
    size_t table_count;
};

static bool take_piece(struct feed *feed, struct loader *loader, const struct stream_piece *piece,
                       struct error *error)
{
    struct plan *plan = feed->plan;
    struct arrivals *arrivals =
        piece->position < feed->table_count ? &feed->tables[piece->position] : NULL;
    if (!arrivals || !arrivals->entry)
        return true;
    const struct table *table = arrivals->entry->table;
    bool is_chunk = piece->event == STREAM_CHUNK;
    bool ok = !is_chunk || loader_has_chunk(plan, table, piece->number)
              || loader_load(loader, table, piece->number, piece->rows, piece->row_count, error);
    job_count_rows(plan->job, 0, is_chunk ? piece->row_count : 0);
    job_advance(plan->job, piece->rows.size);
    arrivals->bytes += piece->rows.size;
    int64_t change = is_chunk ? -1 : TABLE_END_MARK + (int64_t)piece->number;
    if (ok && atomic_fetch_add(&arrivals->balance, change) + change == TABLE_END_MARK) {
        /* A stream tells only an estimate of a table's size beforehand. */
        job_revise_total(plan->job, (int64_t)(arrivals->bytes - arrivals->entry->bytes));
        ok = index_steps_complete(plan, loader->connection, arrivals->entry, error);
    }
    return ok || error_context(error, "cannot restore %s", TABLE_NAME(table));
}

static bool run_worker(void *context, size_t worker, struct error *error)
{
    struct feed *feed = context;
    struct loader loader = {.plan = feed->plan, .connection = feed->plan->target.workers[worker]};
    struct set_cursor cursor = {0};
    struct stream_piece piece;
    bool ok = true;
    while (ok && (ok = stream_reader_next(feed->plan->source->stream, &cursor, &piece, error))
           && piece.event != STREAM_END)
        ok = take_piece(feed, &loader, &piece, error);
    set_cursor_free(&cursor);
    loader_free(&loader);
    return ok;
}

bool load_stream(struct plan *plan, struct error *error)
{
    struct feed feed = {.plan = plan};
    for (size_t i = 0; i < plan->catalog->table_count; i++)
        feed.table_count = MAX_OF(feed.table_count, plan->catalog->tables[i].position + 1);
    feed.tables = memory_new(feed.table_count, sizeof *feed.tables);
    for (size_t i = 0; i < plan->catalog->table_count; i++)
        if (plan->tables[i].loads)
            feed.tables[plan->catalog->tables[i].position].entry = &plan->tables[i];
    index_steps_expect(plan);
    bool ok = job_run(plan->job, plan->target.worker_count, run_worker, &feed, error);
    free(feed.tables);
    return ok;
}
