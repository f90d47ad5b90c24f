#include "schema/trigger_fields.h"

#include <stdlib.h>

#include "schema/object_text.h"
#include "sql/table_syntax.h"

/* Whether OLD.x or NEW.x stands here, and not a table or routine of a database with such a name. */
static bool is_field(struct sql_statement *sql, size_t at)
{
    return sql_is(sql, at + 1, ".") && sql_is_name(sql, at) && sql_is_name(sql, at + 2)
           && text_is_one_of(sql_value(sql, at), WORDS("OLD", "NEW"))
           && !sql_is_one_of(sql, at + 3, WORDS("(", "."))
           && !sql_is_one_of(sql, at - 1,
                             WORDS(".", "FROM", "JOIN", "INTO", "UPDATE", "CALL", "TABLE", "INSERT",
                                   "REPLACE", "IGNORE", "USING", "TRIGGER", "FOR"))
           && !sql_is(sql, at + 3, "FOR EACH");
}

static bool has_column(struct table_syntax *table, struct text name)
{
    return table_syntax_find_column(table, name.data) || text_is(name, "_rowid")
           || (text_is_one_of(name, WORDS("row_start", "row_end"))
               && sql_has(&table->sql, table->options, "WITH SYSTEM VERSIONING"));
}

static void check_trigger(struct object *trigger, struct table_syntax *table, struct arena *arena)
{
    struct sql_statement sql;
    sql_statement_read(&sql, trigger->definition,
                       sql_dialect_of(trigger->sql_mode, trigger->charset));
    for (size_t at = 1; !trigger->problem && at < sql.count; at++) {
        if (!is_field(&sql, at))
            continue;
        struct text name = sql_value(&sql, at + 2);
        bool comparable = sql_is_ascii(name) || object_text_is_utf8(trigger);
        if (!comparable || has_column(table, name))
            continue;
        char *problem =
            memory_format("it uses the column `%s`, which %s lacks", name.data, trigger->table);
        trigger->problem = arena_string(arena, problem);
        free(problem);
    }
    sql_statement_free(&sql);
}

void trigger_fields_check(struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->object_count; i++) {
        struct object *trigger = &catalog->objects[i];
        const struct table *table =
            trigger->table ? catalog_find_table(catalog, trigger->database, trigger->table) : NULL;
        if (!table || !table->definition.data || !trigger->definition.data)
            continue;
        struct table_syntax syntax;
        struct error ignored;
        if (table_syntax_read(&syntax, table->definition, &ignored))
            check_trigger(trigger, &syntax, &catalog->arena);
        table_syntax_free(&syntax);
    }
}
