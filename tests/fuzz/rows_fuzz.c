/* The row codec. The input is taken once as encoded rows and once as raw values. */
#include "formats/rows/rows.h"
#include "tests/fuzz/fuzz.h"

enum {
    MOST_FIELDS = 4
};

static void decode_and_encode(struct text row, size_t count, struct buffer *out)
{
    struct buffer values[MOST_FIELDS] = {{0}};
    struct text fields[MOST_FIELDS] = {{0}};
    for (size_t i = 0; i < count; i++) {
        struct text field = rows_next_field(&row);
        rows_decode_field(field, &values[i]);
        if (!rows_field_is_null(field))
            fields[i] = buffer_text(&values[i]);
    }
    REQUIRE(!row.size);
    rows_encode(out, fields, count);
    for (size_t i = 0; i < count; i++)
        buffer_free(&values[i]);
}

/* Values have one spelling, or equal tables could have different digests. So rows are accepted
 * exactly if they are what the encoder would write. */
static void try_as_rows(struct text rows, size_t count)
{
    struct error error;
    struct digest digest = {0}, expected = {0};
    if (!rows_check(rows, count, &digest, &error)) {
        REQUIRE(error.kind == ERROR_DAMAGED);
        return;
    }
    struct buffer again = {0};
    for (struct text rest = rows; rest.size;) {
        struct text row = rows_next_row(&rest);
        digest_add_row(&expected, row.data, row.size);
        decode_and_encode(row, count, &again);
    }
    REQUIRE(text_equal(buffer_text(&again), rows));
    REQUIRE(digest_equal(&digest, &expected));
    buffer_free(&again);
}

static void try_as_values(struct text bytes, size_t count)
{
    struct text fields[MOST_FIELDS];
    for (size_t i = 0; i < count; i++) {
        size_t start = bytes.size * i / count;
        fields[i] = (struct text){bytes.data + start, bytes.size * (i + 1) / count - start};
    }
    struct buffer rows = {0}, value = {0};
    struct digest digest = {0};
    struct error error;
    rows_encode(&rows, fields, count);
    struct text rest = buffer_text(&rows);
    REQUIRE(rows_check(rest, count, &digest, &error) && digest.rows == 1);
    struct text row = rows_next_row(&rest);
    for (size_t i = 0; i < count; i++) {
        struct text field = rows_next_field(&row);
        buffer_clear(&value);
        rows_decode_field(field, &value);
        REQUIRE(!rows_field_is_null(field) && text_equal(buffer_text(&value), fields[i]));
    }
    buffer_free(&rows);
    buffer_free(&value);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    size_t count = (size_t)(data[0] % MOST_FIELDS) + 1;
    struct text rest = {(const char *)data + 1, size - 1};
    try_as_rows(rest, count);
    try_as_values(rest, count);
    return 0;
}
