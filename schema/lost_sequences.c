#include "schema/lost_sequences.h"

#include <string.h>

#include "base/name.h"
#include "sql/statement.h"

static bool is_lost(const struct catalog *catalog, const char *database, const char *name)
{
    const struct database *home = catalog_find_database(catalog, database);
    for (size_t i = 0; home && i < catalog->table_count; i++)
        if (name_equal(catalog->tables[i].name, name, true)
            && string_equal(catalog->tables[i].database, database))
            return false;
    return home && home->whole;
}

bool lost_sequences_visit(const struct catalog *catalog, lost_sequence_visitor *visit,
                          void *context, struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < catalog->table_count; i++) {
        const struct table *table = &catalog->tables[i];
        if (!table->definition.data
            || !memmem(table->definition.data, table->definition.size, "val(", strlen("val(")))
            continue;
        struct sql_statement sql;
        sql_statement_read(&sql, table->definition, (struct sql_dialect){0});
        for (size_t at = 0; ok && at < sql.count; at++) {
            if (!sql_is_one_of(&sql, at, WORDS("nextval (", "lastval (", "setval (")))
                continue;
            struct sql_range named = sql_qualified_name(&sql, at + 2);
            const char *name = sql_value(&sql, named.end - 1).data;
            const char *database =
                named.end - named.first > 1 ? sql_value(&sql, named.first).data : table->database;
            ok = !name || !is_lost(catalog, database, name)
                 || visit(context, table, database, name, error);
        }
        sql_statement_free(&sql);
    }
    return ok;
}
