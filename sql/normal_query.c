/* The part of normal.h that knows the clauses of a query. */
#include "sql/normal.h"

#include <stdlib.h>

#include "sql/reference.h"

static size_t find_first_of(const struct sql_statement *sql, size_t at, const char *const *phrases)
{
    while (at < sql->count && !sql_is(sql, at, ")") && !sql_is_one_of(sql, at, phrases))
        at = sql_next(sql, at);
    return at;
}

static struct sql_range select_list(const struct sql_statement *sql, size_t select)
{
    size_t first = select + 1;
    sql_accept(sql, &first, "DISTINCT");
    sql_accept(sql, &first, "STRAIGHT_JOIN");
    return (struct sql_range){first,
                              find_first_of(sql, first,
                                            WORDS("FROM", "WHERE", "GROUP BY", "ORDER BY", "LIMIT",
                                                  "UNION", "EXCEPT", "INTERSECT", "WITH"))};
}

static bool has_alias(const struct sql_statement *sql, struct sql_range item)
{
    return item.end > item.first + 2 && sql_is(sql, item.end - 2, "AS");
}

/* Gives the columns of the query that starts here the listed names. */
static void apply_names(struct sql_statement *sql, struct sql_range names, size_t query)
{
    while (sql_is(sql, query, "("))
        query++;
    struct sql_range list = select_list(sql, find_first_of(sql, query, WORDS("SELECT")));
    for (struct sql_range item, name;
         sql_list_next(sql, &list, &item) && sql_list_next(sql, &names, &name);)
        if (has_alias(sql, item))
            sql_replace_name(sql, sql_one(item.end - 1), NULL, sql_value(sql, name.first).data);
}

/* Only the first query of a union names its columns. */
static void drop_aliases(struct sql_statement *sql, size_t select)
{
    for (struct sql_range list = select_list(sql, select), item; sql_list_next(sql, &list, &item);)
        if (has_alias(sql, item))
            sql_replace(sql, (struct sql_range){item.end - 2, item.end}, " ");
}

/* The selected expression that a position or an alias stands for; empty if there is none. */
static struct sql_range selected_by(struct sql_statement *sql, size_t select, size_t at)
{
    uint64_t position = 0, seen = 0;
    if (sql_at(sql, at).kind == SQL_NUMBER)
        text_to_unsigned(sql_at(sql, at).text, &position);
    for (struct sql_range list = select_list(sql, select), item; sql_list_next(sql, &list, &item);)
        if (++seen == position || text_equal(sql_at(sql, at).text, sql_at(sql, item.end - 1).text))
            return has_alias(sql, item) ? (struct sql_range){item.first, item.end - 2} : item;
    return (struct sql_range){0};
}

static void expand_ordering(struct sql_statement *sql, size_t select, const char *clause)
{
    size_t at = find_first_of(sql, select, WORDS(clause, "UNION", "EXCEPT", "INTERSECT"));
    if (!sql_accept(sql, &at, clause))
        return;
    struct sql_range list = {at, find_first_of(sql, at,
                                               WORDS("HAVING", "WINDOW", "ORDER BY", "LIMIT",
                                                     "WITH", "UNION", "EXCEPT", "INTERSECT"))};
    for (struct sql_range item; sql_list_next(sql, &list, &item);) {
        if (item.end - item.first != (sql_is(sql, item.end - 1, "DESC") ? 2U : 1U))
            continue;
        struct text expression = sql_source(sql, selected_by(sql, select, item.first));
        if (expression.size)
            sql_replace(sql, sql_one(item.first), text_copy(&sql->arena, expression).data);
    }
}

static void even_out_clauses(struct sql_statement *sql, size_t query)
{
    for (size_t at = query; at < sql->count; at++) {
        if (sql_is(sql, at, "(") && sql_is(sql, sql_next(sql, at), "AS ("))
            apply_names(sql, sql_inside(sql, at), sql_next(sql, at) + 1);
        if (!sql_is(sql, at, "SELECT"))
            continue;
        expand_ordering(sql, at, "GROUP BY");
        expand_ordering(sql, at, "ORDER BY");
        size_t before = at - (sql_is(sql, at - 1, "(") ? 2 : 1);
        if (sql_is_one_of(sql, before, WORDS("UNION", "EXCEPT", "INTERSECT"))
            || sql_is(sql, before - 1, "UNION ALL"))
            drop_aliases(sql, at);
    }
}

static bool has_namesake(struct sql_statement *sql, const struct sql_references *references,
                         const struct sql_reference *table)
{
    for (size_t i = 0; i < references->count; i++) {
        const struct sql_reference *other = &references->items[i];
        if (other->kind == REFERENCE_TABLE
            && text_equal(sql_at(sql, other->name).text, sql_at(sql, table->name).text)
            && !text_equal(sql_at(sql, other->database).text, sql_at(sql, table->database).text))
            return true;
    }
    return false;
}

/* Servers differ on when a column's table gets its database, which matters only if two databases
 * have that table. MySQL sometimes even puts one before an alias. */
static void unqualify_columns(struct sql_statement *sql)
{
    struct sql_references references = sql_references_find(sql, 0, true);
    for (size_t i = 0; i < references.count; i++) {
        const struct sql_reference *qualifier = &references.items[i];
        if (qualifier->table == SQL_NOWHERE || qualifier->database == SQL_NOWHERE)
            continue;
        const struct sql_reference *table = &references.items[qualifier->table];
        if (table->alias != SQL_NOWHERE || table->kind == REFERENCE_DERIVED
            || !has_namesake(sql, &references, table))
            sql_replace(sql, (struct sql_range){qualifier->database, qualifier->name}, " ");
    }
    free(references.items);
}

struct text sql_normal_query(struct sql_statement *sql, struct sql_range columns, size_t query,
                             struct arena *arena)
{
    sql_replace(sql, (struct sql_range){0, query}, " ");
    apply_names(sql, columns, query);
    even_out_clauses(sql, query);
    struct sql_statement evened;
    sql_statement_read(&evened, sql_apply_edits(sql, arena), sql->dialect);
    unqualify_columns(&evened);
    struct text text = sql_apply_edits(&evened, arena);
    sql_statement_free(&evened);
    return text;
}
