/* The row codec: LOAD DATA's default text, in which a raw tab only ever ends a field and a raw line
 * feed a row. A table without stored columns has rows of one empty field. */
#ifndef FORMATS_ROWS_ROWS_H
#define FORMATS_ROWS_ROWS_H

#include "base/buffer.h"
#include "base/catalog.h"
#include "formats/rows/digest.h"

static inline size_t rows_field_count(const struct table *table)
{
    return MAX_OF(table->column_count, (size_t)1);
}

/* Adds one row with its line feed. Fields with NULL data are NULL. */
void rows_encode(struct buffer *rows, const struct text *fields, size_t count);

/* Checks that `rows` is whole rows of that many well-formed fields, and adds them to the digest.
 * Anything else is ERROR_DAMAGED. */
bool rows_check(struct text rows, size_t field_count, struct digest *digest, struct error *error);

/* Each cuts the first row, or field, off `rest` and gives it, still encoded and without the byte
 * that ended it. At the end they give empty text. */
struct text rows_next_row(struct text *rest);
struct text rows_next_field(struct text *rest);

bool rows_field_is_null(struct text field);
/* Adds the bytes that an encoded field stands for. */
void rows_decode_field(struct text field, struct buffer *value);

/* Replaces `key` with the encoded key fields of an encoded row, joined by tabs. */
void rows_extract_key(const struct table *table, struct text row, struct buffer *key);

#endif
