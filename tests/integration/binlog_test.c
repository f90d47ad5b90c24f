/* Archiving binlogs: gaps, damage, following, and goals that the archive cannot reach. */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/integration/nightly.h"

static struct instance *source, *target;

static int start_servers(void **state)
{
    (void)state;
    source = INSTANCE(.binlog = true, .port = true);
    target = INSTANCE(0);
    return 0;
}

static const char *begin(void)
{
    instance_reset(source);
    instance_reset(target);
    db_run(source->root,
           "FLUSH BINARY LOGS; CREATE DATABASE d; CREATE TABLE d.t (i INT PRIMARY KEY)");
    return NEW_REPOSITORY(source, "-A");
}

static void insert(int value)
{
    db_run(source->root, "INSERT INTO d.t VALUES (%d)", value);
}

/* One row in each of three binlogs. */
static const char *begin_with_three(void)
{
    const char *repository = begin();
    for (int i = 1; i <= 3; i++) {
        db_run(source->root, i > 1 ? "FLUSH BINARY LOGS" : "DO 0");
        insert(i);
    }
    archive(source, repository);
    assert_int_equal(count_of(repository_glob(repository, "binlogs/*.zst")), 3);
    return repository;
}

static void assert_restores(const char *repository, const char *option, const char *goal,
                            const char *rows)
{
    assert_exit(SNAPDUMP(target, "restore", repository, option, goal), 0);
    assert_string_equal(
        db_text(target->root, "SELECT COALESCE(GROUP_CONCAT(i ORDER BY i), '') FROM d.t"), rows);
    instance_reset(target);
}

static void assert_found_damaged(const char *repository, const char *words)
{
    assert_refused(SNAPDUMP(target, "restore", repository, "--until", "latest"), 3, words, target);
    assert_contains(assert_exit(SNAPDUMP(NULL, "verify", repository), 3)->err, words);
}

static void the_archive_holds_the_servers_own_bytes(void **state)
{
    (void)state;
    const char *repository = begin();
    const char *name = binlog_end(source).file;
    for (int i = 1; i <= 3; i++) {
        insert(i);
        archive(source, repository);
    }
    db_run(source->root, "FLUSH BINARY LOGS");
    archive(source, repository);
    archive(source, repository);
    assert_exit(run_shell("zstd -dc %s/binlogs/*%s.zst | cmp - $(find %s -name %s)", repository,
                          name, source->folder, name),
                0);
    assert_restores(repository, "--until", "latest", "1,2,3");
}

static void binlogs_without_checksums_are_archived_over_compressed_tcp(void **state)
{
    (void)state;
    const char *repository = begin();
    for (int i = 1; i <= 3; i++) {
        db_run(source->root, "SET GLOBAL binlog_checksum = %s", i < 3 ? "NONE" : "CRC32");
        insert(i);
        assert_exit(SNAPDUMP(source, "binlog", "--repo", repository, "--protocol=tcp",
                             "-h127.0.0.1", scoped_format("-P%u", source->port), "--compress"),
                    0);
    }
    assert_restores(repository, "--until", "latest", "1,2,3");
}

static void a_missing_binlog_fails_before_the_target_is_touched(void **state)
{
    (void)state;
    const char *whole = begin_with_three();
    const char *end = position_now(source);
    static const char *const losses[] = {"00000002-*", "00000002-*.zst", "00000002-*.json",
                                         "00000001-*"};
    for (size_t i = 0; i < COUNT_OF(losses); i++) {
        const char *repository = path_copy(whole);
        assert_exit(run_shell("rm %s/binlogs/%s", repository, losses[i]), 0);
        assert_found_damaged(repository, "missing");
        assert_refused(SNAPDUMP(target, "restore", repository, "--until-position", end), 3,
                       "missing", target);
        assert_contains(assert_exit(SNAPDUMP(source, "binlog", "--repo", repository), 3)->err,
                        "missing");
    }
}

static void a_damaged_binlog_fails_before_the_target_is_touched(void **state)
{
    (void)state;
    const char *whole = begin_with_three();
    const char *const *files = repository_glob(whole, "binlogs/*");
    unsigned flips = quick_or_long(1, 40);
    for (size_t i = 0; files[i]; i++)
        for (unsigned flip = 1; flip <= flips; flip++) {
            size_t mark = scope_open();
            const char *repository = path_copy(whole), *name = strrchr(files[i], '/') + 1;
            const char *path = repository_glob(repository, "binlogs/*")[i];
            path_flip_bit(path, path_read(path).size * 8 * flip / (flips + 1));
            assert_found_damaged(repository, name);
            scope_close(mark);
        }
    assert_exit(run_shell("truncate -s 30 %s/binlogs/00000002-*.zst", whole), 0);
    assert_found_damaged(whole, "cut short");
}

