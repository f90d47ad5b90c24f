#include "formats/rows/rows.h"

#include <stdlib.h>
#include <string.h>

#include "formats/rows/special_bytes.h"
#include "tests/harness/check.h"
#include "tests/harness/dice.h"

static void escape_plainly(struct text value, struct buffer *out)
{
    for (size_t i = 0; i < value.size; i++) {
        char byte = value.data[i];
        const char *escape = byte == '\0'   ? "\\0"
                             : byte == '\t' ? "\\t"
                             : byte == '\n' ? "\\n"
                             : byte == '\\' ? "\\\\"
                                            : NULL;
        buffer_add_text(out, escape ? text_of(escape) : (struct text){&byte, 1});
    }
}

/* The value lies in a block of its own size, so that a sanitizer sees any read beyond it. */
static void assert_round_trip(const char *bytes, size_t size)
{
    char *exact = memcpy(memory_new(size, 1), bytes, size);
    struct text value = {exact, size};
    struct buffer row = {0}, expected = {0}, decoded = {0};
    struct digest digest = {0};
    struct error error;
    rows_encode(&row, &value, 1);
    escape_plainly(value, &expected);
    rows_decode_field(buffer_text(&expected), &decoded);
    buffer_add_byte(&expected, '\n');
    assert_true(text_equal(buffer_text(&row), buffer_text(&expected)));
    assert_true(text_equal(buffer_text(&decoded), value));
    assert_true(rows_check(buffer_text(&row), 1, &digest, &error));
    assert_int_equal(digest.rows, 1);
    buffer_free(&row);
    buffer_free(&expected);
    buffer_free(&decoded);
    free(exact);
}

static void vector_and_portable_searches_agree(void **state)
{
    (void)state;
    for (size_t at = 0; at < SPECIAL_BLOCK; at++)
        for (int byte = 0; byte < 256; byte++) {
            char block[SPECIAL_BLOCK];
            uint64_t words[2];
            memset(block, 'a', sizeof block);
            block[at] = (char)byte;
            memcpy(words, block, sizeof words);
            unsigned expected = (unsigned)(strchr("\t\n\\", byte) != NULL) << at;
            assert_int_equal(special_bytes_portable(block, sizeof block), expected);
            assert_int_equal(special_bytes(block), expected);
            assert_int_equal(special_bytes_in_words(words[0], words[1]), expected);
        }
}

static void a_special_byte_is_escaped_at_every_place_and_size(void **state)
{
    (void)state;
    static const char specials[] = {'\0', '\t', '\n', '\\', 'N'};
    char bytes[70];
    for (size_t size = 1; size <= sizeof bytes; size++)
        for (size_t at = 0; at < size; at++)
            for (size_t i = 0; i < sizeof specials; i++) {
                for (size_t k = 0; k < size; k++)
                    bytes[k] = (char)(0x80 + k);
                bytes[at] = specials[i];
                assert_round_trip(bytes, size);
            }
}

static void random_values_are_escaped_as_byte_by_byte(void **state)
{
    (void)state;
    static const char tricky[] = {'\0', '\t', '\n', '\\', 'N', '0', 't', '\r', '\x1a'};
    struct dice dice = dice_seeded();
    char bytes[200];
    for (unsigned round = 0; round < 20000; round++) {
        size_t size = dice_below(&dice, sizeof bytes);
        unsigned rarity = dice_between(&dice, 1, 40);
        for (size_t i = 0; i < size; i++)
            bytes[i] = (char)(dice_one_in(&dice, rarity) ? DICE_PICK(&dice, tricky)
                                                         : (char)dice_next(&dice));
        assert_round_trip(bytes, size);
    }
}

static void null_empty_and_their_spellings_differ(void **state)
{
    (void)state;
    struct text fields[] = {{0}, text_of(""), text_of("\\N"), text_of("NULL")};
    struct buffer row = {0};
    rows_encode(&row, fields, COUNT_OF(fields));
    assert_string_equal(buffer_string(&row), "\\N\t\t\\\\N\tNULL\n");
    struct text rest = buffer_text(&row), line = rows_next_row(&rest);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        assert_int_equal(rows_field_is_null(rows_next_field(&line)), i == 0);
    assert_int_equal(rest.size + line.size, 0);
    buffer_free(&row);
}

static void malformed_rows_are_damage(void **state)
{
    (void)state;
    static const struct text bad[] = {{"a\tb", 3},      {"a\n", 2},       {"a\tb\tc\n", 6},
                                      {"a\t\\\n", 4},   {"a\\\tb\n", 5},  {"a\t\\r\n", 5},
                                      {"a\tb\\N\n", 6}, {"a\t\\Nb\n", 6}, {"a\t\0\n", 4},
                                      {"a\tb\n\n", 5},  {"\t\\\\\\\n", 5}};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        struct digest digest = {0};
        struct error error;
        assert_false(rows_check(bad[i], 2, &digest, &error));
        assert_int_equal(error.kind, ERROR_DAMAGED);
    }
}

static void a_key_is_its_fields_in_key_order(void **state)
{
    (void)state;
    struct table table = {.key = (size_t[]){2, 0}, .key_count = 2};
    struct buffer key = {0};
    rows_extract_key(&table, text_of("a\\tb\tmiddle\t7"), &key);
    assert_string_equal(buffer_string(&key), "7\ta\\tb");
    buffer_free(&key);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vector_and_portable_searches_agree),
        cmocka_unit_test(a_special_byte_is_escaped_at_every_place_and_size),
        cmocka_unit_test(random_values_are_escaped_as_byte_by_byte),
        cmocka_unit_test(null_empty_and_their_spellings_differ),
        cmocka_unit_test(malformed_rows_are_damage),
        cmocka_unit_test(a_key_is_its_fields_in_key_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
