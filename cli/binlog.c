/* binlog: archives a server's binlogs in a repository. */
#include <inttypes.h>

#include "backup/binlog_archiver.h"
#include "base/moment.h"
#include "cli/command.h"
#include "cli/metrics.h"
#include "cli/repo_report.h"

static void observe(void *context, const struct repository *repository, const struct error *trouble)
{
    struct invocation *invocation = context;
    if (!trouble)
        repo_report(invocation, repository);
    bool gap =
        json_is_true(json_object_get(json_object_get(invocation->result, "repository"), "gap"));
    metrics_write(invocation, trouble ? trouble->kind : gap ? ERROR_DAMAGED : ERROR_NONE);
}

static void report(struct invocation *invocation, const struct repository *repository,
                   const struct binlog_archiver_outcome *outcome)
{
    const struct binlog_file none = {0};
    const struct binlog_file *last =
        repository->binlog_count ? &repository->binlogs[repository->binlog_count - 1] : &none;
    repo_report(invocation, repository);
    invocation_set(
        invocation, "binlog",
        json_pack("{so so so so so}", "transactions", document_number(outcome->transactions),
                  "bytes", document_number(outcome->bytes), "file", invocation_string(last->name),
                  "position", document_number(last->end), "gaps", invocation_list(&outcome->gaps)));
    if (last->name)
        job_report(invocation->job, REPORT_NOTE, "archived %s, %s; the archive ends at %s:%" PRIu64,
                   label_count(outcome->transactions, "transaction").text,
                   label_bytes(outcome->bytes).text, last->name, last->end);
}

bool command_binlog(struct invocation *invocation, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    if (!settings->repository || !*settings->repository || settings->operands.count)
        return error_set(error, ERROR_USAGE, "binlog takes --repo DIR, and no operands");
    struct binlog_archiver_options options = {.path = settings->repository,
                                              .connection = settings_connection(settings),
                                              .take_over = settings->allow_other_server,
                                              .follow = settings->follow,
                                              .observe = settings->metrics_file ? observe : NULL,
                                              .context = invocation};
    struct repository repository = {0};
    struct binlog_archiver_outcome outcome = {0};
    struct error listing;
    bool ok = binlog_archiver_run(invocation->job, &options, &repository, &outcome, error);
    /* A signal is how following is meant to end. */
    bool stopped = settings->follow && invocation->signals.received;
    if (repository.origin && repository_list(&repository, ok ? error : &listing))
        report(invocation, &repository, &outcome);
    else
        ok = false;
    ok = stopped || (ok && binlog_archiver_verdict(&repository, &outcome, error));
    strings_free(&outcome.gaps);
    repository_close(&repository);
    return ok;
}