static void a_goal_outside_the_archive_fails_before_the_target_is_touched(void **state)
{
    (void)state;
    const char *repository = begin_with_three();
    insert(4);
    const char *const goals[][3] = {
        {"--until", "2100-01-01T00:00:00Z", "past the archive"},
        {"--until", db_value(source->root, "SELECT CONCAT(NOW(6), 'Z')"), "past the archive"},
        {"--until", "2001-01-01 00:00", "no good set from 2001"},
        {"--until-position", position_now(source), "past the archive"},
        {"--until-position", "binlog.999999:4", "past the archive"},
        {"--until-gtid", "0-1-999999", "past the archive"},
    };
    for (size_t i = 0; i < COUNT_OF(goals); i++)
        assert_refused(SNAPDUMP(target, "restore", repository, goals[i][0], goals[i][1]), 1,
                       goals[i][2], target);
    for (const char *const *option = WORDS("--until", "--until-gtid", "--until-position"); *option;
         option++)
        assert_refused(SNAPDUMP(target, "restore", repository, *option, "noon"), 2, "noon", target);
}

static void a_goal_picks_its_set_and_stops_between_transactions(void **state)
{
    (void)state;
    const char *repository = begin();
    insert(1);
    /* A session can stamp a change with any time. */
    db_run(source->root,
           "SET timestamp = 2100000000; INSERT INTO d.t VALUES (2); SET timestamp = 0");
    struct binlog_place place = binlog_end(source);
    db_run(source->root, "BEGIN; INSERT INTO d.t VALUES (3); INSERT INTO d.t VALUES (4); COMMIT");
    const char *time = next_second(source);
    insert(5);
    assert_exit(SNAPDUMP(source, "backup", "-A", "--repo", repository), 0);
    insert(6);
    archive(source, repository);
    assert_restores(repository, "--until-position",
                    scoped_format("%s:%" PRIu64, place.file, place.position + 200), "1,2");
    assert_restores(repository, "--until", time, "1,2,3,4");
    assert_restores(repository, "--threads", "1", "1,2,3,4,5");

    const char *local = db_value(source->root, "SELECT '%.19s' + INTERVAL 330 MINUTE", time);
    struct run *run = assert_exit(SNAPDUMP_WITH(target, (.environment = WORDS("TZ=IST-5:30")),
                                                "restore", repository, "--until", local),
                                  0);
    assert_contains(run->err, scoped_format("%s+05:30, which is %s", local, time));
    assert_int_equal(db_number(target->root, "SELECT MAX(i) FROM d.t"), 4);

    run = assert_exit(
        SNAPDUMP(target, "restore", repository, "--until=latest", "--overwrite", "--json"), 0);
    assert_int_equal(json_integer_value(json_at(run_json(run), "replay.transactions")), 1);
    assert_int_equal(json_array_size(json_at(repository_info(repository), "windows")), 1);
}

/* The gap is reported when it is found, and until a new set lies beyond it. */
static void assert_gap(const char *repository, const char *words, const char *rows)
{
    for (int run = 0; run < 2; run++)
        assert_contains(assert_exit(SNAPDUMP(source, "binlog", "--repo", repository), 3)->err,
                        words);
    assert_found_damaged(repository, words);
    assert_string_equal(json_string_value(json_at(repository_info(repository), "windows.0.end")),
                        "gap");
    assert_exit(SNAPDUMP(source, "backup", "-A", "--repo", repository), 0);
    insert(9);
    archive(source, repository);
    assert_contains(assert_exit(SNAPDUMP(NULL, "verify", repository), 0)->err, "gap");
    assert_int_equal(json_array_size(json_at(repository_info(repository), "windows")), 2);
    assert_restores(repository, "--until", "latest", rows);
}

static void a_purged_binlog_is_a_gap(void **state)
{
    (void)state;
    const char *repository = begin();
    archive(source, repository);
    insert(1);
    db_run(source->root, "FLUSH BINARY LOGS");
    purge_binlogs(source);
    assert_gap(repository, "purged", "1,9");
}

static void a_binlog_purged_before_the_first_run_is_a_gap(void **state)
{
    (void)state;
    const char *repository = begin();
    db_run(source->root, "FLUSH BINARY LOGS");
    purge_binlogs(source);
    assert_gap(repository, "purged", "9");
}

