/* index.json: what is accepted is within the limits, and survives being written and read again. */
#include "formats/set/table_index.h"
#include "tests/fuzz/fuzz.h"

static void require_same(const struct table_index *index, const struct table_index *again)
{
    REQUIRE(index->chunk_count == again->chunk_count);
    for (size_t i = 0; i < index->chunk_count; i++) {
        const struct chunk *a = &index->chunks[i], *b = &again->chunks[i];
        REQUIRE(a->size <= CHUNK_LIMIT && a->number >= 1 && a->number <= index->chunk_count);
        REQUIRE(a->number == b->number && a->offset == b->offset && a->size == b->size
                && a->stored_size == b->stored_size && digest_equal(&a->digest, &b->digest));
        REQUIRE(text_equal(a->first_key, b->first_key) && text_equal(a->last_key, b->last_key));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct table_index index = {0}, again = {0};
    struct buffer written = {0};
    struct error error;
    if (table_index_read(&index, (struct text){(const char *)data, size}, &error)) {
        table_index_write(&index, &written);
        REQUIRE(table_index_read(&again, buffer_text(&written), &error));
        require_same(&index, &again);
    } else {
        REQUIRE(error.kind == ERROR_DAMAGED);
    }
    table_index_free(&index);
    table_index_free(&again);
    buffer_free(&written);
    return 0;
}
