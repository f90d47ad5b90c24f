#include "formats/rows/digest.h"

#include <string.h>

#include "tests/harness/check.h"

static struct digest digest_of(const char *const *rows)
{
    struct digest digest = {0};
    for (; *rows; rows++)
        digest_add_row(&digest, *rows, strlen(*rows));
    return digest;
}

static void the_hashes_are_the_published_ones(void **state)
{
    (void)state;
    struct digest empty_row = digest_of(WORDS(""));
    assert_string_equal(digest_to_hex(&empty_row).text, "99aa06d3014798d86001c324468d497f");
    assert_string_equal(short_hash(text_of("")).text, "2d06800538d394c2");
    struct sha256 *pieces = sha256_new();
    sha256_add(pieces, text_of("a"));
    sha256_add(pieces, text_of("bc"));
    assert_string_equal(sha256_finish(pieces).text,
                        "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

static void order_and_chunking_do_not_matter(void **state)
{
    (void)state;
    struct digest whole = digest_of(WORDS("a", "b", "c")), parts = digest_of(WORDS("c", "a")),
                  rest = digest_of(WORDS("b"));
    assert_false(digest_equal(&whole, &parts));
    digest_add(&parts, &rest);
    assert_true(digest_equal(&whole, &parts));
}

static void equal_rows_do_not_cancel(void **state)
{
    (void)state;
    struct digest one = digest_of(WORDS("a", "x", "x")), other = digest_of(WORDS("a", "y", "y"));
    assert_false(digest_equal(&one, &other));
}

static void the_sum_carries_and_wraps(void **state)
{
    (void)state;
    struct digest sum = {.high = 5, .low = UINT64_MAX}, one = {.low = 1};
    digest_add(&sum, &one);
    assert_true(sum.high == 6 && sum.low == 0);
    sum = (struct digest){.high = UINT64_MAX, .low = UINT64_MAX};
    digest_add(&sum, &one);
    assert_true(sum.high == 0 && sum.low == 0);
}

static void only_32_small_digits_are_read(void **state)
{
    (void)state;
    struct digest digest = {0};
    assert_true(digest_from_hex(&digest, "0000000000000001ffffffffffffffff"));
    assert_true(digest.high == 1 && digest.low == UINT64_MAX);
    for (const char *const *bad =
             WORDS("", "1", "0000000000000001FFFFFFFFFFFFFFFF", "-000000000000001ffffffffffffffff",
                   "0000000000000001ffffffffffffffff0");
         *bad; bad++)
        assert_false(digest_from_hex(&digest, *bad));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_hashes_are_the_published_ones),
        cmocka_unit_test(order_and_chunking_do_not_matter),
        cmocka_unit_test(equal_rows_do_not_cancel),
        cmocka_unit_test(the_sum_carries_and_wraps),
        cmocka_unit_test(only_32_small_digits_are_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
