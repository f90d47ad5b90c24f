/* `restore` for a dump of mysqldump or mariadb-dump. */
#include "cli/restore.h"

#include <sys/stat.h>

#include "base/clock.h"
#include "base/label.h"
#include "restore/dump/restore.h"

static bool check_options(const struct settings *settings, struct error *error)
{
    const struct {
        bool given;
        const char *name;
    } for_sets[] = {
        {settings->rules.renames.count, "rename"},
        {settings->rules.definers.count, "definer"},
        {settings->rules.collations.count, "map-collation"},
        {settings->resume, "resume"},
        {settings->verify, "verify"},
        {settings->data_only, "data-only"},
        {settings->load_method == LOAD_INFILE, "load-method=infile"},
    };
    for (size_t i = 0; i < COUNT_OF(for_sets); i++)
        if (for_sets[i].given) {
            error_set(error, ERROR_USAGE,
                      "--%s works on snapdump's own backups, not on an SQL file", for_sets[i].name);
            return error_hint(error, "restore the file on a spare server, and back that up");
        }
    return !(settings->as_replica && settings->no_data)
           || error_set(error, ERROR_USAGE,
                        "--as-replica needs the rows, which --no-data leaves out");
}

static void report(struct invocation *invocation, const struct dump_outcome *outcome)
{
    bool dry_run = invocation->settings.dry_run;
    invocation_set(invocation, "backup", json_null());
    invocation_set(
        invocation, "restore",
        json_pack("{sb sb ss so so so so so so}", "dry_run", dry_run, "resumed", false,
                  "load_method", "insert", "tables", document_number(outcome->tables.count),
                  "objects", document_number(outcome->objects.count), "rows",
                  document_number(outcome->rows), "bytes", document_number(outcome->bytes),
                  "replaced", invocation_list(&outcome->replaced), "next_steps",
                  invocation_list(&outcome->next_steps)));
    for (size_t i = 0; dry_run && i < outcome->replaced.count; i++)
        invocation_print(invocation, "would replace the %s\n", outcome->replaced.items[i]);
    for (size_t i = 0; dry_run && i < outcome->tables.count; i++)
        invocation_print(invocation, "would restore the table %s\n", outcome->tables.items[i]);
    for (size_t i = 0; dry_run && i < outcome->objects.count; i++)
        invocation_print(invocation, "would restore the %s\n", outcome->objects.items[i]);
    for (size_t i = 0; i < outcome->next_steps.count; i++)
        invocation_print(invocation, "%s\n", outcome->next_steps.items[i]);
    if (!dry_run)
        job_report(invocation->job, REPORT_NOTE, "restored %s, %s and %s in %s",
                   label_count(outcome->tables.count, "table").text,
                   label_count(outcome->rows, "row").text,
                   label_count(outcome->objects.count, "other object").text,
                   label_duration(clock_now() - invocation->began).text);
}

bool restore_from_sql(struct invocation *invocation, struct source *source, struct error *error)
{
    struct stat status;
    struct dump_source from = {source->descriptor, buffer_text(&source->start), source->seekable,
                               .database = invocation->settings.database};
    if (source->seekable && fstat(source->descriptor, &status) == 0)
        from.size = (uint64_t)status.st_size;
    struct restore_options options = settings_restore(&invocation->settings);
    struct server server = {0};
    struct dump_outcome outcome = {0};
    bool ok = check_options(&invocation->settings, error)
              && invocation_connect(invocation, &server, error)
              && (dump_restore(invocation->job, &server, &from, &options, &outcome, error)
                  || error_context(error, "%s", source->path));
    if (ok)
        report(invocation, &outcome);
    dump_outcome_free(&outcome);
    server_close(&server);
    return ok;
}
