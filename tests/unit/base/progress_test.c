/* The estimate of the time left, on a clock that the test sets. */
#include <stdlib.h>

#include "base/progress.h"
#include "tests/harness/harness.h"

static void assert_left(const struct progress *progress, double now, double seconds)
{
    double left = progress_seconds_left(progress, now);
    if (left < seconds - 0.1 || left > seconds + 0.1)
        fail_test("at %.1f s, %.2f s are left, not %.2f", now, left, seconds);
}

static void bytes_alone_go_by_their_rate(void **state)
{
    (void)state;
    struct progress progress = {.total = 4000};
    assert_left(&progress, 1, -1);
    progress_advance(&progress, 1000, 2);
    assert_left(&progress, 2, 6);
    progress_advance(&progress, 5000, 3);
    assert_left(&progress, 3, -1);
}

static void a_last_step_runs_on_one_worker_and_is_never_due_at_once(void **state)
{
    (void)state;
    struct progress progress = {.total = 4000, .weight_total = 2000, .workers = 4};
    struct progress_step step = {.weight = 2000};
    progress_advance(&progress, 4000, 10);
    progress_begin_step(&progress, &step, 10);
    assert_left(&progress, 10, 20);
    assert_left(&progress, 20, 10);
    assert_left(&progress, 50, 10);
    free(progress.running);
}

static void steps_that_have_ended_correct_the_weights(void **state)
{
    (void)state;
    struct progress progress = {.total = 20000, .weight_total = 20000};
    struct progress_step step = {.weight = 10000};
    progress_advance(&progress, 10000, 10);
    assert_left(&progress, 10, 30);
    progress_begin_step(&progress, &step, 10);
    progress_end_step(&progress, &step, 44);
    assert_left(&progress, 44, 10 + 30);
    progress_advance(&progress, 5000, 49);
    assert_left(&progress, 49, 5 + 30);
    free(progress.running);
}

static void narrow_rows_do_not_set_the_pace_for_wide_ones(void **state)
{
    (void)state;
    struct progress progress = {.total = 151500, .rows_total = 110, .rows_done = 100};
    progress_advance(&progress, 1500, 1.1);
    assert_float_equal(progress_seconds_left(&progress, 1.1), 10.1, 0.01);
}

static void each_index_adds_weight(void **state)
{
    (void)state;
    assert_int_equal(progress_index_weight(text_of(""), 150000, 1000), 0);
    assert_in_range(progress_index_weight(text_of("ADD KEY (a)"), 150000, 1000), 119999, 120001);
    assert_in_range(progress_index_weight(text_of("ADD KEY (a), ADD KEY (b)"), 150000, 1000),
                    239999, 240001);
    assert_true(progress_index_weight(text_of("ADD KEY (a)"), 150000, 0) > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(bytes_alone_go_by_their_rate),
        SCOPED_TEST(a_last_step_runs_on_one_worker_and_is_never_due_at_once),
        SCOPED_TEST(steps_that_have_ended_correct_the_weights),
        SCOPED_TEST(each_index_adds_weight),
        SCOPED_TEST(narrow_rows_do_not_set_the_pace_for_wide_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
