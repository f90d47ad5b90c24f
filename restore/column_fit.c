#include "restore/column_fit.h"

#include "sql/collation.h"
#include "sql/column_type.h"
#include "sql/table_syntax.h"

struct side {
    struct table_syntax *table;
    const struct table_part *part;
    const struct column_type *type; /* NULL if it is unknown */
    const char *charset;            /* NULL unless it holds text */
    struct sql_range arguments;     /* of the type */
};

static bool find_column(struct table_syntax *table, const char *name, struct side *side)
{
    const struct table_part *part = table_syntax_find_column(table, name);
    if (!part)
        return false;
    *side = (struct side){.table = table,
                          .part = part,
                          .type = column_type_find(sql_at(&table->sql, part->body.first).text)};
    if (side->type && side->type->traits & TYPE_TEXT)
        side->charset = table_column_charset(table, part);
    else if (side->type && side->type->encoding == ENCODING_JSON)
        side->charset = "utf8mb4";
    if (sql_is(&table->sql, part->body.first + 1, "("))
        side->arguments = part->list;
    return true;
}

/* Text is sent in its own bytes, which nothing converts. */
static bool charset_fits(const char *saved, const char *target)
{
    return collation_equal(saved, target)
           || (collation_equal(saved, "utf8mb3") && collation_equal(target, "utf8mb4"));
}

/* Labels are sent by their place, so more of them may follow. */
static bool arguments_fit(const struct side *saved, const struct side *target)
{
    size_t count = saved->arguments.end - saved->arguments.first;
    size_t offered = target->arguments.end - target->arguments.first;
    bool fits = saved->charset ? offered >= count : offered == count;
    for (size_t i = 0; fits && i < count; i++)
        fits = text_equal(sql_at(&saved->table->sql, saved->arguments.first + i).text,
                          sql_at(&target->table->sql, target->arguments.first + i).text);
    return fits;
}

static bool type_fits(const struct side *saved, const struct side *target)
{
    const struct column_type *from = saved->type, *to = target->type;
    if (!from || !to || !charset_fits(saved->charset, target->charset))
        return false;
    if (from->traits & to->traits & TYPE_INTEGER)
        return true;
    /* These neither pad nor strip. */
    if (to->encoding == ENCODING_BYTES
        && (to->traits & TYPE_LARGE || string_starts_with(to->name, "var")))
        return from->encoding == ENCODING_BYTES || from->encoding == ENCODING_JSON;
    return from == to
           && (text_is_one_of(text_of(to->name), WORDS("decimal", "year", "char"))
               || arguments_fit(saved, target));
}

static bool has(const struct side *side, const char *phrase)
{
    return table_part_has(side->table, side->part, phrase);
}

/* Such a column makes a value of its own out of NULL. */
static bool replaces_null(const struct side *side)
{
    return has(side, "AUTO_INCREMENT")
           || (string_equal(side->type->name, "timestamp") && has(side, "NOT NULL"));
}

static bool fits(const struct side *saved, const struct side *target)
{
    return type_fits(saved, target) && !table_column_is_generated(target->table, target->part)
           && (has(saved, "NOT NULL") || !replaces_null(target));
}

static void describe(const struct side *side, struct buffer *out)
{
    buffer_add_text(out, sql_source(&side->table->sql, side->part->body));
    if (side->charset)
        buffer_format(out, " (in %s)", side->charset);
}

/* A server would refuse the rows, or make up a value for it. */
static void check_new_columns(const struct table *table, const struct table_syntax *saved,
                              struct table_syntax *target, struct strings *problems)
{
    for (size_t i = 0; i < target->part_count; i++) {
        const struct table_part *part = &target->parts[i];
        bool needs_value = part->kind == PART_COLUMN && table_part_has(target, part, "NOT NULL")
                           && !table_syntax_find_column(saved, part->name)
                           && !sql_is(&target->sql, part->body.first, "enum");
        for (const char *const *word = WORDS("DEFAULT", "AUTO_INCREMENT", "AS"); *word; word++)
            needs_value = needs_value && !table_part_has(target, part, *word);
        if (needs_value)
            strings_take(problems,
                         memory_format("the backup has no values for the column `%s` of %s: give "
                                       "it a default first",
                                       part->name, TABLE_NAME(table)));
    }
}

bool column_fit_check(const struct table *table, struct text definition, struct strings *problems,
                      struct error *error)
{
    struct table_syntax saved_table, target_table;
    struct buffer line = {0};
    bool ok = table_syntax_read(&saved_table, table->definition, error);
    ok = table_syntax_read(&target_table, definition, error) && ok;
    for (size_t i = 0; ok && i < table->column_count; i++) {
        const char *name = table->columns[i].name;
        struct side saved, target;
        /* No definition shows the implicit columns of system versioning. */
        if (!find_column(&saved_table, name, &saved) || !find_column(&target_table, name, &target)
            || fits(&saved, &target))
            continue;
        buffer_clear(&line);
        buffer_format(&line, "the column `%s` of %s could change the backup's values: it is ", name,
                      TABLE_NAME(table));
        describe(&target, &line);
        buffer_add_string(&line, ", and was ");
        describe(&saved, &line);
        strings_add(problems, buffer_string(&line));
    }
    if (ok)
        check_new_columns(table, &saved_table, &target_table, problems);
    buffer_free(&line);
    table_syntax_free(&saved_table);
    table_syntax_free(&target_table);
    return ok || error_context(error, "%s", TABLE_NAME(table));
}
