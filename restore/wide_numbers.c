#include "restore/wide_numbers.h"

#include <stdlib.h>

#include "restore/table_make.h"

static bool all_fit(const struct table *table, const struct misfit_rule *rule, struct text rows)
{
    struct text *fields = memory_new(table->column_count, sizeof *fields);
    bool fit = true;
    while (fit && rows.size) {
        misfit_next_row(&rows, fields, table->column_count);
        fit = !misfit_breaks(rule, fields);
    }
    free(fields);
    return fit;
}

/* A copy of the table would cut the values down, so none is allowed. */
static bool set_width(const struct plan *plan, struct connection *connection,
                      const struct table *table, const struct misfit_rule *width,
                      struct buffer *sql, struct error *error)
{
    struct table_syntax syntax;
    bool ok = table_syntax_read(&syntax, table->definition, error);
    const struct table_part *column =
        table_syntax_find_column(&syntax, table->columns[width->column].name);
    if (ok && column) {
        struct text all = sql_source(&syntax.sql, column->all);
        struct text size = sql_source(&syntax.sql, column->list);
        quote_format(sql, "ALTER TABLE %N MODIFY ", table->name);
        buffer_add(sql, all.data, (size_t)(size.data - all.data));
        buffer_format(sql, "%u,%u", width->digits, width->decimals);
        buffer_add(sql, size.data + size.size,
                   (size_t)(all.data + all.size - size.data) - size.size);
        buffer_add_string(sql, ", ALGORITHM=INPLACE");
        ok = table_make_run(&plan->target, connection, table->database, buffer_text(sql), error);
    }
    table_syntax_free(&syntax);
    return ok;
}

/* The least decimals that hold every value. If none do, only the last bit of some is rounded. */
static struct misfit_rule choose_width(const struct table *table, struct misfit_rule rule,
                                       struct text rows)
{
    rule.digits = MISFIT_MOST_DIGITS;
    while (rule.decimals < MISFIT_MOST_DECIMALS && !all_fit(table, &rule, rows))
        rule.decimals++;
    return rule;
}

bool wide_numbers_make_room(const struct plan *plan, struct connection *connection,
                            const struct table *table, const struct misfit_rules *rules,
                            struct text rows, struct error *error)
{
    struct buffer sql = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < rules->count; i++) {
        const struct misfit_rule *rule = &rules->items[i];
        if (rule->kind != MISFIT_DIGITS || all_fit(table, rule, rows))
            continue;
        struct misfit_rule wide = choose_width(table, *rule, rows);
        buffer_clear(&sql);
        ok = set_width(plan, connection, table, &wide, &sql, error);
        if (ok ? all_fit(table, &wide, rows) : !missing_is_refusal(error))
            continue;
        job_report(plan->job, REPORT_WARNING,
                   "values of the column `%s` of %s are rounded or limited to what it declares",
                   table->columns[rule->column].name, TABLE_NAME(table));
        ok = true;
    }
    buffer_free(&sql);
    return ok;
}

static bool is_widened(struct table_syntax *shown, const struct table *table,
                       const struct misfit_rule *rule)
{
    const struct table_part *column =
        table_syntax_find_column(shown, table->columns[rule->column].name);
    uint64_t digits = 0, decimals = 0;
    return column && text_to_unsigned(sql_at(&shown->sql, column->list.first).text, &digits)
           && text_to_unsigned(sql_at(&shown->sql, column->list.first + 2).text, &decimals)
           && digits == MISFIT_MOST_DIGITS
           && (digits != rule->digits || decimals != rule->decimals);
}

bool wide_numbers_narrow(const struct plan *plan, struct connection *connection,
                         const struct table *table, struct error *error)
{
    struct misfit_rules rules = {0};
    struct result result = {0};
    struct table_syntax shown = {0};
    struct buffer sql = {0};
    misfit_rules_read(&rules, table);
    bool ok = !rules.count
              || (connection_query(connection, &result, error, "SHOW CREATE TABLE %T",
                                   table->database, table->name)
                  && table_syntax_read(&shown, result_text(&result, 0, 1), error));
    for (size_t i = 0; ok && i < rules.count; i++) {
        const struct misfit_rule *rule = &rules.items[i];
        buffer_clear(&sql);
        if (rule->kind == MISFIT_DIGITS && is_widened(&shown, table, rule))
            ok = set_width(plan, connection, table, rule, &sql, error)
                 || error_context(error, "cannot give the column `%s` its width back",
                                  table->columns[rule->column].name);
    }
    buffer_free(&sql);
    table_syntax_free(&shown);
    result_free(&result);
    misfit_rules_free(&rules);
    return ok;
}
