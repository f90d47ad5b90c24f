/* `sql`: a set or a stream as one SQL dump. */
#include "cli/command.h"
#include "cli/sql_output.h"
#include "cli/summary.h"
#include "formats/set/check.h"
#include "formats/set/feed.h"
#include "repository/source.h"

static bool choose_contents(struct invocation *invocation, struct source *source,
                            struct error *error)
{
    const struct settings *settings = &invocation->settings;
    bool users = settings->users == TOGGLE_ON;
    if (source->kind == SOURCE_SQL)
        return source_refuse(source, error);
    if (source->kind == SOURCE_REPOSITORY) {
        error_set(error, ERROR_USAGE, "%s is a repository, and sql takes one set", source->path);
        return error_hint(error, "snapdump info lists its sets");
    }
    if (!source_read_catalog(source, invocation->job, error))
        return false;
    if (users && !source_manifest(source)->contents.users) {
        error_set(error, ERROR_USAGE, "--users was given, but this backup holds no accounts");
        return error_hint(error, "accounts are saved by backup -A or backup --users");
    }
    if (!filter_apply(&settings->filter, users, &source->catalog, error))
        return false;
    /* Rows without their tables are meant for a database that has its routines too. */
    struct catalog *catalog = &source->catalog;
    size_t kept = 0;
    for (size_t i = 0; i < catalog->object_count; i++)
        if (!settings->no_create_info || !catalog->objects[i].database || catalog->objects[i].table)
            catalog->objects[kept++] = catalog->objects[i];
    catalog->object_count = kept;
    return catalog_rewrite(invocation->job, catalog, &settings->rules, error);
}

/* The dump begins by dropping tables, and may be loaded as it is written. */
static bool check_set(struct invocation *invocation, const struct source *source,
                      struct error *error)
{
    struct strings problems = {0};
    bool ok = source->kind != SOURCE_SET || invocation->settings.no_data
              || (set_check_tables(invocation->job, &source->set, &source->catalog,
                                   invocation->settings.threads, &problems, error)
                  && set_check_verdict(&problems, error));
    strings_free(&problems);
    return ok;
}

static bool write_sql(struct invocation *invocation, struct source *source, struct error *error)
{
    struct feed_request feed = {source->kind == SOURCE_SET ? &source->set : NULL, source->stream,
                                &source->catalog, invocation->settings.threads,
                                invocation->settings.no_data};
    struct sql_output output;
    bool ok = sql_output_open(&output, invocation, true, error)
              && set_feed(invocation->job, &feed, output.sink, error);
    if (!sql_output_close(&output, invocation, ok, error))
        return false;
    invocation_set(invocation, "backup", summary_to_json(source_manifest(source)));
    return true;
}

bool command_sql(struct invocation *invocation, struct error *error)
{
    const char *path = NULL;
    if (!invocation_operand(invocation, "set", &path, error))
        return false;
    struct source source;
    bool ok = source_open(&source, invocation->job, path, error)
              && choose_contents(invocation, &source, error)
              && check_set(invocation, &source, error) && write_sql(invocation, &source, error);
    source_close(&source);
    return ok;
}