/* Cuts the server's own file, as a crash would, that many bytes into its last commit event. */
static void tear_last_commit(unsigned bytes)
{

    struct binlog_place end = binlog_end(source);
    const struct answer *events = db_query(source->root, "SHOW BINLOG EVENTS IN '%s'", end.file);
    size_t row = events->rows - 1;
    while (!string_equal(answer_named(events, row, "Event_type"), "Xid"))
        row--;
    off_t commit = strtol(answer_named(events, row, "Pos"), NULL, 10);
    db_run(source->root, "FLUSH BINARY LOGS");
    const char *path =
        db_value(source->root, "SELECT CONCAT(@@log_bin_basename, '%s')", strchr(end.file, '.'));
    assert_int_equal(truncate(path, commit + bytes), 0);
}

static void a_transaction_cut_off_by_a_crash_is_left_out(void **state)
{
    (void)state;
    const char *repository = begin();
    insert(1);
    insert(2);
    tear_last_commit(0);
    insert(3);
    archive(source, repository);
    assert_restores(repository, "--until", "latest", "1,3");
}

static void a_binlog_that_ends_inside_an_event_is_a_gap(void **state)
{
    (void)state;
    const char *repository = begin();
    insert(1);
    tear_last_commit(25);
    assert_gap(repository, "inside an event", "1,9");
}

/* The new log gets the same name, and the same sizes of events. */
static void reset(void **state)
{
    bool archived = *state;
    instance_reset(source);
    instance_reset(target);
    db_run(source->root, "CREATE DATABASE d; CREATE TABLE d.t (i INT PRIMARY KEY)");
    reset_binlogs(source);
    insert(1);
    const char *repository = NEW_REPOSITORY(source, "-A");
    if (archived)
        archive(source, repository);

    insert(2);
    reset_binlogs(source);
    insert(3);
    insert(4);
    assert_gap(repository, "reset", "1,2,3,4,9");
}

static void a_replica_that_does_not_log_what_it_applies_is_a_gap(void **state)
{
    (void)state;
    begin();
    struct instance *replica = INSTANCE(.binlog = true);
    const char *repository = NEW_REPOSITORY(replica, "-A");
    archive(replica, repository);
    instance_restart(replica, WORDS("--log-slave-updates=0"));
    struct binlog_place start = {binlog_end(source).file, 4};
    replica_follow(replica, source, &start);
    replica_catch_up(replica, source);
    const char *unwatched = path_copy(repository);
    assert_exit(SNAPDUMP(replica, "backup", "-A", "--repo", unwatched), 0);
    assert_contains(assert_exit(SNAPDUMP(replica, "binlog", "--repo", repository), 3)->err,
                    "log_slave_updates");
    assert_found_damaged(repository, "log_slave_updates");
    assert_contains(assert_exit(SNAPDUMP(replica, "backup", "-A", "--repo", repository), 0)->err,
                    "log_slave_updates");
    instance_restart(replica, NULL);
    for (const char *const *path = WORDS(repository, unwatched); *path; path++) {
        assert_exit(SNAPDUMP(replica, "binlog", "--repo", *path), 3);
        assert_found_damaged(*path, "log_slave_updates");
    }
}

static void await_archived(const char *repository)
{
    struct binlog_place end = binlog_end(source);
    for (double deadline = clock_now() + 60; clock_now() < deadline; sleep_seconds(0.1)) {
        json_t *binlogs = json_at(repository_info(repository), "binlogs");
        json_t *last = json_array_get(binlogs, json_array_size(binlogs) - 1);
        if (last && string_equal(json_string_value(json_at(last, "name")), end.file)
            && (uint64_t)json_integer_value(json_at(last, "end")) >= end.position)
            return;
    }
    fail_test("the archive does not reach %s", position_now(source));
}

static void following_goes_on_through_rotation_restarts_and_crashes(void **state)
{
    (void)state;
    const char *repository = begin(), *metrics = scratch_path("metrics.prom");
    struct run *follower = SNAPDUMP_START(source, "binlog", "--repo", repository, "--follow",
                                          "--metrics-file", metrics);
    insert(1);
    db_run(source->root, "FLUSH BINARY LOGS");
    insert(2);
    await_archived(repository);
    assert_contains(
        assert_exit(SNAPDUMP(source, "binlog", "--repo", repository, "--follow"), 1)->err,
        "another snapdump binlog");
    instance_restart(source, NULL);
    insert(3);
    instance_kill(source);
    instance_restart(source, NULL);
    insert(4);
    await_archived(repository);
    insert(5);
    archive(source, repository); /* it waits for the follower */
    assert_true(run_is_alive(follower));
    assert_restores(repository, "--until", "latest", "1,2,3,4,5");
    assert_contains(path_read(metrics).data, "snapdump_repository_gap{command=\"binlog\"");
    run_signal(follower, SIGTERM);
    assert_contains(assert_exit(follower, 0)->err, "trying again");
}

