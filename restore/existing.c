#include "restore/existing.h"

#include "base/name.h"
#include "server/catalog_reader.h"

static void respell(const struct catalog *catalog, const char **database)
{
    for (size_t i = 0; i < catalog->database_count; i++)
        if (name_equal(*database, catalog->databases[i].name, true))
            *database = catalog->databases[i].name;
}

/* A target that ignores case lists the backup's databases in a spelling of its own. */
static void respell_databases(const struct catalog *catalog, struct catalog *existing)
{
    for (size_t i = 0; i < existing->database_count; i++)
        respell(catalog, &existing->databases[i].name);
    for (size_t i = 0; i < existing->object_count; i++)
        respell(catalog, &existing->objects[i].database);
}

bool existing_read(struct plan *plan, struct error *error)
{
    const struct catalog *catalog = plan->catalog;
    struct selection selection = {
        .contents = {.triggers = true, .routines = !plan->manifest, .events = !plan->manifest},
        .allow_missing = true};
    for (size_t i = 0; i < catalog->database_count; i++)
        strings_add(&selection.databases, catalog->databases[i].name);
    for (size_t i = 0; i < catalog->object_count; i++)
        *(catalog->objects[i].kind == OBJECT_EVENT ? &selection.contents.events
                                                   : &selection.contents.routines) = true;
    bool ok =
        catalog_list(plan->target.server, plan->target.control, &selection, 0, &plan->existing,
                     error)
        && catalog_list_objects(plan->target.control, &selection.contents, &plan->existing, error);
    if (plan->target.server->identity.lower_case_table_names)
        respell_databases(catalog, &plan->existing);
    selection_free(&selection);
    return ok;
}

const struct table *existing_find_table(const struct plan *plan, const char *database,
                                        const char *name)
{
    const struct catalog *existing = &plan->existing;
    const struct table *table = catalog_find_table(existing, database, name);
    bool folds = plan->target.server->identity.lower_case_table_names;
    for (size_t i = 0; folds && !table && i < existing->table_count; i++)
        if (plan_same_name(plan, existing->tables[i].name, name)
            && plan_same_name(plan, existing->tables[i].database, database))
            table = &existing->tables[i];
    return table;
}

const struct object *existing_find_object(const struct plan *plan, enum object_kind kind,
                                          const char *database, const char *name)
{
    bool any_case = server_identity_ignores_case(&plan->target.server->identity, kind);
    for (size_t i = 0; database && i < plan->existing.object_count; i++) {
        const struct object *object = &plan->existing.objects[i];
        if (object->kind == kind && plan_same_name(plan, object->database, database)
            && name_equal(object->name, name, any_case))
            return object;
    }
    return NULL;
}

bool existing_database_differs(const struct plan *plan, const struct database *database,
                               struct buffer *how)
{
    const struct database *existing = catalog_find_database(&plan->existing, database->name);
    return existing && database->definition.data
           && !definition_compare_databases(database->definition, existing->definition, how);
}
