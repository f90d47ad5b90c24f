#include "restore/room.h"

#include <stdlib.h>
#include <string.h>

#include "restore/existing.h"
#include "restore/objects.h"
#include "restore/privileges.h"

enum {
    TABLES_PER_DROP = 1000
};

bool room_create_databases(const struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->database_count; i++) {
        const struct database *database = &plan->catalog->databases[i];
        if (!catalog_find_database(&plan->existing, database->name)
            && !connection_execute(plan->target.control, database->definition, error))
            return error_context(error, "cannot create the database %s", database->name);
    }
    return true;
}

static bool settle_database(const struct plan *plan, const struct database *database,
                            struct error *error)
{
    struct buffer text = {0};
    bool ok = true;
    if (existing_database_differs(plan, database, &text)) {
        bool ours = plan_sets_database(plan, database->name);
        if (!ours)
            job_report(plan->job, REPORT_WARNING,
                       "the database %s exists and keeps its own settings: %s", database->name,
                       buffer_string(&text));
        buffer_clear(&text);
        buffer_format(&text, "ALTER%s",
                      database->definition.data + strcspn(database->definition.data, " "));
        ok = !ours || target_change(&plan->target, plan->target.control, buffer_text(&text), error);
    }
    buffer_free(&text);
    return ok || error_context(error, "cannot change the database %s", database->name);
}

bool room_settle_databases(const struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->database_count; i++)
        if (!settle_database(plan, &plan->catalog->databases[i], error))
            return false;
    return true;
}

struct dropping {
    struct plan *plan;
    struct buffer sql;
    size_t count;
    bool *listed; /* for each existing table, since an SQL file may define a name twice */
    bool changed;
};

/* One statement takes all its locks before it drops anything, so a table that is in use spares the
 * others. */
static bool flush_drops(struct dropping *dropping, struct error *error)
{
    struct target *target = &dropping->plan->target;
    if (dropping->count
        && !target_change(target, target->control, buffer_text(&dropping->sql), error))
        return error_context(error, "cannot drop the tables to be replaced");
    dropping->changed |= dropping->count > 0;
    dropping->count = 0;
    buffer_clear(&dropping->sql);
    return true;
}

static bool drop_if_there(struct dropping *dropping, const char *database, const char *name,
                          struct error *error)
{
    const struct table *table = existing_find_table(dropping->plan, database, name);
    if (!table || dropping->listed[table - dropping->plan->existing.tables])
        return true;
    dropping->listed[table - dropping->plan->existing.tables] = true;
    quote_format(&dropping->sql, "%S %T", dropping->count++ ? "," : "DROP TABLE IF EXISTS",
                 database, name);
    return dropping->count < TABLES_PER_DROP || flush_drops(dropping, error);
}

static bool drop_tables(struct dropping *dropping, struct error *error)
{
    const struct catalog *catalog = dropping->plan->catalog;
    bool ok = true;
    for (size_t i = 0; ok && i < catalog->table_count; i++)
        ok = drop_if_there(dropping, catalog->tables[i].database, catalog->tables[i].name, error);
    for (size_t i = 0; ok && i < catalog->object_count; i++)
        if (catalog->objects[i].kind == OBJECT_VIEW)
            ok = drop_if_there(dropping, catalog->objects[i].database, catalog->objects[i].name,
                               error);
    return ok && flush_drops(dropping, error);
}

static bool is_replaced(const struct plan *plan, const struct object *existing)
{
    const struct catalog *catalog = plan->catalog;
    for (size_t i = 0; i < catalog->object_count; i++)
        if (catalog->objects[i].kind == existing->kind && catalog->objects[i].definition.data
            && existing_find_object(plan, existing->kind, catalog->objects[i].database,
                                    catalog->objects[i].name)
                   == existing)
            return true;
    return existing->kind == OBJECT_VIEW
           && plan_restores_table(plan, existing->database, existing->name);
}

/* Only a DROP can tell whether the account may drop somebody else's object, so those go before any
 * table does. */
static bool drop_doubtful_objects(struct dropping *dropping, struct error *error)
{
    struct plan *plan = dropping->plan;
    struct catalog doubtful = {0};
    bool ok = privileges_list_doubtful(plan, &doubtful, error);
    for (size_t i = 0; ok && i < doubtful.object_count; i++) {
        const struct object *object = &doubtful.objects[i];
        if (!is_replaced(plan,
                         existing_find_object(plan, object->kind, object->database, object->name)))
            continue;
        ok = objects_drop(plan, plan->target.control, object->kind, object->database, object->name,
                          error)
             || error_context(error, "cannot drop the %s %s", object_kind_name(object->kind),
                              TABLE_NAME(object));
        dropping->changed |= ok;
    }
    catalog_free(&doubtful);
    return ok;
}

bool room_clear(struct plan *plan, bool *changed, struct error *error)
{
    struct dropping dropping = {
        .plan = plan, .listed = memory_new(plan->existing.table_count, sizeof *dropping.listed)};
    bool ok = drop_doubtful_objects(&dropping, error) && drop_tables(&dropping, error);
    *changed |= dropping.changed || ok;
    buffer_free(&dropping.sql);
    free(dropping.listed);
    return ok && objects_drop_events(plan, error);
}