static void a_killed_archiver_loses_and_repeats_nothing(void **state)
{
    (void)state;
    const char *repository = begin();
    bank_create(source, "bank", "InnoDB", 50);
    struct bank *bank = BANK_START(source, "bank", .pause = 0.005);
    for (unsigned round = 0, rounds = quick_or_long(4, 100); round < rounds; round++) {
        struct run *run = SNAPDUMP_START(source, "binlog", "--repo", repository,
                                         round % 2 ? "--follow" : "--quiet");
        sleep_seconds(round % 2 ? 0.02 * (round % 40) : 0.001 * (round % 30));
        run_signal(run, SIGKILL);
        run_wait(run);
        db_run(source->root, round % 3 ? "DO 0" : "FLUSH BINARY LOGS");
    }
    archive(source, repository);
    const char *const *files = repository_glob(repository, "binlogs/*.zst");
    assert_exit(run_shell("printf 'half a frame' >>%s", files[count_of(files) - 1]), 0);
    assert_exit(SNAPDUMP(NULL, "verify", repository), 0);
    bank_await_commits(bank, 5);
    bank_stop(bank);
    archive(source, repository);
    assert_exit(SNAPDUMP(target, "restore", repository, "--until", "latest"), 0);
    assert_same_database(source, "bank", target, "bank");
    assert_int_equal(count_of(repository_glob(repository, "binlogs/*.tmp")), 0);
}

static void an_account_without_the_privilege_is_told_which(void **state)
{
    (void)state;
    const char *repository = begin();
    db_run(source->root, "CREATE USER archiver@localhost;"
                         "GRANT REPLICATION CLIENT ON *.* TO archiver@localhost");
    assert_contains(
        assert_exit(SNAPDUMP(source, "binlog", "--repo", repository, "-uarchiver"), 1)->err,
        "REPLICATION SLAVE");
    db_run(source->root, "GRANT REPLICATION SLAVE ON *.* TO archiver@localhost");
    assert_exit(SNAPDUMP(source, "binlog", "--repo", repository, "-uarchiver"), 0);
    db_run(source->root, "DROP USER archiver@localhost");
}

static void a_spell_without_logging_that_only_a_backup_saw_is_a_gap(void **state)
{
    (void)state;
    begin();
    struct instance *replica = INSTANCE(.binlog = true, .options = WORDS("--log-slave-updates=0"));
    db_run(replica->root, "CREATE DATABASE d; CREATE TABLE d.t (i INT PRIMARY KEY)");
    const char *repository = NEW_REPOSITORY(replica, "-A");
    struct binlog_place start = binlog_end(source);
    insert(1);
    replica_follow(replica, source, &start);
    replica_catch_up(replica, source);
    assert_exit(SNAPDUMP(replica, "backup", "-A", "--repo", repository), 0);
    replica_run(replica, "STOP SLAVE");
    replica_run(replica, "RESET SLAVE ALL");
    assert_exit(SNAPDUMP(replica, "binlog", "--repo", repository), 3);
    assert_found_damaged(repository, "log_slave_updates");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(the_archive_holds_the_servers_own_bytes),
        SCOPED_TEST(binlogs_without_checksums_are_archived_over_compressed_tcp),
        SCOPED_TEST(a_missing_binlog_fails_before_the_target_is_touched),
        SCOPED_TEST(a_damaged_binlog_fails_before_the_target_is_touched),
        SCOPED_TEST(a_goal_outside_the_archive_fails_before_the_target_is_touched),
        SCOPED_TEST(a_goal_picks_its_set_and_stops_between_transactions),
        SCOPED_TEST(a_purged_binlog_is_a_gap),
        SCOPED_TEST(a_binlog_purged_before_the_first_run_is_a_gap),
        SCOPED_TEST(a_transaction_cut_off_by_a_crash_is_left_out),
        SCOPED_TEST(a_binlog_that_ends_inside_an_event_is_a_gap),
        SCOPED_TEST_WITH("a_reset_is_a_gap", reset, "archived"),
        SCOPED_TEST_WITH("a_reset_before_the_first_run_is_a_gap", reset, NULL),
        SCOPED_TEST(a_replica_that_does_not_log_what_it_applies_is_a_gap),
        SCOPED_TEST(following_goes_on_through_rotation_restarts_and_crashes),
        SCOPED_TEST(a_killed_archiver_loses_and_repeats_nothing),
        SCOPED_TEST(an_account_without_the_privilege_is_told_which),
        SCOPED_TEST(a_spell_without_logging_that_only_a_backup_saw_is_a_gap),
    };
    return cmocka_run_group_tests(tests, start_servers, NULL);
}
