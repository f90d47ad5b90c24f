#include "restore/inbound_keys.h"

#include <stdlib.h>

#define CHILD STAND_IN_PREFIX "000000000001"

enum {
    NAME,
    DATABASE,
    TABLE,
    PARENT_DATABASE,
    PARENT_TABLE,
    COLUMN,
    PARENT_COLUMN,
    POSITION
};

/* Without a dictionary a server opens every table that it lists the keys of. InnoDB may be able to
 * tell that no key crosses from one database to another. */
static bool narrow_search(const struct plan *plan, struct buffer *condition, struct error *error)
{
    uint64_t crossing = 0;
    if (server_identity_has_dictionary(&plan->target.server->identity))
        return true;
    if (!connection_number(plan->target.control, &crossing, error,
                           "SELECT COUNT(*) FROM information_schema.INNODB_SYS_FOREIGN WHERE"
                           " CAST(SUBSTRING_INDEX(FOR_NAME, '/', 1) AS BINARY)"
                           " <> SUBSTRING_INDEX(REF_NAME, '/', 1)"))
        return !server_error_is_fatal(error);
    if (crossing)
        return true;
    buffer_add_string(condition, " AND TABLE_SCHEMA IN (''");
    for (size_t i = 0; i < plan->catalog->database_count; i++)
        quote_format(condition, ", %V", plan->catalog->databases[i].name);
    buffer_add_byte(condition, ')');
    return true;
}

bool inbound_keys_read(struct inbound_keys *keys, const struct plan *plan, struct error *error)
{
    struct result *rows = &keys->columns;
    struct buffer condition = {0};
    bool ok =
        narrow_search(plan, &condition, error)
        && connection_query(
            plan->target.control, rows, error,
            "SELECT CONSTRAINT_NAME, TABLE_SCHEMA, TABLE_NAME, REFERENCED_TABLE_SCHEMA,"
            " REFERENCED_TABLE_NAME, COLUMN_NAME, REFERENCED_COLUMN_NAME, ORDINAL_POSITION"
            " FROM information_schema.KEY_COLUMN_USAGE WHERE REFERENCED_TABLE_NAME IS NOT NULL%S"
            " ORDER BY CAST(TABLE_SCHEMA AS BINARY), CAST(TABLE_NAME AS BINARY),"
            " CAST(CONSTRAINT_NAME AS BINARY), ORDINAL_POSITION",
            buffer_string(&condition));
    buffer_free(&condition);
    if (!ok)
        return error_context(error, "cannot list the target's foreign keys");
    for (size_t row = 0, end; row < rows->row_count; row = end) {
        for (end = row + 1; result_number(rows, end, POSITION) > 1;)
            end++;
        struct inbound_key key = {result_string(rows, row, NAME),
                                  result_string(rows, row, DATABASE),
                                  result_string(rows, row, TABLE),
                                  result_string(rows, row, PARENT_DATABASE),
                                  result_string(rows, row, PARENT_TABLE),
                                  row,
                                  end - row,
                                  false};
        if (!stand_in_has_name(key.table)
            && plan_restores_table(plan, key.parent_database, key.parent_table)
            && !plan_restores_table(plan, key.database, key.table))
            *ARRAY_ADD(keys->items, keys->count) = key;
    }
    return true;
}

void inbound_keys_free(struct inbound_keys *keys)
{
    result_free(&keys->columns);
    free(keys->items);
}

/* Leaves `sql` empty if the account cannot see the key's columns. */
static bool compose_child(const struct inbound_keys *keys, const struct inbound_key *key,
                          struct connection *connection, const char *parent, struct buffer *sql,
                          struct error *error)
{
    struct result type = {0};
    struct buffer own = {0}, theirs = {0};
    bool ok = true, seen = true;
    quote_format(sql, "CREATE TABLE %N." CHILD " (id INT PRIMARY KEY", key->parent_database);
    for (uint64_t i = 0; ok && seen && i < key->column_count; i++) {
        ok = connection_query(connection, &type, error,
                              "SELECT COLUMN_TYPE, COLLATION_NAME FROM information_schema.COLUMNS"
                              " WHERE TABLE_SCHEMA = %V AND TABLE_NAME = %V AND COLUMN_NAME = %V",
                              key->database, key->table,
                              result_string(&keys->columns, key->first_row + i, COLUMN));
        seen = type.row_count;
        if (seen)
            quote_format(sql, result_string(&type, 0, 1) ? ", c%U %S COLLATE %N" : ", c%U %S", i,
                         result_string(&type, 0, 0), result_string(&type, 0, 1));
        quote_format(&own, i ? ", c%U" : "c%U", i);
        quote_format(&theirs, i ? ", %N" : "%N",
                     result_string(&keys->columns, key->first_row + i, PARENT_COLUMN));
    }
    quote_format(sql, ", FOREIGN KEY (%S) REFERENCES %T (%S)) ENGINE=InnoDB ROW_FORMAT=DYNAMIC",
                 buffer_string(&own), key->parent_database, parent, buffer_string(&theirs));
    if (!seen)
        buffer_clear(sql);
    buffer_free(&own);
    buffer_free(&theirs);
    result_free(&type);
    return ok;
}

static bool try_key(const struct inbound_keys *keys, struct inbound_key *key,
                    const struct plan *plan, const struct stand_in *parent, struct error *error)
{
    struct connection *connection = plan->target.control;
    struct buffer sql = {0};
    bool ok = compose_child(keys, key, connection, parent->name, &sql, error);
    if (ok && sql.size) {
        ok = connection_run(connection, error, "SET foreign_key_checks = 1");
        bool made = ok && connection_execute(connection, buffer_text(&sql), error);
        /* The restore itself needs no REFERENCES privilege for a key that exists. */
        key->settled = !made && !server_error_is_denial(error);
        ok = (made || !server_error_is_fatal(error))
             && connection_run(connection, error,
                               "SET foreign_key_checks = 0; DROP TABLE IF EXISTS %N." CHILD,
                               key->parent_database);
    }
    buffer_free(&sql);
    return ok;
}

bool inbound_keys_try(struct inbound_keys *keys, const struct plan *plan,
                      struct stand_ins *stand_ins, const struct stand_in *parent,
                      struct strings *problems, struct error *error)
{
    for (struct inbound_key *key = keys->items; key < keys->items + keys->count; key++) {
        const struct stand_in *own =
            stand_in_find(stand_ins, OBJECT_TABLE, key->parent_database, key->parent_table);
        if (key->settled || (parent && own != parent))
            continue;
        key->settled = !own;
        if (own && !try_key(keys, key, plan, own, error))
            return false;
        if (key->settled)
            strings_take(
                problems,
                memory_format("the foreign key %s of %s, a table that stays, would not fit the "
                              "restored %s, which lacks its columns' types or an index on them: "
                              "drop that key first, or restore beside them with --rename",
                              key->name, full_name(key->database, key->table).text,
                              full_name(key->parent_database, key->parent_table).text));
    }
    return true;
}
