#include "restore/tables.h"

#include <string.h>

#include "base/clock.h"
#include "base/label.h"
#include "restore/ddl.h"
#include "restore/existing.h"
#include "restore/objects.h"
#include "restore/resume.h"

enum {
    TABLES_PER_DROP = 1000
};

static bool prepare_database(struct plan *plan, const struct database *database,
                             struct error *error)
{
    struct connection *connection = plan->target.control;
    const struct database *existing = catalog_find_database(&plan->existing, database->name);
    struct buffer text = {0};
    bool ok = true;
    if (!existing) {
        ok = connection_execute(connection, database->definition, error);
    } else if (!definition_compare_databases(database->definition, existing->definition, &text)) {
        bool ours = database->whole && (plan->options->overwrite || plan->outcome->resumed);
        if (!ours)
            job_report(plan->job, REPORT_WARNING,
                       "the database %s exists and keeps its own settings: %s", database->name,
                       buffer_string(&text));
        buffer_clear(&text);
        buffer_format(&text, "ALTER%s",
                      database->definition.data + strcspn(database->definition.data, " "));
        ok = !ours || target_change(&plan->target, connection, buffer_text(&text), error);
    }
    buffer_free(&text);
    return ok || error_context(error, "cannot create the database %s", database->name);
}

struct dropping {
    struct plan *plan;
    struct buffer sql;
    size_t count;
    bool any_dropped;
};

/* One statement takes all its locks before it drops anything, so a table that is in use spares the
 * others. */
static bool flush_drops(struct dropping *dropping, struct error *error)
{
    struct target *target = &dropping->plan->target;
    if (dropping->count
        && !target_change(target, target->control, buffer_text(&dropping->sql), error))
        return error_context(error, "cannot drop the tables to be replaced");
    dropping->any_dropped = dropping->any_dropped || dropping->count;
    dropping->count = 0;
    buffer_clear(&dropping->sql);
    return true;
}

static bool drop_if_there(struct dropping *dropping, const char *database, const char *name,
                          struct error *error)
{
    if (!existing_find_table(dropping->plan, database, name))
        return true;
    quote_format(&dropping->sql, "%S %T", dropping->count++ ? "," : "DROP TABLE IF EXISTS",
                 database, name);
    return dropping->count < TABLES_PER_DROP || flush_drops(dropping, error);
}

static bool drop_tables(struct plan *plan, struct error *error)
{
    const struct catalog *catalog = plan->catalog;
    struct dropping dropping = {.plan = plan};
    bool ok = true;
    for (size_t i = 0; ok && i < catalog->table_count; i++)
        ok = drop_if_there(&dropping, catalog->tables[i].database, catalog->tables[i].name, error);
    for (size_t i = 0; ok && i < catalog->object_count; i++)
        if (catalog->objects[i].kind == OBJECT_VIEW)
            ok = drop_if_there(&dropping, catalog->objects[i].database, catalog->objects[i].name,
                               error);
    ok = ok && flush_drops(&dropping, error);
    struct error ignored; /* the first error is the one to tell */
    if (!ok && !dropping.any_dropped && plan->journal.state == JOURNAL_ABSENT)
        journal_remove(&plan->journal, plan->target.control, &ignored);
    buffer_free(&dropping.sql);
    return ok;
}

static bool create_if_sequence(struct plan *plan, struct connection *connection,
                               struct table_plan *entry, struct error *error)
{
    return !entry->table->sequence || ddl_create(plan, connection, entry, error);
}

static bool create_unless_sequence(struct plan *plan, struct connection *connection,
                                   struct table_plan *entry, struct error *error)
{
    return entry->table->sequence || ddl_create(plan, connection, entry, error);
}

