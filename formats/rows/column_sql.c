#include "formats/rows/column_sql.h"

#include "base/quote.h"
#include "formats/rows/rows.h"

struct conversion {
    const char *read; /* of the column %N, named at most twice */
    const char *load; /* of the variable @f%U, at most four times; NULL if the bytes go straight
                         into the column */
};

static const struct conversion conversions[ENCODING_COUNT] = {
    [ENCODING_NUMBER] = {"%N", NULL},
    /* A FLOAT prints with six digits. Multiplying, unlike adding, keeps the sign of zero. */
    [ENCODING_FLOAT] = {"%N * 1e0", NULL},
    [ENCODING_TIME] = {"%N", NULL},
    [ENCODING_BYTES] = {"%N", NULL},
    [ENCODING_ASCII] = {"%N", "CONVERT(@f%U USING ascii)"},
    [ENCODING_BITS] = {"CAST(%N AS UNSIGNED)", "CAST(@f%U AS UNSIGNED)"},
    [ENCODING_ENUM] = {"%N", NULL},
    [ENCODING_ENUM_INDEX] = {"CAST(%N AS UNSIGNED)", "CAST(@f%U AS UNSIGNED)"},
    [ENCODING_JSON] =
        {"%N",
         "CONVERT(IF(ASCII(@f%U) = 33, SUBSTRING(@f%U, LOCATE(' ', @f%U)), @f%U) USING utf8mb4)"},
    [ENCODING_ROW_END] = {"IF(%N = '" ROW_END_BEFORE_2106 "', TIMESTAMP'" ROW_END_CURRENT "', %N)",
                          "IF(@f%U = '" ROW_END_CURRENT "', " ROW_END_SQL ", @f%U)"},
};

void column_sql_read(const struct column *column, struct buffer *sql)
{
    /* MariaDB neither prints nor parses a negative zero, but a FLOAT becomes one by underflow. */
    if (string_equal(column->type, "float"))
        quote_format(sql, "IF(%N = 0 AND ATAN2(%N, -1) < 0 AND (0 /*M! + 1 */), -1e-300, %N * 1e0)",
                     column->name, column->name, column->name);
    else
        quote_format(sql, conversions[column->encoding].read, column->name, column->name);
}

void column_sql_from(const struct table *table, struct buffer *sql)
{
    quote_format(sql, " FROM %T%S", table->database, table->name,
                 table->history ? " FOR SYSTEM_TIME ALL" : "");
}

void column_sql_select(const struct table *table, struct buffer *sql)
{
    buffer_add_string(sql, table->column_count ? "SELECT " : "SELECT ''");
    for (size_t i = 0; i < table->column_count; i++) {
        buffer_add_string(sql, i ? ", " : "");
        column_sql_read(&table->columns[i], sql);
    }
}

static void add_load(const struct table *table, const char *database, struct buffer *sql)
{
    quote_format(sql, "LOAD DATA LOCAL INFILE 'rows.tsv' INTO TABLE %T CHARACTER SET binary (%S",
                 database, table->name, table->column_count ? "" : "@none");
    for (size_t i = 0; i < table->column_count; i++) {
        buffer_add_string(sql, i ? ", " : "");
        if (conversions[table->columns[i].encoding].load)
            quote_format(sql, "@f%U", (uint64_t)i);
        else
            quote_name(sql, table->columns[i].name);
    }
    buffer_add_byte(sql, ')');
    const char *separator = " SET ";
    for (size_t i = 0; i < table->column_count; i++) {
        const char *load = conversions[table->columns[i].encoding].load;
        if (load) {
            quote_format(sql, "%S%N = ", separator, table->columns[i].name);
            uint64_t number = i;
            quote_format(sql, load, number, number, number, number);
            separator = ", ";
        }
    }
}

void column_sql_load(const struct table *table, struct buffer *sql)
{
    add_load(table, table->database, sql);
}

void column_sql_load_script(const struct table *table, struct buffer *sql)
{
    buffer_add_string(sql, "SET NAMES utf8mb4, time_zone = '+00:00', foreign_key_checks = 0,\n"
                           "  sql_mode = '" LOAD_SQL_MODE "';\n"
                           "/*M!100201 SET check_constraint_checks = 0 */;\n");
    if (table->history)
        buffer_add_string(sql, "SET system_versioning_insert_history = 1;\n");
    add_load(table, NULL, sql);
    buffer_add_string(sql, ";\n");
}

uint64_t column_sql_expected_warnings(const struct table *table, struct text rows)
{
    uint64_t count = 0;
    while (rows.size) {
        struct text row = rows_next_row(&rows);
        for (size_t i = 0; i < table->column_count; i++) {
            struct text field = rows_next_field(&row);
            enum encoding encoding = table->columns[i].encoding;
            count += (encoding == ENCODING_ENUM && !field.size)
                     || (encoding == ENCODING_ENUM_INDEX && text_is(field, "0"));
        }
    }
    return count;
}
