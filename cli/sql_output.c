#include "cli/sql_output.h"

#include <unistd.h>

/* Unasked, a backup sets the GTID state as mysqldump does. A set may be months old, and is most
 * often turned into SQL for a part of it, so there that statement is only a comment. */
static enum sql_mention gtid_mention(const struct settings *settings)
{
    switch ((enum gtid_purged)settings->gtid_purged) {
    case GTID_PURGED_OFF:
        return MENTION_NONE;
    case GTID_PURGED_ON:
        return MENTION_STATEMENT;
    case GTID_PURGED_COMMENTED:
        return MENTION_COMMENT;
    case GTID_PURGED_AUTOMATIC:
        break;
    }
    return settings->command == COMMAND_BACKUP ? MENTION_STATEMENT : MENTION_COMMENT;
}

static struct dump_script_options read_options(const struct settings *settings,
                                               bool names_databases)
{
    return (struct dump_script_options){
        .names_databases = names_databases,
        .create_databases = !settings->no_create_db,
        .drop_databases = settings->add_drop_database,
        .create_tables = !settings->no_create_info,
        .drop_tables = settings->add_drop_table,
        .own_position = (enum sql_mention)settings->source_data,
        .source_positions = (enum sql_mention)settings->dump_replica,
        .gtid_purged = gtid_mention(settings),
        .skips_binlog =
            settings->command == COMMAND_BACKUP || settings->gtid_purged != GTID_PURGED_AUTOMATIC,
        .by_gtid = settings->gtid,
        .gtids_required = settings->gtid_purged == GTID_PURGED_ON};
}

bool sql_output_open(struct sql_output *output, struct invocation *invocation, bool names_databases,
                     struct error *error)
{
    const char *path = invocation->settings.result_file;
    struct dump_script_options options = read_options(&invocation->settings, names_databases);
    *output = (struct sql_output){0};
    if (options.drop_databases && !options.create_tables)
        return error_set(error, ERROR_USAGE,
                         "--add-drop-database would drop tables that --no-create-info leaves out");
    if (path && !*path)
        return error_set(error, ERROR_USAGE, "--result-file needs a file's name");
    if (!(path ? output_file_open(&output->file, path, error)
               : invocation_claim_stdout(invocation, error)))
        return false;
    output->sink = dump_writer_new(path ? output->file.descriptor : STDOUT_FILENO,
                                   path ? path : "stdout", &options);
    return true;
}

bool sql_output_close(struct sql_output *output, struct invocation *invocation, bool ok,
                      struct error *error)
{
    const char *path = invocation->settings.result_file;
    if (output->sink)
        output->sink->free(output->sink);
    if (output->file.name)
        ok = output_file_close(&output->file, ok, error);
    if (ok)
        invocation_set(invocation, "path", invocation_string(path));
    return ok;
}
