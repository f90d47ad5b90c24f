/* Where a backup goes: a set, a stream, SQL text, or only digests. A sink embeds this struct as its
 * first member, and is released through `free`.
 *
 * The calls come in this order: begin; for each table begin_table, any number of chunks and
 * end_table; finish. Many workers call the table and chunk functions at once, also for one table,
 * each with its own number. `catalog` comes once before finish. A sink may leave begin_table,
 * end_chunk, end_table and finish NULL. */
#ifndef FORMATS_SET_SINK_H
#define FORMATS_SET_SINK_H

#include "base/job.h"
#include "formats/set/manifest.h"
#include "formats/set/table_index.h"

struct sink {
    /* What it has written cannot be taken back. It gets `catalog` before any table. */
    bool one_way;

    /* The job, the catalog and the manifest stay valid until finish or discard. Only the tables'
     * names are sure to be known yet; the manifest has an entry for each, at its `position`. */
    bool (*begin)(struct sink *sink, struct job *job, const struct catalog *catalog,
                  struct manifest *manifest, size_t workers, struct error *error);
    bool (*catalog)(struct sink *sink, struct error *error);
    bool (*begin_table)(struct sink *sink, size_t worker, const struct table *table,
                        struct error *error);
    /* The buffer to which the worker adds its next rows. It need not be empty. */
    struct buffer *(*begin_chunk)(struct sink *sink, size_t worker);
    /* `rows` is what was added to that buffer. A sink that stores the chunk fills in its number,
     * offset and stored size. */
    bool (*end_chunk)(struct sink *sink, size_t worker, const struct table *table, struct text rows,
                      struct chunk *chunk, struct error *error);
    bool (*end_table)(struct sink *sink, size_t worker, const struct table *table,
                      const struct table_index *index, struct error *error);
    bool (*finish)(struct sink *sink, struct error *error);
    /* Drops all since begin, after which begin may come again unless the sink is one-way. */
    void (*discard)(struct sink *sink);
    void (*free)(struct sink *sink);
};

#endif
