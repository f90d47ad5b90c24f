#include "restore/tables.h"

#include <string.h>

#include "base/clock.h"
#include "base/label.h"
#include "restore/ddl.h"
#include "restore/existing.h"
#include "restore/objects.h"
#include "restore/resume.h"
#include "restore/wide_numbers.h"
#include "schema/foreign_key_health.h"
#include "schema/lost_sequences.h"
#include "server/catalog_reader.h"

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

static void note_doubt(void *context, const struct table *table, const char *key, const char *fault)
{
    (void)key, (void)fault;
    struct plan *plan = context;
    plan->tables[table - plan->catalog->tables].doubtful_keys = true;
}

/* A default may use a sequence. MariaDB takes a foreign key that does not fit its parent only while
 * the parent is not there. */
static bool comes_early(const struct plan *plan, const struct table_plan *entry)
{
    return entry->doubtful_keys && plan->target.server->identity.mariadb;
}

static bool create_if_sequence(struct plan *plan, struct connection *connection,
                               struct table_plan *entry, struct error *error)
{
    return !entry->table->sequence || ddl_create(plan, connection, entry, error);
}

static bool create_if_early(struct plan *plan, struct connection *connection,
                            struct table_plan *entry, struct error *error)
{
    return !comes_early(plan, entry) || ddl_create(plan, connection, entry, error);
}

static bool create_if_ordinary(struct plan *plan, struct connection *connection,
                               struct table_plan *entry, struct error *error)
{
    return entry->table->sequence || comes_early(plan, entry)
           || ddl_create(plan, connection, entry, error);
}

/* A table whose default uses a sequence that was gone from the source can be created and loaded
 * only while something stands in for that. */
#define STAND_IN "Stands in during a snapdump restore"

static bool add_stand_in(void *context, const struct table *user, const char *database,
                         const char *name, struct error *error)
{
    (void)user;
    const struct plan *plan = context;
    return connection_run(plan->target.control, error,
                          "CREATE SEQUENCE IF NOT EXISTS %T COMMENT '" STAND_IN "'", database, name)
           || missing_is_refusal(error);
}

static bool drop_stand_in(void *context, const struct table *user, const char *database,
                          const char *name, struct error *error)
{
    (void)user;
    struct plan *plan = context;
    uint64_t ours = 0;
    return connection_number(
               plan->target.control, &ours, error,
               "SELECT COUNT(*) FROM information_schema.TABLES WHERE TABLE_SCHEMA = %V"
               " AND TABLE_NAME = %V AND TABLE_COMMENT = '" STAND_IN "'",
               database, name)
           && (!ours
               || ddl_drop(plan, plan->target.control,
                           &(struct table){.database = database, .name = name}, error));
}

/* The detours for these keys are safe only before the rows, and on one table at a time. */
static bool add_doubtful_keys(struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->table_count; i++) {
        const struct table_plan *entry = &plan->tables[i];
        if (entry->doubtful_keys && entry->lacks_keys && !entry->absent
            && !ddl_complete(plan, plan->target.control, entry->table, true, error))
            return error_context(error, "%s", TABLE_NAME(entry->table));
    }
    return true;
}

static bool create_tables(struct plan *plan, struct error *error)
{
    return lost_sequences_visit(plan->catalog, add_stand_in, plan, error)
           && plan_for_each_table(plan, create_if_sequence, error)
           && plan_for_each_table(plan, create_if_early, error)
           && plan_for_each_table(plan, create_if_ordinary, error)
           && add_doubtful_keys(plan, error);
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
    foreign_key_health_survey(plan->catalog, note_doubt, plan);
    if (journal_has(&plan->journal, JOURNAL_TABLES_READY, 0))
        return (data_only || lost_sequences_visit(plan->catalog, add_stand_in, plan, error))
               && objects_set_triggers_aside(plan, error) && resume_settle(plan, error);
    if (!plan->outcome->resumed && !journal_create(&plan->journal, control, error))
        return false;
    bool ok = data_only ? objects_set_triggers_aside(plan, error)
                              && (!plan->options->overwrite
                                  || plan_for_each_table(plan, ddl_empty, error))
                        : drop_tables(plan, error) && objects_drop_events(plan, error)
                              && create_tables(plan, error);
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

/* Whether only the server can tell what the table still lacks. */
static bool must_look(const struct plan *plan, const struct table_plan *entry)
{
    return !plan->options->data_only && (plan->outcome->resumed || entry->lacks_keys);
}

bool tables_complete(struct plan *plan, struct connection *connection, struct table_plan *entry,
                     struct error *error)
{
    const struct table *table = entry->table;
    double began = clock_now();
    if (entry->failed)
        return true;
    if (!table->transactional && !journal_has(&plan->journal, table->position, JOURNAL_TABLE_LOADED)
        && !journal_add(&plan->journal, connection, "", table->position, JOURNAL_TABLE_LOADED,
                        error))
        return false;
    if (!(must_look(plan, entry) ? ddl_complete(plan, connection, table, false, error)
                                 : ddl_add(plan, connection, table, &entry->stages.indexes, error)))
        return error_context(error, "cannot build its indexes");
    if (entry->stages.indexes.size)
        job_report(plan->job, REPORT_DETAIL, "built the indexes of %s in %s", TABLE_NAME(table),
                   label_duration(clock_now() - began).text);
    return !entry->bytes || table->sequence || analyze(plan, connection, table, error);
}

static bool add_foreign_keys(struct plan *plan, const struct table_plan *entry, struct error *error)
{
    struct connection *connection = plan->target.control;
    if (entry->failed || engine_holds_no_rows(entry->table->engine))
        return true;
    if (must_look(plan, entry))
        return wide_numbers_narrow(plan, connection, entry->table, error)
               && ddl_complete(plan, connection, entry->table, true, error);
    return ddl_add(plan, connection, entry->table, &entry->stages.foreign_keys, error);
}

static void excuse(void *context, const struct table *table, const char *key, const char *fault)
{
    struct plan *plan = context;
    if (fault)
        missing_excuse_foreign_key(&plan->outcome->missing, plan->job, table->database, table->name,
                                   key);
}

bool tables_add_foreign_keys(struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->table_count; i++) {
        const struct table_plan *entry = &plan->tables[i];
        if (!add_foreign_keys(plan, entry, error))
            return error_context(error, "cannot add the foreign keys of %s",
                                 TABLE_NAME(entry->table));
    }
    if (plan->outcome->missing.count)
        foreign_key_health_survey(plan->catalog, excuse, plan);
    return lost_sequences_visit(plan->catalog, drop_stand_in, plan, error);
}
