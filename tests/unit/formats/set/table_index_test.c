#include "formats/set/table_index.h"

#include "tests/harness/check.h"

/* Writes two chunks, of which the second is the caller's, and reads them. */
static bool pass_through(struct chunk second, struct table_index *read)
{
    struct table_index index = {0};
    struct buffer text = {0};
    struct error error = {0};
    table_index_add(&index,
                    &(struct chunk){2, 100, 50, 80, {4, 1, UINT64_MAX}, {"\xff\0", 2}, {"", 0}});
    table_index_add(&index, &second);
    table_index_write(&index, &text);
    bool ok = table_index_read(read, buffer_text(&text), &error);
    assert_true(ok || error.kind == ERROR_DAMAGED);
    table_index_free(&index);
    buffer_free(&text);
    return ok;
}

static void chunks_keep_their_order_and_keys(void **state)
{
    (void)state;
    struct table_index index = {0};
    assert_true(pass_through(
        (struct chunk){.number = 1, .offset = 1ULL << 40, .size = 20, .digest = {1, 0, 1}},
        &index));
    assert_int_equal(index.chunks[0].number, 2);
    assert_true(text_equal(index.chunks[0].first_key, (struct text){"\xff\0", 2}));
    assert_non_null(index.chunks[0].last_key.data);
    assert_null(index.chunks[1].first_key.data);
    assert_int_equal(index.chunks[1].offset, 1ULL << 40);
    assert_int_equal(table_index_bytes(&index), 100);
    struct digest total = table_index_digest(&index);
    assert_true(digest_equal(&total, &(struct digest){5, 2, 0}));
    table_index_free(&index);
}

static void impossible_chunks_are_damage(void **state)
{
    (void)state;
    static const struct chunk bad[] = {{.number = 0, .size = 9, .digest.rows = 1},
                                       {.number = 2, .size = 9, .digest.rows = 1},
                                       {.number = 3, .size = 9, .digest.rows = 1},
                                       {.number = 1, .size = 9, .digest.rows = 0},
                                       {.number = 1, .size = 9, .digest.rows = 10},
                                       {.number = 1, .size = CHUNK_LIMIT + 1, .digest.rows = 1}};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        struct table_index index = {0};
        assert_false(pass_through(bad[i], &index));
        table_index_free(&index);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chunks_keep_their_order_and_keys),
        cmocka_unit_test(impossible_chunks_are_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
