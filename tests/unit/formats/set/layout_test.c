#include "formats/set/layout.h"

#include <string.h>
#include <strings.h>

#include "tests/harness/check.h"

#define TEN "0123456789"
#define WIDE "表表表表表表表表表表表表表表表表"

static void plain_names_stay_readable(void **state)
{
    (void)state;
    assert_string_equal(layout_database("shop").text, "data/shop");
    assert_string_equal(layout_archive("shop", "order-line_2").text,
                        "data/shop/order-line_2.tar.zst");
    assert_string_equal(layout_archive("a.b", "-x/y").text, "data/a%2eb/%2dx%2fy.tar.zst");
    assert_string_equal(layout_chunk("d", "t", 12).text, "data/d/t/000012.tsv");
    assert_string_equal(layout_chunk("d", "t", 1234567).text, "data/d/t/1234567.tsv");
}

static void odd_names_are_safe_short_and_distinct_in_any_case(void **state)
{
    (void)state;
    static const char *const names[] = {"t",
                                        "T",
                                        "tT",
                                        "Tt",
                                        ".",
                                        "..",
                                        "../..",
                                        "/",
                                        "%2f",
                                        "\\",
                                        "a\nb",
                                        "",
                                        "é",
                                        "É",
                                        "t~",
                                        TEN TEN TEN TEN TEN TEN "abcd",
                                        TEN TEN TEN TEN TEN TEN "abc.",
                                        TEN TEN TEN TEN TEN TEN "abc/",
                                        WIDE WIDE WIDE WIDE,
                                        WIDE WIDE WIDE "x"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct path path = layout_database(names[i]);
        const char *name = path.text + strlen("data/");
        assert_in_range(strlen(name), 1, 64);
        assert_null(strpbrk(name, "/.\\\n "));
        for (size_t k = 0; k < i; k++)
            assert_int_not_equal(strcasecmp(path.text, layout_database(names[k]).text), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_names_stay_readable),
        cmocka_unit_test(odd_names_are_safe_short_and_distinct_in_any_case),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
