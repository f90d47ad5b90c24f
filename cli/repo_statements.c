#include "cli/repo_statements.h"

#include <inttypes.h>

#include "base/moment.h"
#include "repository/binlog_survey.h"

/* The server's name, unless the archive has that twice. */
static const char *name_of(const struct repository *repository, const struct binlog_file *file)
{
    for (size_t i = 0; i < repository->binlog_count; i++)
        if (&repository->binlogs[i] != file
            && string_equal(repository->binlogs[i].name, file->name))
            return file->stem;
    return file->name;
}

static json_t *describe(struct invocation *invocation, const char *file,
                        const struct finding *finding)
{
    const struct binlog_transaction *transaction = &finding->transaction;
    const char *gtid = *transaction->gtid.text ? transaction->gtid.text : NULL;
    const char *database = *finding->database ? finding->database : NULL;
    uint64_t bytes = transaction->end - transaction->start;
    invocation_print(invocation, "%s  %s:%" PRIu64 "%s%s  %s\n    %s",
                     moment_local(transaction->time).text, file, transaction->start,
                     gtid ? "  " : "", gtid ? gtid : "", label_bytes(bytes).text, finding->text);
    if (database)
        invocation_print(invocation, "  -- in %s", database);
    invocation_print(invocation, "\n");
    return json_pack("{ss so so so so so so so so}", "kind", finding->ddl ? "ddl" : "transaction",
                     "time", document_moment(transaction->time), "file", invocation_string(file),
                     "position", document_number(transaction->start), "end",
                     document_number(transaction->end), "gtid", invocation_string(gtid), "bytes",
                     document_number(bytes), "database", invocation_string(database), "text",
                     invocation_string(finding->text));
}

bool repo_statements(struct invocation *invocation, const struct repository *repository,
                     struct error *error)
{
    const struct settings *settings = &invocation->settings;
    int64_t since = 0, until = INT64_MAX;
    if ((settings->since && !invocation_time(invocation, "--since", settings->since, &since, error))
        || (settings->until && !string_equal(settings->until, "latest")
            && !invocation_time(invocation, "--until", settings->until, &until, error)))
        return false;
    if (since > until)
        return error_set(error, ERROR_USAGE, "--since is later than --until");
    struct survey survey = {0};
    bool ok = survey_run(invocation->job, repository, since, until, &survey, error);
    json_t *list = json_array();
    for (size_t i = 0; ok && i < survey.count; i++)
        json_array_append_new(list,
                              describe(invocation, name_of(repository, survey.findings[i].file),
                                       &survey.findings[i]));
    invocation_set(invocation, "statements", list);
    if (ok && !survey.count)
        job_report(invocation->job, REPORT_NOTE, "the archive has no transaction in that span");
    ok = ok
         && (!survey.problems.count
             || error_set_list(error, ERROR_DAMAGED, "binlogs cannot be read", &survey.problems));
    survey_free(&survey);
    return ok;
}
