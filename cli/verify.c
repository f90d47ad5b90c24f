#include "cli/verify.h"

#include "base/clock.h"
#include "base/label.h"
#include "cli/command.h"
#include "cli/repo_commands.h"
#include "cli/summary.h"
#include "formats/set/check.h"
#include "verify/against.h"
#include "verify/offline.h"

static bool report_whole(struct invocation *invocation, const struct source *source)
{
    invocation_set(invocation, "backup", summary_to_json(source_manifest(source)));
    job_report(invocation->job, REPORT_NOTE, "%s is whole: %s, checked in %s", source->path,
               summary_of(source_manifest(source)).text,
               label_duration(clock_now() - invocation->began).text);
    return true;
}

/* Reads only the archives that the filter takes. */
static bool check_selected(struct invocation *invocation, struct source *source,
                           struct strings *problems, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct catalog selected = {0};
    bool ok = set_check_sums(&source->set, error)
              && source_read_catalog(source, invocation->job, error)
              && set_read_catalog(&source->set, &selected, error)
              && filter_apply(&settings->filter, false, &selected, error)
              && set_check_tables(invocation->job, &source->set, &selected, settings->threads,
                                  problems, error)
              && set_check_verdict(problems, error);
    if (ok) {
        invocation_set(invocation, "backup", summary_to_json(&source->set.manifest));
        job_report(invocation->job, REPORT_NOTE, "%s: the selected tables are whole (%zu of %zu)",
                   source->path, selected.table_count, source->catalog.table_count);
    }
    catalog_free(&selected);
    return ok;
}

static bool check_offline(struct invocation *invocation, struct source *source, struct error *error)
{
    struct job *job = invocation->job;
    size_t threads = invocation->settings.threads;
    struct strings problems = {0};
    const struct filter *filter = &invocation->settings.filter;
    bool ok = false;
    if (source->kind != SOURCE_SET)
        ok = source_read_catalog(source, job, error)
             && offline_verify_stream(job, source->stream, threads, error)
             && report_whole(invocation, source);
    else if (filter->only.count || filter->exclude.count)
        ok = check_selected(invocation, source, &problems, error);
    else
        ok = offline_verify_set(job, &source->set, threads, &source->catalog, &problems, error)
             && report_whole(invocation, source);
    invocation_set(invocation, "problems", invocation_list(&problems));
    strings_free(&problems);
    return ok;
}

static bool compare_with_server(struct invocation *invocation, struct source *source,
                                struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct against_request request = {.manifest = source_manifest(source),
                                      .catalog = &source->catalog,
                                      .set = source->kind == SOURCE_SET ? &source->set : NULL,
                                      .filter = &settings->filter,
                                      .snapshot = settings_snapshot(settings),
                                      .respelled = settings->rules.collations.count > 0,
                                      .definitions = true,
                                      .rows = true};
    struct server server = {0};
    struct strings differences = {0};
    bool ok = filter_apply(&settings->filter, false, &source->catalog, error)
              && catalog_rewrite(invocation->job, &source->catalog, &settings->rules, error)
              && invocation_connect(invocation, &server, error)
              && against_compare(invocation->job, &server, &request, &differences, error);
    invocation_set(invocation, "differences", invocation_list(&differences));
    if (ok)
        job_report(invocation->job, REPORT_NOTE, "the server matches the backup");
    strings_free(&differences);
    server_close(&server);
    return ok;
}

bool verify_source(struct invocation *invocation, struct source *source, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    /* A pipe can be read once, and a restore checks all that it reads. */
    if (settings->drill && source->kind == SOURCE_STREAM && !source->seekable)
        return verify_drill(invocation, source, error) && report_whole(invocation, source);
    return check_offline(invocation, source, error)
           && (!settings->against || compare_with_server(invocation, source, error))
           && (!settings->drill || verify_drill(invocation, source, error));
}

bool command_verify(struct invocation *invocation, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    const char *path = NULL;
    if (settings->against && settings->drill)
        return error_set(error, ERROR_USAGE, "give only one of --against and --drill");
    if (!settings->drill && settings->assertions.count)
        return error_set(error, ERROR_USAGE, "--assert runs in a drill: add --drill");
    if (!settings->drill && (settings->server_binary || settings->server_options.count))
        return error_set(error, ERROR_USAGE, "a server is started only for a drill: add --drill");
    if (!invocation_operand(invocation, "backup", &path, error))
        return false;
    struct source source;
    bool ok = source_open(&source, invocation->job, path, error);
    if (ok && source.kind == SOURCE_REPOSITORY)
        ok = repo_verify(invocation, path, error);
    else if (ok && source.kind == SOURCE_SQL)
        ok = source_refuse(&source, error);
    else if (ok)
        ok = verify_source(invocation, &source, error);
    source_close(&source);
    return ok;
}
