/* `sql`: a set or a stream as one SQL dump. */
#include "cli/command.h"
#include "cli/sql_output.h"
#include "cli/summary.h"
#include "restore/to_sql.h"

static bool write_sql(struct invocation *invocation, struct source *source, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct to_sql_options options = {.filter = settings->filter,
                                     .rules = settings->rules,
                                     .threads = settings->threads,
                                     .users = settings->users == TOGGLE_ON,
                                     .no_data = settings->no_data,
                                     .no_create_info = settings->no_create_info};
    if (!to_sql_prepare(invocation->job, source, &options, error))
        return false;
    struct sql_output output;
    bool ok = sql_output_open(&output, invocation, true, error)
              && to_sql_write(invocation->job, source, &options, output.sink, error);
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
    bool ok =
        source_open(&source, invocation->job, path, error) && write_sql(invocation, &source, error);
    source_close(&source);
    return ok;
}
