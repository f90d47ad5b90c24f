/* Times as people type them, and which sets a policy keeps. */
#include <stdlib.h>

#include "base/buffer.h"
#include "base/moment.h"
#include "repository/retention.h"
#include "tests/harness/check.h"

#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"

static int64_t moment_of(const char *text)
{
    struct error error;
    int64_t moment = 0;
    bool local = false;
    if (!moment_read(text, &moment, &local, &error))
        fail_test("%s", error.message);
    return moment;
}

static void assert_unreadable(const char *text, const char *why)
{
    struct error error;
    int64_t moment = 0;
    bool local = false;
    if (moment_read(text, &moment, &local, &error))
        fail_test("'%s' was read", text);
    assert_int_equal(error.kind, ERROR_USAGE);
    assert_contains(error.message, why);
}

static void every_spelling_of_a_time_gives_the_same_moment(void **state)
{
    (void)state;
    setenv("TZ", BERLIN, 1);
    for (const char *const *text =
             WORDS("2026-03-01T13:01:00Z", "2026-03-01 13:01Z", "2026-03-01t13:01:00z",
                   "2026-03-01 13:01:00 UTC", "2026-03-01 14:01", "2026-3-1 14:01:00.0",
                   "2026-03-01T14:01:00+01:00", "2026-03-01 14:01 +0100", "2026-03-01T14:01+01",
                   "2026-03-01 9:31-03:30", "20260301T130100Z", "2026-03-02 02:01+13");
         *text; text++)
        assert_string_equal(moment_utc(moment_of(*text)).text, "2026-03-01T13:01:00.000000Z");
    assert_int_equal(moment_of("1970-01-01 00:00:01,25Z"), 1250000);
    assert_string_equal(moment_utc(moment_of("2026-07-01")).text, "2026-06-30T22:00:00.000000Z");
    assert_string_equal(moment_local(moment_of("2026-07-01 12:00:00.5Z")).text,
                        "2026-07-01 14:00:00.500000+02:00");
}

static void a_time_that_does_not_exist_or_is_not_unique_is_refused(void **state)
{
    (void)state;
    setenv("TZ", BERLIN, 1);
    for (const char *const *text = WORDS(
             "", "14:01", "yesterday", "2026-02-29 10:00", "2026-00-10", "2026-13-01",
             "2026-03-01 24:00", "2026-03-01 14", "2026-03-01 14:1", "2026-03-01 14:01 CET",
             "2026-03-01 14:01+25", "2026-03-01 14:01:00.", "2026-03-01 14:01Zx", "1969-12-30");
         *text; text++)
        assert_unreadable(*text, "cannot read");
    assert_unreadable("2026-03-29 02:30", "does not occur");
    assert_unreadable("2026-10-25 02:30", "occurs twice");
    assert_int_equal(moment_of("2026-10-25 03:00"), moment_of("2026-10-25 02:00Z"));
}

/* One letter for each set: k if it is kept. A set whose time starts with ! is not good. */
static void assert_keeps(struct retention policy, const char *const *times, const char *expected)
{
    struct retention_entry entries[16];
    char kept[COUNT_OF(entries) + 1] = "";
    size_t count = 0;
    for (; times[count]; count++) {
        bool bad = *times[count] == '!';
        entries[count] = (struct retention_entry){moment_of(times[count] + bad), !bad, 0};
    }
    retention_apply(&policy, entries, count);
    for (size_t i = 0; i < count; i++)
        kept[i] = entries[i].rules ? 'k' : '-';
    assert_string_equal(kept, expected);
}

static void each_rule_keeps_the_newest_of_periods_that_have_a_set(void **state)
{
    (void)state;
    setenv("TZ", "UTC", 1);
    /* 2025-12-29 is a Monday, in the first week of 2026. */
    const char *const *times = WORDS("2025-01-31", "2025-12-28", "2025-12-29", "2026-01-01",
                                     "2026-01-04 01:00", "2026-01-04 23:59", "2026-01-20");
    assert_keeps((struct retention){{[KEEP_LAST] = 3}}, times, "----kkk");
    assert_keeps((struct retention){{[KEEP_DAILY] = 3}}, times, "---k-kk");
    assert_keeps((struct retention){{[KEEP_WEEKLY] = 3}}, times, "-k---kk");
    assert_keeps((struct retention){{[KEEP_MONTHLY] = 99}}, times, "k-k---k");
    assert_keeps((struct retention){{1, 2, 3, 2}}, times, "-kk--kk");
}

static void days_are_those_of_local_time(void **state)
{
    (void)state;
    const char *const *times = WORDS("2026-06-30 21:00Z", "2026-06-30 23:00Z", "2026-07-01 01:00Z");
    setenv("TZ", "UTC", 1);
    assert_keeps((struct retention){{[KEEP_DAILY] = 9}}, times, "-kk");
    setenv("TZ", BERLIN, 1);
    assert_keeps((struct retention){{[KEEP_DAILY] = 9}}, times, "k-k");
}

static void a_bad_set_takes_no_good_ones_place(void **state)
{
    (void)state;
    assert_keeps((struct retention){{[KEEP_LAST] = 2}},
                 WORDS("2026-01-01", "2026-01-02", "2026-01-03", "!2026-01-04", "!2026-01-05",
                       "!2026-01-06"),
                 "-kk-kk");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_of_a_time_gives_the_same_moment),
        cmocka_unit_test(a_time_that_does_not_exist_or_is_not_unique_is_refused),
        cmocka_unit_test(each_rule_keeps_the_newest_of_periods_that_have_a_set),
        cmocka_unit_test(days_are_those_of_local_time),
        cmocka_unit_test(a_bad_set_takes_no_good_ones_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
