#include "verify/audit.h"

#include <stdlib.h>

#include "schema/table_definition.h"

enum {
    MOST_SHOWN = 100
};

/* Renames may have left the catalog unsorted. */
static bool has_all_rows(const struct catalog *catalog, const char *database, const char *name)
{
    for (size_t i = 0; i < catalog->table_count; i++) {
        const struct table *table = &catalog->tables[i];
        if (string_equal(table->name, name) && string_equal(table->database, database))
            return table->has_rows && !table->where;
    }
    return false;
}

/* As the servers have it, a row with a NULL anywhere in the key needs no parent. */
static bool count_orphans(struct connection *connection, const struct foreign_key *key,
                          struct orphan_count *count, struct error *error)
{
    struct buffer sql = {0};
    quote_format(&sql, "SELECT COUNT(*) FROM %T AS child WHERE ", count->database, count->table);
    for (size_t i = 0; i < key->column_count; i++)
        quote_format(&sql, "child.%N IS NOT NULL AND ", key->columns[i]);
    quote_format(&sql, "NOT EXISTS (SELECT 1 FROM %T AS parent", count->parent_database,
                 count->parent_table);
    for (size_t i = 0; i < key->column_count; i++)
        quote_format(&sql, " %S parent.%N = child.%N", i ? "AND" : "WHERE", key->parent_columns[i],
                     key->columns[i]);
    bool ok = connection_number(connection, &count->orphans, error, "%S)", buffer_string(&sql));
    buffer_free(&sql);
    return ok;
}

static bool audit_table(struct audit *audit, struct connection *connection,
                        const struct catalog *catalog, const struct table *table,
                        struct error *error)
{
    struct foreign_key *keys = NULL;
    size_t key_count = 0;
    bool ok =
        table_definition_foreign_keys(table->definition, &audit->arena, &keys, &key_count, error);
    for (size_t i = 0; ok && i < key_count; i++) {
        struct orphan_count *count = ARRAY_ADD(audit->keys, audit->key_count);
        count->database = arena_string(&audit->arena, table->database);
        count->table = arena_string(&audit->arena, table->name);
        count->key = keys[i].name;
        count->parent_database =
            keys[i].parent_database ? keys[i].parent_database : count->database;
        count->parent_table = keys[i].parent_table;
        count->counted = has_all_rows(catalog, count->parent_database, count->parent_table);
        ok = !count->counted || count_orphans(connection, &keys[i], count, error);
    }
    return ok || error_context(error, "cannot count the orphans in %s", TABLE_NAME(table));
}

bool audit_foreign_keys(struct audit *audit, struct connection *connection,
                        const struct catalog *catalog, struct error *error)
{
    for (size_t i = 0; i < catalog->table_count; i++)
        if (!audit_table(audit, connection, catalog, &catalog->tables[i], error))
            return false;
    return true;
}

static bool is_true(struct text value)
{
    char *end = NULL;
    double number = value.data ? strtod(value.data, &end) : 0;
    return (number < 0 || number > 0) && end == value.data + value.size;
}

static void judge(const struct result *result, struct buffer *failure)
{
    if (result->names.count != 1)
        buffer_format(failure, "it gave %zu columns, not one", result->names.count);
    else if (!result->row_count)
        buffer_add_string(failure, "it gave no row");
    for (size_t row = 0; !failure->size && row < result->row_count; row++) {
        struct text value = result_text(result, row, 0);
        if (is_true(value))
            continue;
        buffer_format(failure, "it gave %.*s", MOST_SHOWN, value.data ? value.data : "NULL");
        if (result->row_count > 1)
            buffer_format(failure, " in row %zu", row + 1);
    }
}

/* There may be several statements, or a CALL: every answer among them counts. */
static bool try_assertion(struct connection *connection, const char *sql, struct buffer *failure,
                          struct error *error)
{
    struct result result = {0};
    bool ok = connection_send(connection, text_of(sql), error), answered = false;
    while (ok && connection_has_more(connection)) {
        ok = connection_receive(connection, &result, error);
        if (ok && result.names.count && !failure->size)
            judge(&result, failure);
        answered = answered || result.names.count;
    }
    result_free(&result);
    if (!failure->size && !(ok && answered))
        buffer_add_string(failure, ok ? "it is not a query" : error->message);
    return ok || !server_error_is_fatal(error);
}

bool audit_assertions(struct audit *audit, struct connection *connection,
                      const struct catalog *catalog, const struct strings *queries,
                      struct error *error)
{
    struct buffer failure = {0};
    bool ok = connection_run(connection, error, "SET SESSION TRANSACTION READ ONLY")
              && (catalog->database_count != 1
                  || connection_run(connection, error, "USE %N", catalog->databases[0].name));
    for (size_t i = 0; ok && i < queries->count; i++) {
        buffer_clear(&failure);
        ok = try_assertion(connection, queries->items[i], &failure, error);
        *ARRAY_ADD(audit->assertions, audit->assertion_count) = (struct assertion){
            arena_string(&audit->arena, queries->items[i]),
            failure.size ? arena_string(&audit->arena, buffer_string(&failure)) : NULL};
    }
    buffer_free(&failure);
    return ok;
}

void audit_free(struct audit *audit)
{
    free(audit->keys);
    free(audit->assertions);
    arena_free(&audit->arena);
    *audit = (struct audit){0};
}