bool tables_prepare(struct plan *plan, struct error *error)
{
    struct connection *control = plan->target.control;
    bool data_only = plan->options->data_only;
    if (!objects_reset_collations(plan, error))
        return false;
    for (size_t i = 0; !data_only && i < plan->catalog->database_count; i++)
        if (!prepare_database(plan, &plan->catalog->databases[i], error))
            return false;
    if (journal_has(&plan->journal, JOURNAL_TABLES_READY, 0))
        return objects_set_triggers_aside(plan, error)
               && plan_for_each_table(plan, resume_settle, error);
    if (!plan->outcome->resumed && !journal_create(&plan->journal, control, error))
        return false;
    bool ok = data_only ? objects_set_triggers_aside(plan, error)
                              && (!plan->options->overwrite
                                  || plan_for_each_table(plan, ddl_empty, error))
                        : drop_tables(plan, error) && objects_drop_events(plan, error)
                              && plan_for_each_table(plan, create_if_sequence, error)
                              && plan_for_each_table(plan, create_unless_sequence, error);
    return ok && journal_add(&plan->journal, control, "", JOURNAL_TABLES_READY, 0, error);
}

/* ANALYZE tells of trouble in its rows, not by failing. A table that it finds corrupt may be
 * repaired by the server at its next use, which can drop rows. */
static bool analyze(const struct plan *plan, struct connection *connection,
                    const struct table *table, struct error *error)
{
    struct result answer = {0};
    bool ok = connection_query(connection, &answer, error, "ANALYZE TABLE %T", table->database,
                               table->name);
    for (size_t i = 0; ok && i < answer.row_count; i++) {
        const char *text = RESULT_FIELD(&answer, i, "Msg_text");
        if (!text || !text_is(text_of(RESULT_FIELD(&answer, i, "Msg_type")), "error"))
            continue;
        if (strcasestr(text, "corrupt") || strstr(text, "crashed"))
            ok = error_set(error, ERROR_FAILED, "the server finds the loaded table damaged: %s",
                           text)
                 || error_hint(
                     error,
                     "see the server's error log; --resume loads a non-transactional table again");
        else
            job_report(plan->job, REPORT_WARNING, "ANALYZE TABLE %s: %s", TABLE_NAME(table), text);
    }
    result_free(&answer);
    return ok;
}

bool tables_complete(struct plan *plan, struct connection *connection, struct table_plan *entry,
                     struct error *error)
{
    const struct table *table = entry->table;
    double began = clock_now();
    if (!table->transactional && !journal_has(&plan->journal, table->position, JOURNAL_TABLE_LOADED)
        && !journal_add(&plan->journal, connection, "", table->position, JOURNAL_TABLE_LOADED,
                        error))
        return false;
    if (!ddl_alter(plan, connection, table, &entry->stages.indexes, error))
        return error_context(error, "cannot build its indexes");
    if (entry->stages.indexes.size)
        job_report(plan->job, REPORT_DETAIL, "built the indexes of %s in %s", TABLE_NAME(table),
                   label_duration(clock_now() - began).text);
    return !entry->bytes || table->sequence || analyze(plan, connection, table, error);
}

/* One ALTER adds them all, so any one shows that an earlier run got this far. That a name is taken
 * would not: it may be another table's. */
static bool add_foreign_keys(struct plan *plan, const struct table_plan *entry, struct error *error)
{
    struct connection *connection = plan->target.control;
    const struct table *table = entry->table;
    uint64_t present = 0;
    if (plan->outcome->resumed && entry->stages.foreign_keys.size
        && !connection_number(connection, &present, error,
                              "SELECT COUNT(*) FROM information_schema.TABLE_CONSTRAINTS"
                              " WHERE TABLE_SCHEMA = %V AND TABLE_NAME = %V"
                              " AND CONSTRAINT_TYPE = 'FOREIGN KEY'",
                              table->database, table->name))
        return false;
    return present || ddl_alter(plan, connection, table, &entry->stages.foreign_keys, error);
}

bool tables_add_foreign_keys(struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->table_count; i++) {
        const struct table_plan *entry = &plan->tables[i];
        if (!add_foreign_keys(plan, entry, error))
            return error_context(error, "cannot add the foreign keys of %s",
                                 TABLE_NAME(entry->table));
    }
    return true;
}
