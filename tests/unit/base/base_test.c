/* Quoting, patterns and jobs. */
#include <fnmatch.h>

#include "base/glob.h"
#include "base/job.h"
#include "base/quote.h"
#include "base/selection.h"
#include "tests/harness/check.h"

static void names_and_values_stay_text(void **state)
{
    (void)state;
    struct buffer sql = {0};
    quote_format(&sql, "%T = %V, %V", "a`b", "%N", "it's \\", (const char *)NULL);
    assert_string_equal(buffer_string(&sql), "`a``b`.`%N` = 'it\\'s \\\\', NULL");
    buffer_free(&sql);
}

static void a_star_never_spans_database_and_table(void **state)
{
    (void)state;
    assert_true(pattern_matches("shop", "shop", "orders"));
    assert_true(pattern_matches("s*.ord?rs", "shop", "orders"));
    assert_true(pattern_matches("a.b.c", "a.b", "c"));
    assert_false(pattern_matches("s*s", "shop", "orders"));
    assert_false(pattern_matches("shop.orders", "shop", NULL));
    assert_false(pattern_matches("shop.\\*", "shop", "orders"));
}

static void a_wildcard_stands_for_characters_and_not_bytes(void **state)
{
    (void)state;
    assert_true(pattern_matches("d.b?cher", "d", "bücher"));
    assert_false(pattern_matches("d.t??", "d", "tü"));
    assert_true(pattern_matches("d.*[äö]", "d", "tö"));
    assert_false(pattern_matches("d.*[äö]*", "d", "tü"));
    assert_true(pattern_matches("[一-十].[!ü]", "二", "ä"));
}

static void ascii_patterns_mean_what_they_do_in_a_shell(void **state)
{
    (void)state;
    const char *const *patterns =
        WORDS("", "*", "a*b*", "*ab", "?*?", "[a-c]", "[!a-c]*", "[^a]", "[]a]", "[a-]", "[a", "[",
              "\\*", "[\\]]", "a[[:digit:]_]", "**a");
    for (; *patterns; patterns++)
        for (const char *const *name =
                 WORDS("", "a", "d", "]", "-", "*", "[", "[a", "a1", "a_", "aab", "abab", "ba");
             *name; name++)
            assert_int_equal(glob_matches(*patterns, *name), fnmatch(*patterns, *name, 0) == 0);
}

static bool one_fails_and_the_rest_sleep(void *job, size_t worker, struct error *error)
{
    return worker == 2 ? error_set(error, ERROR_DAMAGED, "worker 2") : job_sleep(job, 3600, error);
}

static void the_first_failure_stops_all_workers(void **state)
{
    (void)state;
    struct job *job = job_new(NULL), *child = job_new_child(job);
    struct error error = {0};
    assert_false(job_run(job, 4, one_fails_and_the_rest_sleep, child, &error));
    assert_int_equal(error.kind, ERROR_DAMAGED);
    assert_string_equal(error.message, "worker 2");
    job_free(child);
    job_free(job);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_and_values_stay_text),
        cmocka_unit_test(a_star_never_spans_database_and_table),
        cmocka_unit_test(a_wildcard_stands_for_characters_and_not_bytes),
        cmocka_unit_test(ascii_patterns_mean_what_they_do_in_a_shell),
        cmocka_unit_test(the_first_failure_stops_all_workers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
