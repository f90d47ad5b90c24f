#include "backup/midpoint.h"

#include "tests/harness/scope.h"

static const char *middle(const char *type, enum encoding encoding, const char *charset,
                          const char *low, const char *high)
{
    struct column column = {.type = type, .encoding = encoding, .charset = charset};
    struct buffer guess = {0};
    bool guessed = midpoint_guess(&column, text_of(low), text_of(high), &guess);
    const char *text = scoped_take(&guess);
    return guessed ? text : "none";
}

static void a_guess_lies_between_its_ends(void **state)
{
    (void)state;
    assert_string_equal(
        middle("bigint", ENCODING_NUMBER, NULL, "-9000000000000000000", "9000000000000000000"),
        "0");
    assert_string_equal(
        middle("bigint", ENCODING_NUMBER, NULL, "10000000000000000000", "18000000000000000000"),
        "14000000000000000000");
    assert_string_equal(middle("date", ENCODING_TIME, NULL, "2020-01-01", "2022-01-01"),
                        "2021-01-01");
    assert_string_equal(middle("varchar", ENCODING_BYTES, "utf8mb4", "é/a", "é/c"), "é/b000000");
    assert_string_equal(middle("varchar", ENCODING_BYTES, "gbk", "a", "c"), "none");
    assert_string_equal(middle("int", ENCODING_NUMBER, NULL, "5", "5"), "none");
    struct column column = {.type = "int"};
    assert_true(midpoint_steps_left(&column, text_of("0"), text_of("10"), text_of("50")) == 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {SCOPED_TEST(a_guess_lies_between_its_ends)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
