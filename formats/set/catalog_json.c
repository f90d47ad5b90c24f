#include "formats/set/catalog_json.h"

#include <string.h>

#include "formats/set/document.h"

static json_t *table_to_json(const struct table *table)
{
    json_t *columns = json_array(), *key = json_array();
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        json_array_append_new(columns,
                              json_pack("{so ss ss}", "name", document_string(column->name), "type",
                                        column->type, "encoding", encoding_name(column->encoding)));
    }
    for (size_t i = 0; i < table->key_count; i++)
        json_array_append_new(key, document_number(table->key[i]));
    return json_pack(
        "{so so so sb sb sb sb so so so so so so}", "database", document_string(table->database),
        "name", document_string(table->name), "engine", document_string(table->engine), "sequence",
        table->sequence, "transactional", table->transactional, "history", table->history,
        "has_rows", table->has_rows, "where", document_string(table->where), "estimated_bytes",
        document_number(table->estimated_bytes), "definition", document_text(table->definition),
        "columns", columns, "key_name", document_string(table->key_name), "key", key);
}

static json_t *object_to_json(const struct object *object)
{
    return json_pack(
        "{ss so so so so so so so so so so}", "kind", object_kind_name(object->kind), "database",
        document_string(object->database), "name", document_string(object->name), "table",
        document_string(object->table), "definition", document_text(object->definition), "sql_mode",
        document_string(object->sql_mode), "charset", document_string(object->charset), "collation",
        document_string(object->collation), "database_collation",
        document_string(object->database_collation), "time_zone",
        document_string(object->time_zone), "problem", document_string(object->problem));
}

void catalog_to_json(const struct catalog *catalog, struct buffer *out)
{
    document_begin(out, json_object());
    document_begin_list(out, "databases");
    for (size_t i = 0; i < catalog->database_count; i++) {
        const struct database *database = &catalog->databases[i];
        document_add(out,
                     json_pack("{so sb so}", "name", document_string(database->name), "whole",
                               database->whole, "definition", document_text(database->definition)));
    }
    document_end_list(out);
    document_begin_list(out, "tables");
    for (size_t i = 0; i < catalog->table_count; i++)
        document_add(out, table_to_json(&catalog->tables[i]));
    document_end_list(out);
    document_begin_list(out, "objects");
    for (size_t i = 0; i < catalog->object_count; i++)
        document_add(out, object_to_json(&catalog->objects[i]));
    document_end_list(out);
    document_end(out);
}

static struct text read_definition(struct fields *fields)
{
    struct text definition = fields_text(fields, "definition");
    fields_require(fields, "definition", definition.size > 0);
    return definition;
}

static void read_database(void *context, struct fields *fields)
{
    struct catalog *catalog = context;
    struct database *database = ARRAY_ADD(catalog->databases, catalog->database_count);
    database->name = fields_string(fields, "name");
    database->whole = fields_flag(fields, "whole");
    database->definition = read_definition(fields);
}

static void read_columns(struct table *table, struct fields *outer)
{
    const json_t *columns = fields_array(outer, "columns");
    table->column_count = json_array_size(columns);
    table->columns = arena_new(outer->arena, table->column_count, sizeof *table->columns);
    for (size_t i = 0; i < table->column_count; i++) {
        struct fields fields = fields_of(outer, json_array_get(columns, i));
        struct column *column = &table->columns[i];
        column->name = fields_string(&fields, "name");
        column->type = fields_string(&fields, "type");
        const char *name = json_string_value(json_object_get(fields.object, "encoding"));
        while (column->encoding < ENCODING_COUNT
               && !string_equal(encoding_name(column->encoding), name))
            column->encoding++;
        fields_require(&fields, "encoding", column->encoding < ENCODING_COUNT);
        fields_join(outer, &fields);
    }
}

static void read_key(struct table *table, struct fields *fields)
{
    const json_t *key = fields_array(fields, "key");
    table->key_name = fields_optional(fields, "key_name");
    table->key_count = json_array_size(key);
    table->key = arena_new(fields->arena, table->key_count, sizeof *table->key);
    fields_require(fields, "key_name", table->key_name || !table->key_count);
    for (size_t i = 0; i < table->key_count; i++) {
        const json_t *position = json_array_get(key, i);
        table->key[i] = (size_t)json_integer_value(position);
        fields_require(fields, "key",
                       json_is_integer(position) && table->key[i] < table->column_count);
    }
}

static void read_table(void *context, struct fields *fields)
{
    struct catalog *catalog = context;
    struct table *table = ARRAY_ADD(catalog->tables, catalog->table_count);
    table->position = catalog->table_count - 1;
    table->database = fields_string(fields, "database");
    table->name = fields_string(fields, "name");
    table->engine = fields_string(fields, "engine");
    table->sequence = fields_flag(fields, "sequence");
    table->transactional = fields_flag(fields, "transactional");
    table->history = fields_flag(fields, "history");
    table->has_rows = fields_flag(fields, "has_rows");
    table->where = fields_optional(fields, "where");
    table->estimated_bytes = fields_number(fields, "estimated_bytes");
    table->definition = read_definition(fields);
    read_columns(table, fields);
    read_key(table, fields);
    fields_require(fields, "database", catalog_find_database(catalog, table->database));
    if (catalog->table_count > 1) {
        int order = strcmp(table[-1].database, table->database);
        fields_require(fields, "name", (order ? order : strcmp(table[-1].name, table->name)) < 0);
    }
}

static void read_object(void *context, struct fields *fields)
{
    struct catalog *catalog = context;
    struct object *object = ARRAY_ADD(catalog->objects, catalog->object_count);
    const char *kind = fields_string(fields, "kind");
    while (object->kind < OBJECT_KIND_COUNT && !string_equal(object_kind_name(object->kind), kind))
        object->kind++;
    fields_require(fields, "kind", object->kind < OBJECT_KIND_COUNT);
    object->database = fields_optional(fields, "database");
    object->name = fields_string(fields, "name");
    object->table = fields_optional(fields, "table");
    object->sql_mode = fields_optional(fields, "sql_mode");
    object->charset = fields_optional(fields, "charset");
    object->collation = fields_optional(fields, "collation");
    object->database_collation = fields_optional(fields, "database_collation");
    object->time_zone = fields_optional(fields, "time_zone");
    object->problem = fields_optional(fields, "problem");
    object->definition =
        object->problem ? fields_text(fields, "definition") : read_definition(fields);
    bool global = object->kind == OBJECT_ACCOUNT || object->kind == OBJECT_GRANT;
    fields_require(fields, "database",
                   global ? !object->database
                          : catalog_find_database(catalog, object->database) != NULL);
    fields_require(fields, "table", (object->kind == OBJECT_TRIGGER) == (object->table != NULL));
}

bool catalog_from_json(struct catalog *catalog, struct text text, struct error *error)
{
    static const struct document_list lists[] = {
        {"databases", read_database}, {"tables", read_table}, {"objects", read_object}};
    json_t *rest = document_read(text, lists, COUNT_OF(lists), &catalog->arena, catalog, error);
    bool ok = rest != NULL;
    json_decref(rest);
    return ok;
}
