#include "verify/drill.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/label.h"
#include "sql/statement.h"
#include "verify/against.h"

struct drill {
    struct job *job;
    struct source *source;
    struct catalog *catalog;
    const struct drill_options *options;
    struct drill_outcome *outcome;
    struct drill_server throwaway;
};

/* A drill may run on the machine of the live server, whose tables have their files there. */
static void drop_directories(struct catalog *catalog, struct table *table)
{
    struct sql_statement sql;
    sql_statement_read(&sql, table->definition, (struct sql_dialect){0});
    for (size_t at = 0; at < sql.count; at++)
        if (sql_is_one_of(&sql, at, WORDS("DATA DIRECTORY =", "INDEX DIRECTORY =")))
            sql_replace(&sql, (struct sql_range){at, MIN_OF(at + 4, sql.count)}, "");
    table->definition = sql_apply_edits(&sql, &catalog->arena);
    sql_statement_free(&sql);
}

static bool restore(struct drill *drill, struct error *error)
{
    for (size_t i = 0; i < drill->catalog->table_count; i++)
        drop_directories(drill->catalog, &drill->catalog->tables[i]);
    /* The server has no account but root, and a view whose definer is missing cannot be read. */
    struct restore_options options = drill->options->restore;
    struct strings strip = {0};
    strings_add(&strip, "strip");
    if (!options.rules.definers.count)
        options.rules.definers = strip;
    struct restore_outcome restored = {0};
    double began = clock_now();
    bool ok = restore_run(drill->job, &drill->throwaway.server, drill->source, &options, &restored,
                          error);
    struct drill_outcome *outcome = drill->outcome;
    outcome->restored = ok;
    outcome->restore_seconds = clock_now() - began;
    outcome->rows = restored.rows;
    restore_outcome_free(&restored);
    strings_free(&strip);
    if (ok)
        job_report(drill->job, REPORT_NOTE, "restored %s and %s in %s",
                   label_count(drill->catalog->table_count, "table").text,
                   label_count(outcome->rows, "row").text,
                   label_duration(outcome->restore_seconds).text);
    else if (error->kind == ERROR_FAILED) /* restore's own hints are about a server that stays */
        error_hint(error, "--server-binary and --server-option make the server more like the "
                          "source, and --exclude leaves things out");
    return ok || error_context(error, "the drill's restore failed");
}

static bool compare(struct drill *drill, struct error *error)
{
    struct against_request request = {.source = drill->source,
                                      .snapshot = drill->options->snapshot,
                                      .restored = true,
                                      .rows = true};
    struct strings *differences = &drill->outcome->differences;
    return against_compare(drill->job, &drill->throwaway.server, &request, differences, error)
           || (error->kind == ERROR_DAMAGED && differences->count);
}

static bool audit(struct drill *drill, struct error *error)
{
    struct audit *audit = &drill->outcome->audit;
    struct connection *connection = drill->throwaway.server.connection;
    job_stage(drill->job, "auditing", 0);
    bool ok =
        audit_foreign_keys(audit, connection, drill->catalog, error)
        && audit_assertions(audit, connection, drill->catalog, drill->options->assertions, error);
    job_stage(drill->job, NULL, 0);
    return ok;
}

static void judge_key(const struct drill *drill, const struct orphan_count *key,
                      struct strings *failures)
{
    struct full_name child = full_name(key->database, key->table),
                     parent = full_name(key->parent_database, key->parent_table);
    if (!key->counted)
        job_report(drill->job, REPORT_NOTE,
                   "the foreign key %s of %s is not checked: the drill lacks rows of %s", key->key,
                   child.text, parent.text);
    if (!key->orphans)
        return;
    char *line = memory_format("%s has %s: the foreign key %s finds no row in %s", child.text,
                               label_count(key->orphans, "orphan").text, key->key, parent.text);
    if (drill->options->allow_orphans)
        job_report(drill->job, REPORT_WARNING, "%s", line);
    else
        strings_add(failures, line);
    free(line);
}

static bool judge(const struct drill *drill, struct error *error)
{
    const struct drill_outcome *outcome = drill->outcome;
    const struct audit *audit = &outcome->audit;
    struct strings failures = {0};
    for (size_t i = 0; i < audit->key_count; i++)
        judge_key(drill, &audit->keys[i], &failures);
    size_t orphaned = failures.count;
    for (size_t i = 0; i < outcome->differences.count; i++)
        strings_add(&failures, outcome->differences.items[i]);
    for (size_t i = 0; i < audit->assertion_count; i++)
        if (audit->assertions[i].failure)
            strings_take(&failures,
                         memory_format("the assertion \"%s\" does not hold: %s",
                                       audit->assertions[i].sql, audit->assertions[i].failure));
    bool ok = !failures.count || error_set_list(error, ERROR_DAMAGED, "checks failed", &failures);
    if (orphaned)
        error_hint(error, "if the source has these orphans too, --allow-orphans accepts them");
    strings_free(&failures);
    return ok;
}

static void report_passed(struct job *job, const struct drill_outcome *outcome)
{
    const struct audit *audit = &outcome->audit;
    size_t counted = 0;
    for (size_t i = 0; i < audit->key_count; i++)
        counted += audit->keys[i].counted;
    job_report(job, REPORT_NOTE,
               "the drill passed on %s: the restore took %s and all digests match; foreign keys "
               "checked: %zu, assertions that hold: %zu",
               outcome->server_version, label_duration(outcome->restore_seconds).text, counted,
               audit->assertion_count);
}

bool drill_run(struct job *job, struct source *source, const struct drill_options *options,
               struct drill_outcome *outcome, struct error *error)
{
    struct drill drill = {job,     source,  &source->catalog,
                          options, outcome, .throwaway = {.binary = NULL}};
    bool ok =
        drill_server_start(&drill.throwaway, job, &options->server, source_manifest(source), error);
    if (ok) {
        outcome->server_binary = memory_string(drill.throwaway.binary);
        outcome->server_version = memory_string(drill.throwaway.server.identity.version);
        ok = (restore(&drill, error) && compare(&drill, error) && audit(&drill, error))
             || drill_server_explain(&drill.throwaway, error);
    }
    drill_server_remove(&drill.throwaway);
    if (!ok || !judge(&drill, error))
        return false;
    report_passed(job, outcome);
    return true;
}

void drill_outcome_free(struct drill_outcome *outcome)
{
    free(outcome->server_binary);
    free(outcome->server_version);
    strings_free(&outcome->differences);
    audit_free(&outcome->audit);
}
