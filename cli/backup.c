#include "cli/backup.h"

#include <unistd.h>

#include "base/label.h"
#include "cli/command.h"
#include "cli/repo_commands.h"
#include "cli/selecting.h"
#include "cli/summary.h"
#include "formats/set/writer.h"

bool backup_into(struct invocation *invocation, const struct server *server,
                 const struct selection *selection, struct sink *sink, struct manifest *manifest,
                 struct error *error)
{
    struct backup_options options = settings_backup(&invocation->settings, selection);
    if (!backup_run(invocation->job, server, &options, sink, manifest, error))
        return false;
    uint64_t stored = manifest_totals(manifest).stored_bytes;
    invocation_set(invocation, "backup", summary_to_json(manifest));
    job_report(invocation->job, REPORT_NOTE, "backed up %s%s%s in %s", summary_of(manifest).text,
               stored ? " as " : "", stored ? label_bytes(stored).text : "",
               label_duration(manifest->seconds).text);
    return true;
}

static bool backup_as_set(struct invocation *invocation, const struct server *server,
                          const struct selection *selection, struct error *error)
{
    const char *output = invocation->settings.output;
    int level = (int)invocation->settings.compression_level;
    struct sink *sink = string_equal(output, "-") ? stream_writer_new(STDOUT_FILENO, level)
                                                  : set_writer_new(output, level, error);
    if (!sink)
        return false;
    struct manifest manifest = {0};
    bool ok = backup_into(invocation, server, selection, sink, &manifest, error);
    if (ok)
        invocation_set(invocation, "path", invocation_string(output));
    sink->free(sink);
    manifest_free(&manifest);
    return ok;
}

/* With no destination it writes SQL, as mysqldump does, unless that would fill a terminal. */
static bool settle_destination(struct invocation *invocation, struct error *error)
{
    struct settings *settings = &invocation->settings;
    if (!!settings->output + !!settings->repository + !!settings->result_file > 1)
        return error_set(error, ERROR_USAGE, "give only one of -o, --repo and --result-file");
    bool for_set = settings->output || settings->repository;
    if (settings->format == FORMAT_AUTOMATIC)
        settings->format =
            for_set || (!settings->result_file && isatty(STDOUT_FILENO)) ? FORMAT_SET : FORMAT_SQL;
    if (settings->format == FORMAT_SQL) {
        if (settings->output && !string_equal(settings->output, "-"))
            settings->result_file = settings->output;
        return !settings->repository
               || error_set(error, ERROR_USAGE, "a repository holds sets, not --format=sql");
    }
    if (!for_set || string_equal(settings->output, ""))
        return error_set(error, ERROR_USAGE,
                         "say where the backup goes: -o DIR, -o -, --repo DIR or --format=sql");
    if (settings->no_create_info) {
        error_set(error, ERROR_USAGE, "--no-create-info is for SQL: a set always has definitions");
        return error_hint(error, "restore --data-only loads only its rows");
    }
    if (!string_equal(settings->output, "-"))
        return true;
    return isatty(STDOUT_FILENO) ? error_set(
               error, ERROR_USAGE, "-o - writes compressed data, and stdout is a terminal")
                                 : invocation_claim_stdout(invocation, error);
}

bool command_backup(struct invocation *invocation, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct selection selection = {0};
    struct server server = {0};
    bool ok = selecting_read(settings, &selection, error) && settle_destination(invocation, error)
              && invocation_connect(invocation, &server, error);
    if (ok && settings->format == FORMAT_SQL)
        ok = backup_as_sql(invocation, &server, &selection, error);
    else if (ok && settings->repository)
        ok = repo_backup(invocation, &server, &selection, error);
    else if (ok)
        ok = backup_as_set(invocation, &server, &selection, error);
    server_close(&server);
    selection_free(&selection);
    return ok;
}
