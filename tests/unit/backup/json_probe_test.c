#include "backup/json_probe.h"

#include "tests/harness/scope.h"

static const char *resolved(bool old_server, const char *document, const char *types,
                            enum probe_outcome outcome)
{
    struct json_probe probe = {.column = "j", .old_server = old_server, .budget = 4096};
    struct text value;
    json_probe_begin_learning(&probe);
    assert_true(json_probe_learn(&probe, text_of(document)));
    assert_int_equal(json_probe_resolve(&probe, text_of("{\"new\": 1}"), text_of(types), &value),
                     PROBE_UNASKED);
    assert_int_equal(json_probe_resolve(&probe, text_of(document), text_of(types), &value),
                     outcome);
    const char *copy = scoped_format("%.*s", TEXT_ARGUMENT(value));
    json_probe_free(&probe);
    return copy;
}

static void only_what_text_would_lose_is_typed(void **state)
{
    (void)state;
    const char *plain = "{\"1\": [7, 19.99, \"a\\\"1\", true], \"d\": \"2021-03-04\"}";
    assert_string_equal(resolved(false, plain, "INTEGER,DOUBLE,STRING", PROBE_EXACT), plain);
    assert_string_equal(resolved(false, plain, "UNSIGNED INTEGER,DECIMAL,DATE", PROBE_EXACT),
                        scoped_format("!ud.D %s", plain));
    assert_string_equal(
        resolved(false, "[0.30000000000000004, 5000000000]", "DOUBLE,INTEGER", PROBE_EXACT),
        "!fi [0.30000000000000004, 5000000000]");
    assert_string_equal(resolved(true, "[1]", "DOUBLE", PROBE_EXACT), "[1.0]");
    assert_string_equal(
        resolved(true, "\"2021-03-04 00:00:00.000000\"", "TIMESTAMP", PROBE_INEXACT),
        "!S \"2021-03-04 00:00:00.000000\"");
    assert_string_equal(resolved(true, "{\"\": 1}", "", PROBE_INEXACT), "{\"\": 1}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {SCOPED_TEST(only_what_text_would_lose_is_typed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
