#include "schema/hidden_period.h"

#include <string.h>

#include "base/quote.h"
#include "schema/table_definition.h"

static bool has_hidden_period(const struct table_syntax *syntax)
{
    for (size_t i = 0; i < syntax->part_count; i++)
        if (table_part_has(syntax, &syntax->parts[i], "AS ROW END"))
            return false;
    return true;
}

/* In the words and places in which a server prints them. */
static void spell_out(struct table_syntax *syntax)
{
    size_t last_column = 0, last_key = 0;
    for (size_t i = 0; i < syntax->part_count; i++) {
        const struct table_part *part = &syntax->parts[i];
        if (part->kind == PART_COLUMN)
            last_column = part->all.end - 1;
        if (part->kind == PART_COLUMN || table_part_is_index(part))
            last_key = part->all.end - 1;
        if (part->kind == PART_PRIMARY_KEY || part->kind == PART_UNIQUE_KEY)
            sql_append(&syntax->sql, part->list.end - 1, ",`row_end`");
    }
    sql_append(&syntax->sql, last_column,
               ",\n  `row_start` bigint(20) unsigned GENERATED ALWAYS AS ROW START INVISIBLE"
               ",\n  `row_end` bigint(20) unsigned GENERATED ALWAYS AS ROW END INVISIBLE");
    sql_append(&syntax->sql, last_key, ",\n  PERIOD FOR SYSTEM_TIME (`row_start`, `row_end`)");
}

bool hidden_period_reveal(struct table *table, struct arena *arena, lossy_asker *ask, void *context,
                          struct error *error)
{
    if (!table->has_rows || !table->transactional
        || !table_definition_is_versioned(table->definition))
        return true;
    struct table_syntax syntax;
    struct buffer sql = {0}, start = {0};
    quote_format(&sql, "SELECT row_start FROM %T FOR SYSTEM_TIME ALL LIMIT 1", table->database,
                 table->name);
    bool ok = table_syntax_read(&syntax, table->definition, error)
              && (!has_hidden_period(&syntax) || ask(context, buffer_string(&sql), &start, error));
    if (ok && start.size && !strchr(buffer_string(&start), '-')) {
        spell_out(&syntax);
        table->definition = sql_apply_edits(&syntax.sql, arena);
    }
    table_syntax_free(&syntax);
    buffer_free(&sql);
    buffer_free(&start);
    return ok || error_context(error, "cannot read the period of %s", TABLE_NAME(table));
}
