#include "restore/tables.h"

#include <string.h>

#include "base/clock.h"
#include "base/label.h"
#include "restore/ddl.h"
#include "restore/objects.h"
#include "restore/resume.h"
#include "restore/room.h"

/* A journal that no drop has followed would only stand in the next run's way. */
static bool clear_room(struct plan *plan, struct error *error)
{
    bool changed = false;
    if (room_clear(plan, &changed, error))
        return room_settle_databases(plan, error);
    struct error ignored; /* the first error is the one to tell */
    if (changed || plan->journal.state != JOURNAL_ABSENT)
        return false;
    journal_remove(&plan->journal, plan->target.control, &ignored);
    return !*error->hint && error_hint(error, "nothing was changed");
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
    if (!objects_reset_collations(plan, error)
        || !(data_only || room_create_databases(plan, error)))
        return false;
    if (journal_has(&plan->journal, JOURNAL_TABLES_READY, 0))
        return (data_only || room_settle_databases(plan, error))
               && objects_set_triggers_aside(plan, error)
               && plan_for_each_table(plan, resume_settle, error);
    if (!plan->outcome->resumed && !journal_create(&plan->journal, control, error))
        return false;
    bool ok =
        data_only
            ? objects_set_triggers_aside(plan, error)
                  && (!plan->options->overwrite || plan_for_each_table(plan, ddl_empty, error))
            : clear_room(plan, error) && plan_for_each_table(plan, create_if_sequence, error)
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
