#include "base/catalog.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int compare_tables(const void *left, const void *right)
{
    const struct table *a = left, *b = right;
    int order = strcmp(a->database, b->database);
    return order ? order : strcmp(a->name, b->name);
}

void catalog_sort_tables(struct catalog *catalog)
{
    if (catalog->table_count)
        qsort(catalog->tables, catalog->table_count, sizeof *catalog->tables, compare_tables);
}

struct table *catalog_find_table(const struct catalog *catalog, const char *database,
                                 const char *name)
{
    struct table wanted = {.database = database, .name = name};
    if (!catalog->table_count)
        return NULL;
    return bsearch(&wanted, catalog->tables, catalog->table_count, sizeof wanted, compare_tables);
}

struct database *catalog_find_database(const struct catalog *catalog, const char *name)
{
    for (size_t i = 0; i < catalog->database_count; i++)
        if (string_equal(catalog->databases[i].name, name))
            return &catalog->databases[i];
    return NULL;
}

struct object *catalog_find_object(const struct catalog *catalog, enum object_kind kind,
                                   const char *database, const char *name)
{
    for (size_t i = 0; i < catalog->object_count; i++) {
        struct object *object = &catalog->objects[i];
        if (object->kind == kind && string_equal(object->name, name)
            && string_equal(object->database, database))
            return object;
    }
    return NULL;
}

void catalog_free(struct catalog *catalog)
{
    free(catalog->databases);
    free(catalog->tables);
    free(catalog->objects);
    strings_free(&catalog->left_out);
    arena_free(&catalog->arena);
    *catalog = (struct catalog){0};
}

const char *object_kind_name(enum object_kind kind)
{
    static const char *const names[OBJECT_KIND_COUNT] = {
        [OBJECT_ACCOUNT] = "account",
        [OBJECT_PACKAGE] = "package",
        [OBJECT_PACKAGE_BODY] = "package body",
        [OBJECT_FUNCTION] = "function",
        [OBJECT_PROCEDURE] = "procedure",
        [OBJECT_VIEW] = "view",
        [OBJECT_TRIGGER] = "trigger",
        [OBJECT_GRANT] = "grant",
        [OBJECT_EVENT] = "event",
    };
    return names[kind];
}

enum object_kind object_kind_of(struct text name)
{
    enum object_kind kind = 0;
    while (kind < OBJECT_KIND_COUNT && !text_is(name, object_kind_name(kind)))
        kind++;
    return kind;
}

const char *encoding_name(enum encoding encoding)
{
    static const char *const names[ENCODING_COUNT] = {
        [ENCODING_NUMBER] = "number", [ENCODING_FLOAT] = "float",
        [ENCODING_TIME] = "time",     [ENCODING_BYTES] = "bytes",
        [ENCODING_ASCII] = "ascii",   [ENCODING_BITS] = "bits",
        [ENCODING_ENUM] = "enum",     [ENCODING_ENUM_INDEX] = "enum-index",
        [ENCODING_JSON] = "json",     [ENCODING_ROW_END] = "row-end",
    };
    return names[encoding];
}

struct full_name full_name(const char *database, const char *name)
{
    struct full_name full;
    snprintf(full.text, sizeof full.text, "%s%s%s", database ? database : "", database ? "." : "",
             name);
    return full;
}
