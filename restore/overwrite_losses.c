#include "restore/overwrite_losses.h"

#include "restore/existing.h"

static void warn_of_lost_rows(const struct plan *plan, const struct table *table)
{
    const struct table *existing = existing_find_table(plan, table->database, table->name);
    if (!existing || !existing->has_rows || plan->options->no_data)
        return;
    if (table->has_rows ? table->where != NULL : !plan->options->data_only)
        job_report(plan->job, REPORT_WARNING,
                   "--overwrite removes all rows of %s, and the backup has %s%s", TABLE_NAME(table),
                   table->has_rows ? "only those where " : "none",
                   table->has_rows ? table->where : "");
}

static void warn_of_lost_trigger(const struct plan *plan, const struct object *existing)
{
    if (existing->table && plan_restores_table(plan, existing->database, existing->table)
        && !catalog_find_object(plan->catalog, OBJECT_TRIGGER, existing->database, existing->name))
        job_report(plan->job, REPORT_WARNING,
                   "--overwrite drops the trigger %s with its table, and the backup lacks it",
                   TABLE_NAME(existing));
}

/* A server revokes the grants on a routine that is dropped, though not those on a table. */
static bool warn_of_lost_grants(const struct plan *plan, const struct object *object,
                                struct error *error)
{
    if (object->kind < OBJECT_PACKAGE || object->kind > OBJECT_PROCEDURE || plan->options->users
        || !existing_find_object(plan, object->kind, object->database, object->name))
        return true;
    struct result holders = {0};
    bool ok =
        connection_query(plan->target.control, &holders, error,
                         "SELECT User, Host FROM mysql.procs_priv WHERE @@automatic_sp_privileges"
                         " AND Db = %V AND Routine_name = %V AND Routine_type = UPPER(%V)",
                         object->database, object->name, object_kind_name(object->kind));
    for (size_t i = 0; i < holders.row_count; i++)
        job_report(plan->job, REPORT_WARNING,
                   "%s@%s loses its grants on the %s %s when that is replaced: grant them again",
                   result_string(&holders, i, 0), result_string(&holders, i, 1),
                   object_kind_name(object->kind), TABLE_NAME(object));
    result_free(&holders);
    return ok || !server_error_is_fatal(error); /* this account may not read them */
}

bool overwrite_losses_warn(const struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->table_count; i++)
        warn_of_lost_rows(plan, &plan->catalog->tables[i]);
    if (plan->options->data_only)
        return true;
    for (size_t i = 0; i < plan->existing.object_count; i++)
        warn_of_lost_trigger(plan, &plan->existing.objects[i]);
    for (size_t i = 0; i < plan->catalog->object_count; i++)
        if (!warn_of_lost_grants(plan, &plan->catalog->objects[i], error))
            return false;
    return true;
}
