#include "base/name.h"

#include "tests/harness/check.h"

static void only_capitals_change(void **state)
{
    (void)state;
    struct arena arena = {0};
    assert_string_equal(name_lower_case(&arena, "İÄ_Ω表😀Z"), "iä_ω表😀z");
    assert_string_equal(name_lower_case(&arena, "\xC9T\xFF\xE2\x84"), "\xC9t\xFF\xE2\x84");
    assert_null(name_lower_case(&arena, NULL));
    arena_free(&arena);
}

static void names_are_ordered_without_their_case(void **state)
{
    (void)state;
    assert_int_equal(name_compare("İŞ", "iş"), 0);
    assert_int_equal(name_compare("Aİ_Z", "aI_z"), 0);
    assert_int_equal(name_compare("Ab", "aB"), 0);
    assert_true(name_compare("a", "AB") < 0 && name_compare("AB", "a") > 0);
    assert_true(name_compare("_", "A") < 0 && name_compare("z", "É") < 0);
    assert_true(name_compare("éa", "ÉB") < 0 && name_compare("ÉB", "éa") > 0);
    assert_true(name_compare("É", "éa") < 0 && name_compare("éa", "É") > 0);
    assert_int_not_equal(name_compare("\xC9", "\xE9"), 0);
    assert_int_not_equal(name_compare("\xE9", "é"), 0);
    assert_true(name_equal("É", "é", true) && !name_equal("É", "é", false));
    assert_false(name_is((struct text){0}, ""));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_capitals_change),
        cmocka_unit_test(names_are_ordered_without_their_case),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
