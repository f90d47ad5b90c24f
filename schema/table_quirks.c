#include "schema/table_quirks.h"

#include <string.h>

#include "base/name.h"

bool table_column_is_nullable_counter(const struct table_syntax *table,
                                      const struct table_part *column)
{
    return column->kind == PART_COLUMN && table_part_has(table, column, "AUTO_INCREMENT")
           && !table_part_has(table, column, "NULL");
}

/* Takes columns off `list` for as long as they are the key's. True if the key had no others. */
static bool match_columns(struct table_syntax *table, const struct table_part *key,
                          struct table_syntax *naming, struct sql_range *list)
{
    for (struct sql_range own = key->list, item; sql_list_next(&table->sql, &own, &item);) {
        struct sql_range rest = *list, wanted;
        if (!sql_list_next(&naming->sql, &rest, &wanted) || !sql_is_name(&table->sql, item.first)
            || sql_is(&table->sql, item.first + 1, "(")
            || !name_equal(sql_value(&table->sql, item.first).data,
                           sql_value(&naming->sql, wanted.first).data, true))
            return false;
        *list = rest;
    }
    return true;
}

bool table_has_index_on(struct table_syntax *table, struct table_syntax *naming,
                        struct sql_range list)
{
    const struct table_part *primary = NULL;
    for (size_t i = 0; i < table->part_count; i++) {
        const struct table_part *key = &table->parts[i];
        if (key->kind != PART_PRIMARY_KEY && key->kind != PART_UNIQUE_KEY && key->kind != PART_KEY)
            continue;
        struct sql_range rest = list;
        /* InnoDB ends every other index with the primary key. */
        if (match_columns(table, key, naming, &rest) && primary)
            match_columns(table, primary, naming, &rest);
        if (rest.first >= rest.end)
            return true;
        primary = key->kind == PART_PRIMARY_KEY ? key : primary;
    }
    return false;
}

static bool holds_options(struct sql_token token)
{
    if (token.kind != SQL_COMMENT || token.text.size < 4 || token.text.data[0] != '/')
        return false;
    struct sql_lexer inside = sql_lexer_start(
        (struct text){token.text.data + 2, token.text.size - 4}, (struct sql_dialect){0});
    enum sql_token_kind name = sql_lexer_next(&inside).kind;
    return (name == SQL_NAME || name == SQL_WORD) && sql_token_is(sql_lexer_next(&inside), "=");
}

/* Adds the definition with such comments opened, and tells whether it had any. */
static bool open_options(struct text definition, struct buffer *out)
{
    struct sql_lexer lexer = sql_lexer_start(definition, (struct sql_dialect){0});
    const char *done = definition.data;
    for (struct sql_token token; (token = sql_lexer_next(&lexer)).kind != SQL_END;) {
        if (!holds_options(token))
            continue;
        buffer_add(out, done, (size_t)(token.text.data - done));
        buffer_add(out, token.text.data + 2, token.text.size - 4);
        done = token.text.data + token.text.size;
    }
    buffer_add(out, done, definition.size - (size_t)(done - definition.data));
    return done != definition.data;
}

static bool has_ignored_options(struct text definition)
{
    struct buffer scratch = {0};
    bool found =
        memmem(definition.data, definition.size, "/* ", 3) && open_options(definition, &scratch);
    buffer_free(&scratch);
    return found;
}

unsigned table_quirks_find(struct table_syntax *table)
{
    bool versioned = sql_has(&table->sql, table->options, "WITH SYSTEM VERSIONING");
    unsigned quirks = has_ignored_options(table->sql.text) ? QUIRK_IGNORED_OPTIONS : 0;
    for (size_t i = 0; i < table->part_count; i++) {
        const struct table_part *part = &table->parts[i];
        if (table_column_is_nullable_counter(table, part))
            quirks |= QUIRK_NULLABLE_COUNTER;
        if (!versioned && table_part_has(table, part, "WITHOUT SYSTEM VERSIONING"))
            quirks |= QUIRK_UNVERSIONED_COLUMN;
        if (part->kind == PART_FOREIGN_KEY && !table_has_index_on(table, table, part->list))
            quirks |= QUIRK_UNINDEXED_KEY;
    }
    return quirks;
}

/* AUTO_INCREMENT implies NOT NULL, unless NULL follows it. */
static struct text spell_out_null(struct text definition, struct arena *arena)
{
    struct table_syntax table;
    struct error ignored;
    bool readable = table_syntax_read(&table, definition, &ignored);
    for (size_t i = 0; readable && i < table.part_count; i++)
        if (table_column_is_nullable_counter(&table, &table.parts[i]))
            sql_append(&table.sql, sql_find(&table.sql, table.parts[i].body, "AUTO_INCREMENT"),
                       " NULL");
    definition = sql_apply_edits(&table.sql, arena);
    table_syntax_free(&table);
    return definition;
}

struct text table_quirks_spell_out(struct text definition, unsigned quirks, struct arena *arena)
{
    struct buffer opened = {0};
    if ((quirks & QUIRK_IGNORED_OPTIONS) && open_options(definition, &opened))
        definition = text_copy(arena, buffer_text(&opened));
    buffer_free(&opened);
    return quirks & QUIRK_NULLABLE_COUNTER ? spell_out_null(definition, arena) : definition;
}

/* Both vendors put keys without NULL first, and among equals those over whole columns. They differ
 * on hashes and computed values, for which this gives -1. */
static int rank_of(struct table_syntax *table, const struct table_part *key)
{
    enum {
        PREFIXED = 1,
        NULLABLE = 2
    };
    int rank = 0;
    for (struct sql_range list = key->list, item; sql_list_next(&table->sql, &list, &item);) {
        const struct table_part *column = table_syntax_column(table, item.first);
        if (!column || table_column_is_generated(table, column))
            return -1;
        if (!table_part_has(table, column, "NOT NULL") && !table_part_has(table, column, "AS ROW"))
            rank |= NULLABLE;
        if (sql_is(&table->sql, item.first + 1, "("))
            rank |= PREFIXED;
    }
    return table_part_has(table, key, "USING HASH") ? -1 : rank;
}

const struct table_part *table_quirks_unsorted_key(struct table_syntax *table)
{
    int highest = 0;
    for (size_t i = 0; i < table->part_count; i++) {
        int rank = table->parts[i].kind == PART_UNIQUE_KEY ? rank_of(table, &table->parts[i]) : -1;
        if (rank >= 0 && rank < highest)
            return &table->parts[i];
        highest = MAX_OF(highest, rank);
    }
    return NULL;
}
