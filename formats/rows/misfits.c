#include "formats/rows/misfits.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/rows/rows.h"
#include "schema/table_quirks.h"

static void add_digits_rule(struct misfit_rules *rules, struct table_syntax *syntax,
                            const struct table_part *part, size_t column)
{
    uint64_t digits = 0, decimals = 0;
    if (part->list.end == part->list.first + 3
        && text_to_unsigned(sql_at(&syntax->sql, part->list.first).text, &digits)
        && text_to_unsigned(sql_at(&syntax->sql, part->list.first + 2).text, &decimals)
        && digits <= MISFIT_MOST_DIGITS
        && decimals <= MIN_OF(digits, (uint64_t)MISFIT_MOST_DECIMALS))
        *ARRAY_ADD(rules->items, rules->count) =
            (struct misfit_rule){.kind = MISFIT_DIGITS,
                                 .column = column,
                                 .digits = (unsigned)digits,
                                 .decimals = (unsigned)decimals,
                                 .single = sql_is(&syntax->sql, part->body.first, "float")};
}

void misfit_rules_read(struct misfit_rules *rules, const struct table *table)
{
    struct table_syntax syntax;
    struct error ignored;
    size_t start = SIZE_MAX, end = SIZE_MAX;
    misfit_rules_free(rules);
    bool readable = table_syntax_read(&syntax, table->definition, &ignored);
    for (size_t i = 0; readable && i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        const struct table_part *part = table_syntax_find_column(&syntax, column->name);
        if (column->encoding == ENCODING_ROW_END)
            end = i;
        else if (!part || table_part_has(&syntax, part, "AS ROW START"))
            start = i;
        if (part && column->encoding == ENCODING_FLOAT)
            add_digits_rule(rules, &syntax, part, i);
        if (part && table_column_is_nullable_counter(&syntax, part))
            *ARRAY_ADD(rules->items, rules->count) =
                (struct misfit_rule){.kind = MISFIT_COUNTER, .column = i};
    }
    if (table->history && start != SIZE_MAX && end != SIZE_MAX)
        *ARRAY_ADD(rules->items, rules->count) =
            (struct misfit_rule){.kind = MISFIT_PERIOD, .column = start, .end_column = end};
    table_syntax_free(&syntax);
}

void misfit_rules_free(struct misfit_rules *rules)
{
    free(rules->items);
    *rules = (struct misfit_rules){0};
}

static double power_of_ten(unsigned exponent)
{
    static const double powers[MISFIT_MOST_DECIMALS + 1] = {
        1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10,
        1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21,
        1e22, 1e23, 1e24, 1e25, 1e26, 1e27, 1e28, 1e29, 1e30};
    return exponent <= MISFIT_MOST_DECIMALS ? powers[exponent] : pow(10, exponent);
}

/* Rounds and limits the number with the same arithmetic as both vendors' servers. */
static bool is_stored_as_it_is(const struct misfit_rule *rule, struct text field)
{
    char digits[400];
    if (field.size >= sizeof digits)
        return true;
    memcpy(digits, field.data, field.size);
    digits[field.size] = '\0';
    double value = strtod(digits, NULL), scale = power_of_ten(rule->decimals);
    double largest = power_of_ten(rule->digits - rule->decimals) - 1 / scale;
    double stored = floor(value) + rint((value - floor(value)) * scale) / scale;
    stored = fmax(-largest, fmin(stored, largest));
    return rule->single ? (float)stored == (float)value : stored == value;
}

/* Timestamps of one length sort as text. */
static bool is_loadable_period(struct text start, struct text end)
{
    return !start.size || start.size != end.size
           || (start.data[0] != '0' && memcmp(start.data, end.data, start.size) < 0);
}

bool misfit_breaks(const struct misfit_rule *rule, const struct text *fields)
{
    struct text field = fields[rule->column];
    if (rule->kind == MISFIT_DIGITS)
        return field.data && !is_stored_as_it_is(rule, field);
    return rule->kind == MISFIT_PERIOD ? !is_loadable_period(field, fields[rule->end_column])
                                       : !field.data;
}

struct text misfit_next_row(struct text *rows, struct text *fields, size_t count)
{
    struct text row = rows_next_row(rows), rest = row;
    for (size_t i = 0; i < count; i++) {
        fields[i] = rows_next_field(&rest);
        if (rows_field_is_null(fields[i]))
            fields[i] = (struct text){0};
    }
    return row;
}
