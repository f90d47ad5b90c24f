#include "schema/foreign_key_health.h"

#include <string.h>

#include "schema/table_quirks.h"
#include "sql/collation.h"
#include "sql/column_type.h"

struct health {
    const char *fault;
    bool unlike;
};

static bool is_integer(const struct table_syntax *table, const struct table_part *column)
{
    const struct column_type *type = column_type_find(sql_at(&table->sql, column->body.first).text);
    return type && (type->traits & TYPE_INTEGER);
}

static bool is_string(const struct table_syntax *table, const struct table_part *column)
{
    return sql_is_one_of(&table->sql, column->body.first, WORDS("char", "varchar"));
}

static void compare_columns(struct table_syntax *child, const struct table_part *ours,
                            struct table_syntax *parent, const struct table_part *theirs,
                            struct health *health)
{
    bool same_type =
        text_equal(sql_at(&child->sql, ours->body.first).text,
                   sql_at(&parent->sql, theirs->body.first).text)
        && table_part_has(child, ours, "unsigned") == table_part_has(parent, theirs, "unsigned");
    bool integer = is_integer(child, ours), string = is_string(child, ours);
    health->unlike |= !same_type;
    if ((integer && is_integer(parent, theirs) && !same_type)
        || (integer && is_string(parent, theirs)) || (string && is_integer(parent, theirs)))
        health->fault = "a column has another type than the one that it references";
    else if (string && is_string(parent, theirs)
             && !collation_equal(table_column_collation(child, ours),
                                 table_column_collation(parent, theirs)))
        health->fault = "a column has another collation than the one that it references";
}

static void compare_with_parent(struct table_syntax *child, const struct table_part *key,
                                struct table_syntax *parent, struct health *health)
{
    struct sql_statement *sql = &child->sql;
    struct sql_range referenced = sql_inside(sql, table_foreign_key_parent(child, key).end);
    for (struct sql_range own = key->list, other = referenced, a, b;
         sql_list_next(sql, &own, &a) && sql_list_next(sql, &other, &b);) {
        const struct table_part *ours = table_syntax_column(child, a.first);
        const struct table_part *theirs =
            table_syntax_find_column(parent, sql_value(sql, b.first).data);
        if (ours && theirs)
            compare_columns(child, ours, parent, theirs, health);
        else
            health->fault = "a column that it names is gone";
    }
    if (!health->fault && !table_has_index_on(parent, child, referenced))
        health->fault = "the columns that it references have no index";
    if (!health->fault && parent->partitions.first < parent->partitions.end)
        health->fault = "the table that it references is partitioned";
}

static struct health examine(const struct catalog *catalog, const struct table *table,
                             struct table_syntax *child, const struct table_part *key)
{
    struct health health = {0};
    struct sql_range name = table_foreign_key_parent(child, key);
    const char *database =
        name.end - name.first > 1 ? sql_value(&child->sql, name.first).data : table->database;
    const char *parent_name = sql_value(&child->sql, name.end - 1).data;
    const struct table *parent =
        database && parent_name ? catalog_find_table(catalog, database, parent_name) : NULL;
    struct table_syntax syntax = {0};
    struct error ignored;
    if (parent && parent->definition.data
        && table_syntax_read(&syntax, parent->definition, &ignored))
        compare_with_parent(child, key, &syntax, &health);
    table_syntax_free(&syntax);
    if (parent && !health.fault && !string_equal(parent->engine, table->engine))
        health.fault = "the table that it references has another engine";
    if (!health.fault && !table_has_index_on(child, child, key->list))
        health.fault = "its columns have no index";
    return health;
}

void foreign_key_health_survey(const struct catalog *catalog, foreign_key_visitor *visit,
                               void *context)
{
    struct catalog sorted = {0}; /* new names may have upset the order */
    for (size_t t = 0; t < catalog->table_count; t++)
        *ARRAY_ADD(sorted.tables, sorted.table_count) = catalog->tables[t];
    catalog_sort_tables(&sorted);
    for (size_t t = 0; t < catalog->table_count; t++) {
        const struct table *table = &catalog->tables[t];
        struct text text = table->definition;
        if (!text.data || !memmem(text.data, text.size, "FOREIGN KEY", strlen("FOREIGN KEY")))
            continue;
        struct table_syntax syntax;
        struct error ignored;
        bool readable = table_syntax_read(&syntax, text, &ignored);
        for (size_t i = 0; readable && i < syntax.part_count; i++) {
            if (syntax.parts[i].kind != PART_FOREIGN_KEY)
                continue;
            struct health health = examine(&sorted, table, &syntax, &syntax.parts[i]);
            if (health.fault || health.unlike)
                visit(context, table, syntax.parts[i].name, health.fault);
        }
        table_syntax_free(&syntax);
    }
    catalog_free(&sorted);
}
