/* prune: removes the sets and binlogs that a policy does not keep. */
#include <stdlib.h>

#include "base/label.h"
#include "cli/command.h"
#include "cli/repo_report.h"
#include "repository/pruning.h"

static json_t *report_kept(struct invocation *invocation, const char *name,
                           const struct pruned_set *set)
{
    json_t *rules = json_array();
    struct buffer words = {0};
    for (enum retention_rule rule = KEEP_LAST; rule < KEEP_RULE_COUNT; rule++)
        if (set->rules >> rule & 1) {
            json_array_append_new(rules, json_string(retention_rule_name(rule)));
            buffer_separate(&words, ", ");
            buffer_add_string(&words, retention_rule_name(rule));
        }
    if (set->spared)
        job_report(invocation->job, REPORT_WARNING, "the set %s stays: %s", name, set->spared);
    if (invocation->settings.dry_run)
        invocation_print(invocation, "keep    %s  %s\n", name,
                         set->spared ? set->spared : buffer_string(&words));
    buffer_free(&words);
    return json_pack("{ss so ss?}", "name", name, "rules", rules, "spared", set->spared);
}

static void report(struct invocation *invocation, const struct repository *repository,
                   const struct pruning *pruning)
{
    bool dry_run = invocation->settings.dry_run;
    json_t *kept = json_array(), *removed = json_array(), *binlogs = json_array();
    for (size_t i = 0; i < repository->set_count; i++) {
        const char *name = repository->sets[i].name;
        if (!pruning->sets[i].removed) {
            json_array_append_new(kept, report_kept(invocation, name, &pruning->sets[i]));
            continue;
        }
        json_array_append_new(removed, json_string(name));
        if (dry_run)
            invocation_print(invocation, "remove  %s\n", name);
        else
            job_report(invocation->job, REPORT_NOTE, "removed the set %s", name);
    }
    for (size_t i = 0; i < pruning->binlogs; i++) {
        json_array_append_new(binlogs, json_string(repository->binlogs[i].stem));
        if (dry_run)
            invocation_print(invocation, "remove  %s\n", repository->binlogs[i].stem);
    }
    job_report(invocation->job, REPORT_NOTE, "%s %zu of %zu sets and %zu of %zu binlogs, %s",
               dry_run ? "would remove" : "removed", json_array_size(removed),
               repository->set_count, pruning->binlogs, repository->binlog_count,
               label_bytes(pruning->bytes).text);
    invocation_set(invocation, "prune",
                   json_pack("{sb so so so so}", "dry_run", dry_run, "kept", kept, "removed",
                             removed, "removed_binlogs", binlogs, "removed_bytes",
                             document_number(pruning->bytes)));
}

bool command_prune(struct invocation *invocation, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct retention policy = {
        {settings->keep_last, settings->keep_daily, settings->keep_weekly, settings->keep_monthly}};
    if (!settings->repository || settings->operands.count)
        return error_set(error, ERROR_USAGE, "prune takes --repo DIR, and no operands");
    if (!settings->keep_last && !settings->keep_daily && !settings->keep_weekly
        && !settings->keep_monthly)
        return error_set(error, ERROR_USAGE,
                         "say what to keep: --keep-last, --keep-daily, --keep-weekly or "
                         "--keep-monthly, with a number above 0");
    struct repository repository;
    struct pruning pruning = {0};
    bool ok =
        repository_open(&repository, settings->repository, error)
        && (settings->dry_run || repository_lock(&repository, "prune", error))
        && repository_list(&repository, error)
        && pruning_run(invocation->job, &repository, &policy, settings->dry_run, &pruning, error);
    if (ok)
        report(invocation, &repository, &pruning);
    ok = ok && repository_list(&repository, error);
    if (ok)
        repo_report(invocation, &repository);
    free(pruning.sets);
    repository_close(&repository);
    return ok;
}
