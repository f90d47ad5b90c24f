/* The part of table_definition.h that decides which indexes can wait until after the rows. */
#include "base/name.h"
#include "schema/table_definition.h"

#include <stdlib.h>

#include "schema/table_quirks.h"

static bool all_not_null(struct table_syntax *table, const struct table_part *key)
{
    for (struct sql_range list = key->list, item; sql_list_next(&table->sql, &list, &item);) {
        const struct table_part *column = table_syntax_column(table, item.first);
        if (!column || !table_part_has(table, column, "NOT NULL"))
            return false;
    }
    return true;
}

static bool over_columns_only(struct table_syntax *table, const struct table_part *key)
{
    for (struct sql_range list = key->list, item; sql_list_next(&table->sql, &list, &item);)
        if (!table_syntax_column(table, item.first))
            return false;
    return true;
}

/* What the keys before the one in question already provide. */
struct provided {
    bool primary_key;
    bool counter_key;
};

static bool must_stay(struct table_syntax *table, const struct table_part *key,
                      const struct strings *referenced, struct provided *provided)
{
    const struct table_part *first = table_syntax_column(table, key->list.first);
    if (!first || !over_columns_only(table, key))
        return true;
    bool serves_counter = !provided->counter_key && table_part_has(table, first, "AUTO_INCREMENT");
    provided->counter_key |= serves_counter;
    provided->primary_key |= key->kind == PART_PRIMARY_KEY;
    if (serves_counter || (key->kind != PART_KEY && key->kind != PART_UNIQUE_KEY))
        return true;
    for (size_t i = 0; referenced && i < referenced->count; i++)
        if (name_equal(first->name, referenced->items[i], true))
            return true;
    /* Without a primary key, InnoDB clusters the rows on a unique one. */
    return key->kind == PART_UNIQUE_KEY
           && (table_part_has(table, key, "USING HASH")
               || text_is(text_of(key->name), "FTS_DOC_ID_INDEX")
               || (!provided->primary_key && all_not_null(table, key)));
}

/* The server sorts keys into unique, ordinary, full-text and vector ones, and within each group
 * lists them as they were added. So a key can wait only if no later one of its group stays. */
static bool choose_waiting(struct table_syntax *table, const struct strings *referenced,
                           bool *waits)
{
    struct provided provided = {0};
    for (size_t i = 0; i < table->part_count; i++)
        waits[i] = table_part_is_index(&table->parts[i])
                   && !must_stay(table, &table->parts[i], referenced, &provided);

    bool unique_stays = false, ordinary_stays = false, any = false;
    for (size_t i = table->part_count; i-- > 0;) {
        enum part_kind kind = table->parts[i].kind;
        if (kind != PART_UNIQUE_KEY && kind != PART_KEY && kind != PART_SPATIAL_KEY)
            continue;
        bool *later_stays = kind == PART_UNIQUE_KEY ? &unique_stays : &ordinary_stays;
        waits[i] = waits[i] && !*later_stays;
        *later_stays = !waits[i];
        any |= waits[i];
    }
    return any;
}

void table_definition_omit(const struct table_syntax *table, const bool *omitted,
                           struct buffer *create)
{
    const struct sql_statement *sql = &table->sql;
    const char *done = sql->text.data, *previous_end = NULL;
    for (size_t i = 0; i < table->part_count; i++) {
        struct text source = sql_source(sql, table->parts[i].all);
        if (previous_end && omitted[i]) {
            buffer_add(create, done, (size_t)(previous_end - done));
            done = source.data + source.size;
        }
        previous_end = source.data + source.size;
    }
    buffer_add(create, done, sql->text.size - (size_t)(done - sql->text.data));
}

static void write_stages(struct table_syntax *table, bool *waits, struct table_stages *stages)
{
    for (size_t i = 1; i < table->part_count; i++) {
        const struct table_part *part = &table->parts[i];
        if (!waits[i] && part->kind != PART_FOREIGN_KEY)
            continue;
        struct buffer *stage = waits[i] ? &stages->indexes : &stages->foreign_keys;
        buffer_separate(stage, ", ");
        buffer_add_string(stage, "ADD ");
        buffer_add_text(stage, sql_source(&table->sql, part->all));
        waits[i] = true;
    }
    table_definition_omit(table, waits, &stages->create);
}

bool table_definition_split(struct text definition, const struct strings *referenced,
                            struct table_stages *stages, struct error *error)
{
    buffer_clear(&stages->create);
    buffer_clear(&stages->indexes);
    buffer_clear(&stages->foreign_keys);
    struct table_syntax table;
    bool ok = table_syntax_read(&table, definition, error);
    bool *waits = memory_new(table.part_count, sizeof *waits);
    if (ok && text_is(text_of(table_syntax_option(&table, "ENGINE")), "InnoDB")
        && !sql_has(&table.sql, table.options, "WITH SYSTEM VERSIONING")
        && !table_quirks_find(&table) && choose_waiting(&table, referenced, waits))
        write_stages(&table, waits, stages);
    else if (ok)
        buffer_add_text(&stages->create, definition);
    free(waits);
    table_syntax_free(&table);
    return ok;
}

void table_stages_free(struct table_stages *stages)
{
    buffer_free(&stages->create);
    buffer_free(&stages->indexes);
    buffer_free(&stages->foreign_keys);
}
