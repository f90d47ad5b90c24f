#include "restore/to_sql.h"

#include "formats/set/check.h"
#include "formats/set/feed.h"

static bool choose_contents(struct job *job, struct source *source,
                            const struct to_sql_options *options, struct error *error)
{
    if (source->kind == SOURCE_SQL)
        return source_refuse(source, error);
    if (source->kind == SOURCE_REPOSITORY) {
        error_set(error, ERROR_USAGE, "%s is a repository, and sql takes one set", source->path);
        return error_hint(error, "snapdump info lists its sets");
    }
    if (!source_read_catalog(source, job, error))
        return false;
    if (options->users && !source_require_accounts(source, error))
        return false;
    if (options->users)
        filter_note_accounts(job, &source->catalog);
    if (!filter_apply(&options->filter, options->users, &source->catalog, error))
        return false;
    /* Rows without their tables are meant for a database that has its routines too. */
    struct catalog *catalog = &source->catalog;
    size_t kept = 0;
    for (size_t i = 0; i < catalog->object_count; i++)
        if (!options->no_create_info || !catalog->objects[i].database || catalog->objects[i].table)
            catalog->objects[kept++] = catalog->objects[i];
    catalog->object_count = kept;
    return catalog_rewrite(job, catalog, &source_manifest(source)->instant.server, &options->rules,
                           error);
}

/* The dump begins by dropping tables, and may be loaded as it is written. */
static bool check_set(struct job *job, const struct source *source,
                      const struct to_sql_options *options, struct error *error)
{
    struct strings problems = {0};
    bool ok = source->kind != SOURCE_SET || options->no_data
              || (set_check_tables(job, &source->set, &source->catalog, options->threads, &problems,
                                   error)
                  && set_check_verdict(&problems, error));
    strings_free(&problems);
    return ok;
}

bool to_sql_prepare(struct job *job, struct source *source, const struct to_sql_options *options,
                    struct error *error)
{
    return choose_contents(job, source, options, error) && check_set(job, source, options, error);
}

bool to_sql_write(struct job *job, const struct source *source,
                  const struct to_sql_options *options, struct sink *sink, struct error *error)
{
    struct feed_request feed = {source_set(source), source->stream, &source->catalog,
                                options->threads, options->no_data};
    return set_feed(job, &feed, sink, error);
}
