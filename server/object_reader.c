/* The part of catalog_reader.h that reads views, routines, triggers and events. */
#include "server/batch.h"
#include "server/catalog_reader.h"

struct reading {
    struct connection *connection;
    struct catalog *catalog;
};

static bool add_objects(struct reading *reading, const char *database, const char *query,
                        struct error *error)
{
    struct catalog *catalog = reading->catalog;
    struct result found = {0};
    bool ok = connection_query(reading->connection, &found, error, query, database);
    for (size_t i = 0; ok && i < found.row_count; i++) {
        struct text kind_name = result_text(&found, i, 0);
        const char *name = result_string(&found, i, 1), *table = result_string(&found, i, 2);
        /* Some servers compare these names without regard to case. */
        if (!string_equal(result_string(&found, i, 3), database)
            || (table && !catalog_find_table(catalog, database, table)))
            continue;
        enum object_kind kind = object_kind_of(kind_name);
        if (kind == OBJECT_KIND_COUNT)
            ok = error_set(error, ERROR_FAILED, "%s is a %s, which snapdump does not know",
                           full_name(database, name).text, kind_name.data);
        else
            *ARRAY_ADD(catalog->objects, catalog->object_count) =
                (struct object){kind, database, arena_string(&catalog->arena, name),
                                .table = arena_string(&catalog->arena, table)};
    }
    result_free(&found);
    return ok;
}

static bool list_objects(struct reading *reading, const struct contents *contents,
                         const char *database, struct error *error)
{
    static const char routines[] =
        "SELECT ROUTINE_TYPE, ROUTINE_NAME, NULL, ROUTINE_SCHEMA FROM information_schema.ROUTINES"
        " WHERE ROUTINE_SCHEMA = %V ORDER BY 1, 2";
    static const char triggers[] =
        "SELECT 'TRIGGER', TRIGGER_NAME, EVENT_OBJECT_TABLE, EVENT_OBJECT_SCHEMA"
        " FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = %V"
        " ORDER BY CAST(EVENT_OBJECT_TABLE AS BINARY), ACTION_ORDER, TRIGGER_NAME";
    static const char events[] =
        "SELECT 'EVENT', EVENT_NAME, NULL, EVENT_SCHEMA FROM information_schema.EVENTS"
        " WHERE EVENT_SCHEMA = %V ORDER BY 2";
    return ((!contents->routines || add_objects(reading, database, routines, error))
            && (!contents->triggers || add_objects(reading, database, triggers, error))
            && (!contents->events || add_objects(reading, database, events, error)))
           || error_context(error, "cannot list the routines, triggers and events of %s", database);
}

static void compose_object(void *context, size_t i, struct buffer *sql)
{
    const struct object *object = &((struct reading *)context)->catalog->objects[i];
    if (object->database)
        quote_format(sql, "SHOW CREATE %S %T", object_kind_name(object->kind), object->database,
                     object->name);
}

static void take_session(struct object *object, struct arena *arena, const struct result *result)
{
    object->sql_mode = arena_string(arena, RESULT_FIELD(result, 0, "sql_mode"));
    object->charset = arena_string(arena, RESULT_FIELD(result, 0, "character_set_client"));
    object->collation = arena_string(arena, RESULT_FIELD(result, 0, "collation_connection"));
    object->database_collation = arena_string(arena, RESULT_FIELD(result, 0, "Database Collation"));
    object->time_zone = arena_string(arena, RESULT_FIELD(result, 0, "time_zone"));
}

/* An error that says that the view is broken, rather than gone, hidden or locked. */
static bool is_broken_view(const struct object *object, const struct error *error)
{
    return object->kind == OBJECT_VIEW && !server_error_is_denial(error)
           && !server_error_is_race(error);
}

