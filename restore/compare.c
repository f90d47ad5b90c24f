#include "restore/compare.h"

#include "schema/lossy_text.h"
#include "server/catalog_reader.h"

/* Events are still disabled, and so differ by design. */
static bool is_compared(const struct object *object)
{
    return object->database && !object->problem && object->kind != OBJECT_EVENT;
}

/* On a session of its own, since what a server shows depends on the default database. */
static bool read_back(const struct plan *plan, struct catalog *found, struct error *error)
{
    const struct catalog *catalog = plan->catalog;
    for (size_t i = 0; i < catalog->table_count; i++)
        *ARRAY_ADD(found->tables, found->table_count) = (struct table){
            .database = catalog->tables[i].database, .name = catalog->tables[i].name};
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        if (is_compared(object))
            *ARRAY_ADD(found->objects, found->object_count) = (struct object){
                object->kind, object->database, object->name, .table = object->table};
    }
    struct connection *connection = server_connect(plan->target.server, plan->job, error);
    bool ok = connection && catalog_read_definitions(connection, found, NULL, error)
              && catalog_read_objects(connection, &(struct contents){0}, found, error);
    connection_close(connection);
    return ok;
}

static void note(const struct plan *plan, const char *kind, const char *name, struct buffer *how,
                 struct strings *differences)
{
    if (plan->comparison == COMPARE_SAME_SERVER)
        strings_take(differences, memory_format("the %s %s came out differently: %s", kind, name,
                                                buffer_string(how)));
    else
        job_report(plan->job, REPORT_WARNING, "the target shows the %s %s differently: %s", kind,
                   name, buffer_string(how));
    buffer_clear(how);
}

bool compare_restored(const struct plan *plan, struct strings *differences, struct error *error)
{
    const struct catalog *catalog = plan->catalog;
    struct catalog found = {0};
    struct buffer how = {0};
    bool ok = read_back(plan, &found, error);
    for (size_t i = 0; ok && i < catalog->table_count; i++) {
        struct text meant = catalog->tables[i].definition;
        struct text shown = lossy_text_adopt(found.tables[i].definition, meant, &found.arena);
        if (!definition_compare_tables(meant, shown, plan->comparison, &how))
            note(plan, "table", TABLE_NAME(&catalog->tables[i]), &how, differences);
    }
    for (size_t i = 0, next = 0; ok && i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        if (is_compared(object)
            && !definition_compare_objects(object, &found.objects[next++], plan->comparison, &how))
            note(plan, object_kind_name(object->kind), TABLE_NAME(object), &how, differences);
    }
    buffer_free(&how);
    catalog_free(&found);
    return ok;
}
