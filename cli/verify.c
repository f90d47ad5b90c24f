/* verify: its options, and its result as JSON. */
#include "verify/verify.h"

#include "cli/command.h"
#include "cli/repo_report.h"
#include "cli/summary.h"

static json_t *keys_to_json(const struct audit *audit)
{
    json_t *list = json_array();
    for (size_t i = 0; i < audit->key_count; i++) {
        const struct orphan_count *key = &audit->keys[i];
        json_array_append_new(
            list,
            json_pack("{so so so so so so}", "database", invocation_string(key->database), "table",
                      invocation_string(key->table), "name", invocation_string(key->key),
                      "parent_database", invocation_string(key->parent_database), "parent_table",
                      invocation_string(key->parent_table), "orphans",
                      key->counted ? document_number(key->orphans) : json_null()));
    }
    return list;
}

static json_t *assertions_to_json(const struct audit *audit)
{
    json_t *list = json_array();
    for (size_t i = 0; i < audit->assertion_count; i++) {
        const struct assertion *assertion = &audit->assertions[i];
        json_array_append_new(
            list, json_pack("{so sb so}", "sql", invocation_string(assertion->sql), "holds",
                            !assertion->failure, "failure", invocation_string(assertion->failure)));
    }
    return list;
}

static json_t *drill_to_json(const struct drill_outcome *outcome)
{
    return json_pack("{so so so so so so}", "server_binary",
                     invocation_string(outcome->server_binary), "server_version",
                     invocation_string(outcome->server_version), "restore_seconds",
                     outcome->restored ? json_real(outcome->restore_seconds) : json_null(), "rows",
                     document_number(outcome->rows), "foreign_keys", keys_to_json(&outcome->audit),
                     "assertions", assertions_to_json(&outcome->audit));
}

static void report_backup(void *invocation, const struct manifest *manifest)
{
    invocation_set(invocation, "backup", summary_to_json(manifest));
}

static void report(struct invocation *invocation, const struct source *source,
                   const struct verify_outcome *outcome)
{
    if (outcome->set)
        invocation_set(invocation, "set", invocation_string(outcome->set));
    if (outcome->checked)
        invocation_set(invocation, "problems", invocation_list(&outcome->problems));
    if (outcome->compared)
        invocation_set(invocation, "differences", invocation_list(&outcome->differences));
    if (outcome->drilled) {
        invocation_set(invocation, "differences", invocation_list(&outcome->drill.differences));
        invocation_set(invocation, "drill", drill_to_json(&outcome->drill));
    }
    if (outcome->listed)
        repo_report(invocation, &source->repository);
}

static bool verify(struct invocation *invocation, struct source *source, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct connection_options connection = settings_connection(settings);
    struct drill_options drill = {
        .server = {settings->server_binary, settings->drill_folder, &settings->server_options},
        .restore = settings_restore(settings),
        .snapshot = settings_snapshot(settings),
        .assertions = &settings->assertions,
        .allow_orphans = settings->allow_orphans};
    struct verify_options options = {.threads = settings->threads,
                                     .filter = settings->filter,
                                     .against = settings->against ? &connection : NULL,
                                     .rules = settings->rules,
                                     .snapshot = settings_snapshot(settings),
                                     .drill = settings->drill ? &drill : NULL,
                                     .passed = report_backup,
                                     .context = invocation};
    struct verify_outcome outcome = {0};
    bool ok = verify_run(invocation->job, source, &options, &outcome, error);
    report(invocation, source, &outcome);
    verify_outcome_free(&outcome);
    return ok;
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
    bool ok =
        source_open(&source, invocation->job, path, error) && verify(invocation, &source, error);
    source_close(&source);
    return ok;
}
