#include "schema/omissions.h"

#include <stdlib.h>
#include <string.h>

#include "schema/table_quirks.h"

/* Whether the token names a column that is flagged. */
static bool names_flagged(struct table_syntax *syntax, size_t at, const bool *flags)
{
    const struct table_part *column =
        sql_at(&syntax->sql, at).kind == SQL_NAME ? table_syntax_column(syntax, at) : NULL;
    return column && flags[column - syntax->parts];
}

/* A stored value was computed in the time zone of the session that wrote its row, which nothing
 * records. `zoned` flags the columns that read differently from one zone to another. */
static void warn_of_time_zones(struct table_syntax *syntax, const struct table *table,
                               struct strings *warnings)
{
    const struct sql_statement *sql = &syntax->sql;
    bool *zoned = memory_new(syntax->part_count, sizeof *zoned);
    for (size_t i = 0; i < syntax->part_count; i++)
        zoned[i] = sql_is(sql, syntax->parts[i].body.first, "timestamp");
    for (size_t i = 0; i < syntax->part_count; i++) {
        const struct table_part *part = &syntax->parts[i];
        if (!table_column_is_generated(syntax, part))
            continue;
        struct sql_range expression = sql_inside(sql, sql_find(sql, part->body, "AS (") + 1);
        for (size_t at = expression.first; at < expression.end; at++)
            zoned[i] |= sql_is_one_of(sql, at, WORDS("from_unixtime (", "unix_timestamp ("))
                        || names_flagged(syntax, at, zoned);
        if (zoned[i] && table_part_has(syntax, part, "STORED"))
            strings_take(warnings,
                         memory_format("the generated column `%s` of %s may depend on the time "
                                       "zone of whoever wrote a row; a restore computes it in UTC",
                                       part->name, TABLE_NAME(table)));
    }
    free(zoned);
}

static bool lacks_default(struct table_syntax *syntax, size_t index)
{
    const struct table_part *part = &syntax->parts[index];
    if (part->kind != PART_COLUMN
        || sql_is_one_of(&syntax->sql, part->body.first,
                         WORDS("tinytext", "text", "mediumtext", "longtext", "tinyblob", "blob",
                               "mediumblob", "longblob")))
        return false;
    for (const char *const *word = WORDS("NOT NULL", "DEFAULT", "AUTO_INCREMENT", "AS"); *word;
         word++)
        if (table_part_has(syntax, part, *word))
            return false;
    return true;
}

/* After DROP DEFAULT, MySQL refuses a row that omits even a nullable column. It prints that as a
 * column without DEFAULT, which reads back as DEFAULT NULL; and prints every TEXT and BLOB so. */
static void warn_of_dropped_defaults(struct table_syntax *syntax, const struct table *table,
                                     struct strings *warnings)
{
    struct buffer names = {0};
    for (size_t i = 0; i < syntax->part_count; i++)
        if (lacks_default(syntax, i)) {
            buffer_separate(&names, ", ");
            buffer_format(&names, "`%s`", syntax->parts[i].name);
        }
    if (names.size)
        strings_take(
            warnings,
            memory_format(
                "a restore gives DEFAULT NULL to the columns of %s whose default was dropped: %s",
                TABLE_NAME(table), buffer_string(&names)));
    buffer_free(&names);
}

void omissions_of_table(struct table_syntax *syntax, const struct table *table,
                        struct strings *warnings)
{
    warn_of_dropped_defaults(syntax, table, warnings);
    const struct table_part *unsorted = table_quirks_unsorted_key(syntax);
    if (unsorted)
        strings_take(warnings, memory_format("a restore lists the unique keys of %s in another "
                                             "order: `%s` moves forward",
                                             TABLE_NAME(table), unsorted->name));
    if (table->has_rows)
        warn_of_time_zones(syntax, table, warnings);
}

static bool ends_with(struct text text, const char *end)
{
    size_t size = strlen(end);
    return text.size >= size && memcmp(text.data + text.size - size, end, size) == 0;
}

void omissions_of_catalog(const struct catalog *catalog, struct strings *warnings)
{
    for (size_t i = 0; i < catalog->database_count; i++)
        if (ends_with(catalog->databases[i].definition, "/* READ ONLY = 1 */"))
            strings_take(
                warnings,
                memory_format(
                    "the database %s is READ ONLY in the source, which a restore does not set",
                    catalog->databases[i].name));
    for (size_t i = 0; i < catalog->object_count; i++)
        if (catalog->objects[i].kind == OBJECT_ACCOUNT
            && ends_with(catalog->objects[i].definition, "/* RETAIN CURRENT PASSWORD */"))
            strings_take(warnings, memory_format("the account %s has a second password in the "
                                                 "source, which a restore does not set",
                                                 catalog->objects[i].name));
}
