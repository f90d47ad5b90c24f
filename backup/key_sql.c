#include "backup/key_sql.h"

#include <string.h>

#include "base/quote.h"
#include "formats/rows/column_sql.h"
#include "formats/rows/rows.h"

void key_set(struct key *key, const struct table *table, struct text encoded)
{
    buffer_clear(&key->encoded);
    buffer_add_text(&key->encoded, encoded);
    buffer_clear(&key->bytes);
    buffer_reserve(&key->bytes, encoded.size * 2); /* so that the parts stay where they are */
    for (size_t i = 0; i < table->key_count; i++) {
        size_t start = key->bytes.size;
        rows_decode_field(rows_next_field(&encoded), &key->bytes);
        key->parts[i] = (struct text){key->bytes.data + start, key->bytes.size - start};
    }
    key->known = true;
}

bool key_is_of_row(const struct key *key, const struct table *table, const struct text *fields)
{
    for (size_t i = 0; i < table->key_count; i++)
        if (!text_equal(key->parts[i], fields[table->key[i]]))
            return false;
    return true;
}

void key_free(struct key *key)
{
    buffer_free(&key->encoded);
    buffer_free(&key->bytes);
    key->known = false;
}

static void add_literal(const struct column *column, struct text value, struct buffer *sql)
{
    bool numeric = column->encoding != ENCODING_BYTES && column->encoding != ENCODING_TIME
                   && column->encoding != ENCODING_ASCII && value.size;
    for (size_t i = 0; numeric && i < value.size; i++)
        numeric = value.data[i] && strchr(i ? "0123456789." : "0123456789-", value.data[i]);
    if (column->encoding == ENCODING_ROW_END && text_is(value, ROW_END_CURRENT)) {
        buffer_add_string(sql, ROW_END_SQL);
    } else if (numeric) {
        buffer_add_text(sql, value);
    } else if (column->encoding == ENCODING_BYTES) {
        buffer_format(sql, "_%s x'", column->charset ? column->charset : "binary");
        buffer_add_hex(sql, value);
        buffer_add_byte(sql, '\'');
    } else {
        quote_value(sql, value);
    }
}

/* An index orders an ENUM by position, but the server seeks only by lists of positions, and not by
 * the error value 0. */
static bool add_enum_list(const struct column *column, struct text value,
                          enum key_relation relation, struct buffer *sql)
{
    uint64_t position = 0;
    text_to_unsigned(value, &position);
    uint64_t first = position + (relation == KEY_ABOVE);
    uint64_t last = relation == KEY_EQUAL ? position : column->label_count;
    if (relation > KEY_FROM || !first)
        return false;
    for (uint64_t i = first; i <= last; i++)
        if (i == first)
            quote_format(sql, "%N IN (%U", column->name, i);
        else
            quote_format(sql, ",%U", i);
    buffer_add_string(sql, first <= last ? ")" : "FALSE");
    return true;
}

static void add_comparison(const struct column *column, struct text value,
                           enum key_relation relation, struct buffer *sql)
{
    static const char *const operators[] = {"=", ">", ">=", "<", "<="};
    bool is_enum = column->encoding == ENCODING_ENUM_INDEX;
    if (is_enum && add_enum_list(column, value, relation, sql))
        return;
    quote_format(sql, "%N%S %S ", column->name, is_enum ? " + 0" : "", operators[relation]);
    add_literal(column, value, sql);
}

void key_sql_compare_part(const struct table *table, size_t part, struct text value,
                          enum key_relation relation, struct buffer *sql)
{
    buffer_add_string(sql, " AND ");
    add_comparison(&table->columns[table->key[part]], value, relation, sql);
}

/* Spelled out, since a comparison of rows does not seek in every server. */
void key_sql_compare(const struct table *table, const struct key *key, size_t count,
                     enum key_relation relation, struct buffer *sql)
{
    enum key_relation strict = relation <= KEY_FROM ? KEY_ABOVE : KEY_BELOW;
    if (!count)
        return;
    buffer_add_string(sql, " AND (");
    for (size_t part = relation == KEY_EQUAL ? count - 1 : 0; part < count; part++) {
        buffer_add_string(sql, part && relation != KEY_EQUAL ? " OR " : "");
        add_comparison(&table->columns[table->key[part]], key->parts[part],
                       part + 1 == count ? relation : strict, sql);
        for (size_t equal = 0; equal < part; equal++)
            key_sql_compare_part(table, equal, key->parts[equal], KEY_EQUAL, sql);
    }
    buffer_add_byte(sql, ')');
}

size_t key_sql_bounding_parts(const struct table *table)
{
    size_t count = 0;
    while (count < table->key_count
           && table->columns[table->key[count]].encoding != ENCODING_ENUM_INDEX)
        count++;
    return count;
}

void key_sql_where(const struct table *table, struct buffer *sql)
{
    quote_format(sql, " FORCE INDEX (%N) WHERE TRUE", table->key_name);
}

void key_sql_order(const struct table *table, bool descending, struct buffer *sql)
{
    for (size_t i = 0; i < table->key_count; i++)
        quote_format(sql, "%S %N%S", i ? "," : " ORDER BY", table->columns[table->key[i]].name,
                     descending ? " DESC" : "");
}