static bool take_object(void *context, size_t i, const struct result *result, struct error *error)
{
    struct reading *reading = context;
    struct arena *arena = &reading->catalog->arena;
    struct object *object = &reading->catalog->objects[i];
    const char *kind = object_kind_name(object->kind);
    if (!result && is_broken_view(object, error)) {
        object->problem = arena_string(arena, error->message);
        return true;
    }
    if (!result)
        return error_context(error, "cannot read the %s %s", kind, TABLE_NAME(object));
    size_t column = RESULT_COLUMN(result, "Create View", "Create Function", "Create Procedure",
                                  "Create Package", "Create Package Body", "Create Event",
                                  "SQL Original Statement");
    object->definition = text_copy(arena, result_text(result, 0, column));
    if (!object->definition.size) {
        error_set(error, ERROR_FAILED, "the text of the %s %s is hidden from this account", kind,
                  TABLE_NAME(object));
        error->server_code = SERVER_PRIVILEGE_NEEDED;
        return false;
    }
    take_session(object, arena, result);
    if (object->kind == OBJECT_VIEW && connection_warning_count(reading->connection))
        object->problem = ""; /* examine_view finds the words */
    return true;
}

/* Asks again, alone, to hear the server's warning. */
static bool ask_for_problem(struct reading *reading, struct object *view, struct result *result,
                            struct error *error)
{
    if (!connection_run(reading->connection, error, "SHOW CREATE VIEW %T", view->database,
                        view->name)
        || !connection_query(reading->connection, result, error, "SHOW WARNINGS"))
        return false;
    enum {
        INVALID_VIEW = 1356,
        UNKNOWN_DEFINER = 1449
    };
    view->problem = NULL;
    for (size_t i = 0; i < result->row_count && !view->problem; i++) {
        uint64_t code = result_number(result, i, 1);
        if (code == INVALID_VIEW || code == UNKNOWN_DEFINER)
            view->problem = arena_string(&reading->catalog->arena, result_string(result, i, 2));
    }
    return true;
}

/* Where SHOW CREATE VIEW fails, the information schema may still have the view's parts. */
static bool rebuild_view(struct reading *reading, struct object *view, struct result *result,
                         struct error *error)
{
    if (!connection_query(
            reading->connection, result, error,
            "SELECT SECURITY_TYPE, VIEW_DEFINITION, COLLATION_CONNECTION"
            " FROM information_schema.VIEWS WHERE TABLE_SCHEMA = %V AND TABLE_NAME = %V",
            view->database, view->name))
        return false;
    if (!result_text(result, 0, 1).size)
        return true;
    struct buffer sql = {0};
    quote_format(&sql, "CREATE SQL SECURITY %S VIEW %T AS %S", result_string(result, 0, 0),
                 view->database, view->name, result_string(result, 0, 1));
    view->definition = text_copy(&reading->catalog->arena, buffer_text(&sql));
    take_session(view, &reading->catalog->arena, result);
    view->charset = "utf8mb4";
    buffer_free(&sql);
    return true;
}

static bool examine_view(struct reading *reading, struct object *view, struct error *error)
{
    struct result result = {0};
    bool ok = view->definition.data ? ask_for_problem(reading, view, &result, error)
                                    : rebuild_view(reading, view, &result, error);
    result_free(&result);
    return ok || error_context(error, "cannot read the view %s", TABLE_NAME(view));
}

bool catalog_list_objects(struct connection *connection, const struct contents *contents,
                          struct catalog *catalog, struct error *error)
{
    struct reading reading = {connection, catalog};
    for (size_t i = 0; i < catalog->database_count; i++)
        if (!list_objects(&reading, contents, catalog->databases[i].name, error))
            return false;
    return true;
}

bool catalog_read_objects(struct connection *connection, const struct contents *contents,
                          struct catalog *catalog, struct error *error)
{
    struct reading reading = {connection, catalog};
    if (!catalog_list_objects(connection, contents, catalog, error))
        return false;
    struct batch batch = {catalog->object_count, compose_object, take_object, &reading};
    if (!batch_run(connection, &batch, error))
        return false;
    for (size_t i = 0; i < catalog->object_count; i++)
        if (catalog->objects[i].problem && !examine_view(&reading, &catalog->objects[i], error))
            return false;
    return true;
}
