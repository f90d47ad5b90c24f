#include "formats/rows/insert_sql.h"

#include <string.h>

#include "base/quote.h"
#include "formats/rows/column_sql.h"
#include "formats/rows/json_typed.h"
#include "formats/rows/rows.h"

enum {
    FIELD_OVERHEAD = 48,
    PACKET_OVERHEAD = 128
};

size_t insert_sql_best_size(double round_trip)
{
    /* One session takes in about 20 MB a second; the trip is to cost a twentieth of that. */
    double size = round_trip * 20e6 * 20;
    return (size_t)MIN_OF(MAX_OF(size, (double)INSERT_SHORTEST), (double)INSERT_LONGEST);
}

static bool is_plain_number(struct text field)
{
    for (size_t i = 0; i < field.size; i++)
        if ((field.data[i] < '0' || field.data[i] > '9') && field.data[i] != '.'
            && (field.data[i] != '-' || i))
            return false;
    return field.size > 0;
}

/* The text comes from the variable of that number, unless the number is negative. */
static void add_json(struct insert_writer *writer, struct text field, int64_t variable)
{
    buffer_clear(&writer->value);
    rows_decode_field(field, &writer->value);
    struct text value = buffer_text(&writer->value);
    struct buffer text_sql = {0}, *into = json_is_typed(value) ? &text_sql : &writer->sql;
    if (variable < 0)
        quote_value(into, json_typed_text(value));
    else
        quote_format(into, "CONVERT(@f%U USING utf8mb4)", (uint64_t)variable);
    if (json_is_typed(value))
        json_typed_sql(value, buffer_text(&text_sql), &writer->sql);
    buffer_free(&text_sql);
}

static void add_field(struct insert_writer *writer, enum encoding encoding, struct text field)
{
    struct buffer *sql = &writer->sql;
    bool numeric =
        encoding == ENCODING_NUMBER || encoding == ENCODING_BITS || encoding == ENCODING_ENUM_INDEX;
    if (rows_field_is_null(field)) {
        buffer_add_string(sql, "NULL");
    } else if (numeric && is_plain_number(field)) {
        buffer_add_text(sql, field);
    } else if (encoding == ENCODING_JSON) {
        add_json(writer, field, -1);
    } else if (encoding == ENCODING_ROW_END && text_is(field, ROW_END_CURRENT)) {
        buffer_add_string(sql, ROW_END_SQL);
    } else {
        if (memchr(field.data, '\\', field.size)) {
            buffer_clear(&writer->value);
            rows_decode_field(field, &writer->value);
            field = buffer_text(&writer->value);
        }
        if (encoding == ENCODING_BYTES)
            buffer_add_string(sql, "_binary");
        quote_value(sql, field);
    }
}

static bool needs_variable(const struct column *column, struct text field)
{
    return field.size > FIELD_OVERHEAD
           && (column->encoding == ENCODING_BYTES || column->encoding == ENCODING_JSON);
}

static void add_row(struct insert_writer *writer, const struct table *table, struct text row,
                    bool from_variables)
{
    buffer_add_byte(&writer->sql, '(');
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        struct text field = rows_next_field(&row);
        if (i)
            buffer_add_byte(&writer->sql, ',');
        if (!from_variables || !needs_variable(column, field))
            add_field(writer, column->encoding, field);
        else if (column->encoding == ENCODING_JSON)
            add_json(writer, field, (int64_t)i);
        else
            quote_format(&writer->sql, "@f%U", (uint64_t)i);
    }
    buffer_add_byte(&writer->sql, ')');
}

static void begin_statement(struct insert_writer *writer, const struct table *table)
{
    buffer_clear(&writer->sql);
    quote_format(&writer->sql, "INSERT INTO %T (", writer->unqualified ? NULL : table->database,
                 table->name);
    for (size_t i = 0; i < table->column_count; i++)
        quote_format(&writer->sql, i ? ",%N" : "%N", table->columns[i].name);
    buffer_add_string(&writer->sql, ") VALUES\n");
}

static bool fill_variable(struct insert_writer *writer, uint64_t number, struct text field,
                          struct error *error)
{
    size_t piece = (writer->packet_limit - PACKET_OVERHEAD) / 2;
    buffer_clear(&writer->value);
    rows_decode_field(field, &writer->value);
    for (size_t at = 0; at < writer->value.size; at += piece) {
        buffer_clear(&writer->sql);
        quote_format(&writer->sql, at ? "SET @f%U = CONCAT(@f%U, _binary" : "SET @f%U = (_binary",
                     number, number);
        quote_value(&writer->sql,
                    (struct text){writer->value.data + at, MIN_OF(piece, writer->value.size - at)});
        buffer_add_byte(&writer->sql, ')');
        if (!writer->visit(writer->context, buffer_text(&writer->sql), text_of(""), 0, error))
            return false;
    }
    return true;
}

/* A row that may not fit one packet goes to the server in pieces, through variables. */
static bool write_large_row(struct insert_writer *writer, const struct table *table,
                            struct text row, struct error *error)
{
    struct text rest = row;
    for (size_t i = 0; i < table->column_count; i++) {
        struct text field = rows_next_field(&rest);
        struct text plain =
            table->columns[i].encoding == ENCODING_JSON ? json_typed_text(field) : field;
        if (needs_variable(&table->columns[i], field) && !fill_variable(writer, i, plain, error))
            return false;
    }
    begin_statement(writer, table);
    add_row(writer, table, row, true);
    row.size++; /* its line feed */
    return writer->visit(writer->context, buffer_text(&writer->sql), row, 1, error);
}

/* Adds rows to a new statement while they fit, and cuts them off `rows`. */
static uint64_t fill_statement(struct insert_writer *writer, const struct table *table,
                               struct text *rows)
{
    size_t overhead = table->column_count * FIELD_OVERHEAD + PACKET_OVERHEAD;
    uint64_t count = 0;
    begin_statement(writer, table);
    while (rows->size && (!count || writer->sql.size < writer->statement_size)) {
        struct text rest = *rows, row = rows_next_row(&rest);
        if (writer->sql.size + row.size * 2 + overhead > writer->packet_limit)
            break;
        size_t before = writer->sql.size;
        if (count)
            buffer_add(&writer->sql, ",\n", 2);
        add_row(writer, table, row, false);
        /* Typed JSON can grow by more than its escapes. */
        if (writer->sql.size + PACKET_OVERHEAD > writer->packet_limit) {
            writer->sql.size = before;
            break;
        }
        count++;
        *rows = rest;
    }
    return count;
}

bool insert_sql_write(struct insert_writer *writer, const struct table *table, struct text rows,
                      struct error *error)
{
    bool ok = true;
    while (ok && rows.size) {
        const char *start = rows.data;
        uint64_t count = fill_statement(writer, table, &rows);
        ok = count ? writer->visit(writer->context, buffer_text(&writer->sql),
                                   (struct text){start, (size_t)(rows.data - start)}, count, error)
                   : write_large_row(writer, table, rows_next_row(&rows), error);
    }
    return ok;
}

void insert_writer_free(struct insert_writer *writer)
{
    buffer_free(&writer->sql);
    buffer_free(&writer->value);
}
