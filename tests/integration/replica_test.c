/* A backup of a running parallel replica seeds another, and leaves replication as it was. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "tests/integration/live.h"
#include "tests/integration/slow_link.h"

struct pair {
    struct instance *primary, *replica;
};

static const char *const *parallel_applier(const struct instance *primary)
{
    const char *const *mariadb =
        WORDS("--slave-parallel-threads=4", "--slave-parallel-mode=optimistic");
    const char *const *mysql_5 =
        WORDS("--slave-parallel-workers=4", "--slave-parallel-type=LOGICAL_CLOCK",
              "--slave-preserve-commit-order=1", "--relay-log-info-repository=TABLE");
    const char *const *mysql = WORDS("--replica-parallel-workers=4");
    return scoped_join(primary->mariadb ? mariadb : (primary->version < 80000 ? mysql_5 : mysql),
                       NULL);
}

static struct pair start_pair(bool gtid)
{
    struct instance *primary = INSTANCE(.port = true, .binlog = true, .gtid = gtid);
    bank_create(primary, "bank", "InnoDB", LIVE_ACCOUNTS);
    return (struct pair){primary, replica_of(primary, parallel_applier(primary))};
}

static void attach(struct instance *seeded, struct instance *primary, const char *set)
{
    struct run *restore = assert_exit(SNAPDUMP(seeded, "restore", set, "--as-replica"), 0);
    assert_books_balance(seeded->root, "bank", 0);
    if (primary->mariadb && !primary->gtid) { /* there the printed statement goes by GTID */
        struct binlog_place place = {
            backup_fact(set, "coordinates.channels.0.file"),
            strtoull(backup_fact(set, "coordinates.channels.0.position"), NULL, 10)};
        replica_follow(seeded, primary, &place);
        return;
    }
    assert_contains(restore->out,
                    primary->gtid ? (primary->mariadb ? "USE_GTID" : "AUTO_POSITION") : "LOG_POS");
    db_run(seeded->root, "%s", restore->out);
    replica_run(seeded, scoped_format("CHANGE MASTER TO %s; START SLAVE", replica_login(seeded)));
}

/* A repeated or skipped purchase would break replication or the comparison. */
static void seed_through_ddl(struct pair pair, struct bank *bank, const char *on_ddl,
                             unsigned round)
{
    struct db *primary = pair.primary->root;
    const char *set = scratch_path("set");
    db_run(primary, "ALTER TABLE bank.account ADD COLUMN before_%u INT", round);
    bank_await_commits(bank, 50);
    struct run *backup =
        await_snapshot(SNAPDUMP_START(pair.replica, "backup", "bank", "-o", set, "--chunk-size=4K",
                                      "--max-rate=400K", "--on-ddl", on_ddl, "--retries=10"));
    db_run(primary, "ALTER TABLE bank.account ADD COLUMN during_%u INT", round);
    sleep_seconds(0.3);
    db_run(primary, "ALTER TABLE bank.savings ADD COLUMN during_%u INT", round);
    assert_exit(backup, 0);
    db_run(primary, "ALTER TABLE bank.account ADD COLUMN after_%u INT", round);
    assert_string_not_equal(backup_fact(set, "coordinates.channels.0.lag"), "null");

    struct instance *seeded = INSTANCE(.binlog = true, .gtid = pair.primary->gtid);
    attach(seeded, pair.primary, set);
    bank_stop(bank);
    replica_catch_up(seeded, pair.primary);
    replica_catch_up(pair.replica, pair.primary);
    assert_same_portrait(PORTRAIT(pair.primary, "bank", .without_counters = true),
                         PORTRAIT(seeded, "bank", .without_counters = true));
}

static void a_backup_of_a_replica_seeds_another(void **state)
{
    struct pair pair = start_pair(*state);
    for (unsigned round = 0; round < quick_or_long(2, 12); round++) {
        size_t mark = scope_open();
        struct bank *bank = BANK_START(pair.primary, "bank", .writers = 4, .pause = 0.004);
        seed_through_ddl(pair, bank, round % 2 ? "yield" : "wait", round);
        scope_close(mark);
    }
}

static void replication_is_left_as_it_was(void **state)
{
    (void)state;
    struct dice dice = dice_seeded();
    struct pair pair = start_pair(true);
    struct instance *replica = pair.replica;
    struct binlog_place before = binlog_end(replica);
    BACK_UP(replica, "-A", "--max-replica-lag=1h");
    assert_int_equal(binlog_end(replica).position, before.position);

    replica_run(replica, "STOP SLAVE SQL_THREAD");
    const char *set = scratch_path("set");
    struct run *run = SNAPDUMP(replica, "backup", "bank", "-o", set, "--max-replica-lag=1h");
    assert_contains(assert_exit(run, 4)->err, "is not running");
    assert_string_equal(backup_fact(BACK_UP(replica, "bank"), "coordinates.channels.0.lag"),
                        "null");
    assert_string_equal(replica_status(replica, "Slave_SQL_Running"), "No");

    replica_run(replica, "STOP SLAVE; CHANGE MASTER TO MASTER_DELAY = 3600; START SLAVE");
    db_run(pair.primary->root, "SET timestamp = UNIX_TIMESTAMP() - 600;"
                               "UPDATE bank.account SET note = 'late'; SET timestamp = DEFAULT");
    while (string_equal(replica_status(replica, "SQL_Remaining_Delay"), NULL))
        sleep_seconds(0.02);
    run = SNAPDUMP(replica, "backup", "bank", "-o", set, "--max-replica-lag=0");
    for (int tries = 0; run->exit_code == 0 && tries < 30; tries++, sleep_seconds(0.1))
        run = SNAPDUMP(replica, "backup", "bank", "-o", scratch_path("set"), "--max-replica-lag=0");
    assert_contains(assert_exit(run, 4)->err, "behind 127.0.0.1");
    replica_run(replica, "STOP SLAVE; CHANGE MASTER TO MASTER_DELAY = 0; START SLAVE");

    struct bank *bank = BANK_START(pair.primary, "bank", .pause = 0.004);
    for (unsigned round = 0; round < quick_or_long(5, 50); round++) {
        run = SNAPDUMP_START(replica, "backup", "bank", "-o", scratch_path("set"), ENDLESSLY);
        sleep_seconds(dice_fraction(&dice) * 0.06);
        run_signal(run, SIGKILL);
        run_wait(run);
        db_run(pair.primary->root, "ALTER TABLE bank.savings COMMENT '%u'", round);
        replica_catch_up(replica, pair.primary);
    }
    bank_stop(bank);
    assert_string_equal(replica_status(replica, "Slave_SQL_Running"), "Yes");
}

static uint64_t last_gtid_number(const char *gtids)
{
    return strtoull(strrchr(gtids, '-') + 1, NULL, 10);
}

/* Each row is one transaction, so a backup's GTID position says how many rows it must have. */
static void positions_match_replicated_myisam_rows(void **state)
{
    struct instance *primary = INSTANCE(.port = true, .gtid = true);
    db_run(primary->root, "CREATE DATABASE d; CREATE TABLE d.t (i INT) ENGINE = MyISAM");
    db_run(primary->root, "CREATE PROCEDURE d.fill() LOOP INSERT INTO d.t VALUES (1); END LOOP");
    struct instance *replica = replica_of(primary, *state ? parallel_applier(primary) : NULL);
    const char *field = primary->mariadb ? "coordinates.applied_gtid" : "coordinates.gtid";
    uint64_t start = last_gtid_number(backup_fact(BACK_UP(replica, "d"), field)), exact = 0,
             rows = 0;
    struct db *writer = db_open(primary);
    db_send(writer, "CALL d.fill()");
    for (unsigned round = 0; round < quick_or_long(10, 100) || !rows; round++) {
        const char *set = BACK_UP(replica, "d"), *gtids = backup_fact(set, field);
        if (string_equal(backup_fact(set, "coordinates.exact"), "false")
            || string_equal(gtids, "null"))
            continue;
        rows = strtoull(backup_fact(set, "rows"), NULL, 10);
        assert_int_equal(rows, last_gtid_number(gtids) - start);
        exact++;
    }
    db_run(primary->root, "KILL %lu", db_id(writer));
    print_message("%llu backups had exact positions\n", (unsigned long long)exact);

    db_run(replica->root,
           "CREATE USER reader; GRANT SELECT, TRIGGER, LOCK TABLES ON d.* TO reader");
    struct run *run = SNAPDUMP(replica, "backup", "-ureader", "d", "t", "-o", scratch_path("set"));
    assert_contains(assert_exit(run, 0)->err, "its sources and lag are not recorded");
}

static struct instance *start_myisam_primary(bool gtid)
{
    struct instance *primary = INSTANCE(.port = true, .binlog = true, .gtid = gtid);
    db_run(primary->root, "CREATE DATABASE d; CREATE TABLE d.t (i INT UNIQUE) ENGINE = MyISAM");
    return primary;
}

/* MySQL's workers log the change as its statement ends, so the GTID set may be exact after all. */
static void assert_no_position_omits_the_row(struct pair pair, const char *method)
{
    const char *set = scratch_path("set");
    struct run *run = SNAPDUMP(pair.replica, "backup", "d", "-o", set, "--lock-method", method,
                               "--lock-timeout=6s");
    assert_exit(run, 0);
    assert_string_equal(backup_fact(set, "rows"), "1");
    if (pair.primary->mariadb || string_equal(backup_fact(set, "coordinates.exact"), "false")) {
        assert_string_equal(backup_fact(set, "coordinates.exact"), "false");
        assert_contains(run->err, "in the middle of a change");
        return;
    }
    assert_string_equal(backup_fact(set, "coordinates.channels.0.file"), "null");
    if (pair.primary->gtid)
        assert_string_equal(backup_fact(set, "coordinates.gtid"),
                            db_value(pair.primary->root, "SELECT @@global.gtid_executed"));
}

/* The replica has applied a row, and waits for the COMMIT that would count it. */
static void half_a_change_has_no_position(void **state)
{
    bool parallel = strstr(*state, "parallel");
    struct instance *primary = start_myisam_primary(strstr(*state, "gtid"));
    const char *const *others = strstr(*state, "unlogged") ? WORDS("--log-slave-updates=0") : NULL;
    struct instance *replica = replica_of(primary, parallel ? parallel_applier(primary) : others);
    struct slow_link *link = slow_link_insert(replica, primary);
    db_run(primary->root, "INSERT INTO d.t VALUES (1)");
    slow_link_hold_before(link, "COMMIT");
    db_await(replica->root, "SELECT COUNT(*) FROM d.t");

    /* Neither MySQL's table locks nor, beside a parallel applier, MariaDB's global lock are granted
     * until the change has ended. */
    if (primary->mariadb)
        assert_no_position_omits_the_row((struct pair){primary, replica}, "tables");
    if (!primary->mariadb || !parallel)
        assert_no_position_omits_the_row((struct pair){primary, replica}, "global");

    slow_link_release(link);
    replica_catch_up(replica, primary);
    db_run(replica->root,
           "CREATE USER no_process; GRANT SELECT, TRIGGER, LOCK TABLES, REPLICATION CLIENT%s"
           " ON *.* TO no_process",
           replica->mariadb ? ", SLAVE MONITOR" : "");
    for (const char *const *user = WORDS("-uroot", "-uno_process"); *user; user++) {
        const char *set = BACK_UP(replica, *user, "d", "t");
        assert_string_equal(backup_fact(set, "coordinates.exact"), "true");
        assert_string_not_equal(backup_fact(set, "coordinates.channels.0.file"), "null");
    }
}

static void a_change_that_failed_half_way_has_no_position(void **state)
{
    (void)state;
    struct instance *primary = start_myisam_primary(false), *replica = replica_of(primary, NULL);
    db_run(replica->root, "INSERT INTO d.t VALUES (3)");
    db_run(primary->root, "INSERT INTO d.t VALUES (1), (2), (3)");
    while (!string_equal(replica_status(replica, "Slave_SQL_Running"), "No"))
        sleep_seconds(0.02);
    const char *set = scratch_path("set");
    struct run *run = SNAPDUMP(replica, "backup", "d", "-o", set, "--lock-timeout=6s");
    assert_contains(assert_exit(run, 0)->err, "replication stopped on an error");
    assert_string_equal(backup_fact(set, "rows"), "3");
    assert_string_equal(backup_fact(set, "coordinates.exact"), "false");
}

/* Right after a change, where MySQL's workers still show the position before it. */
static void file_positions_match_myisam_rows_in_parallel(void **state)
{
    (void)state;
    struct instance *primary = start_myisam_primary(false);
    struct instance *replica = replica_of(primary, parallel_applier(primary));
    unsigned checked = 0;
    for (unsigned rows = 1; rows <= 5 || !checked; rows++) {
        db_run(primary->root, "INSERT INTO d.t VALUES (%u)", rows);
        db_await(replica->root, "SELECT COUNT(*) = %u FROM d.t", rows);
        if (rows > 5)
            replica_catch_up(replica, primary);
        const char *set = BACK_UP(replica, "d");
        assert_string_equal(backup_fact(set, "coordinates.exact"), "true");
        if (string_equal(backup_fact(set, "coordinates.channels.0.file"), "null"))
            continue;
        assert_int_equal(strtoull(backup_fact(set, "coordinates.channels.0.position"), NULL, 10),
                         binlog_end(primary).position);
        checked++;
    }
}

static void replicating_other_tables_leaves_the_position_exact(void **state)
{
    (void)state;
    struct instance *primary = start_myisam_primary(true);
    db_run(primary->root, "CREATE DATABASE other; CREATE TABLE other.t (i INT)");
    db_run(primary->root, "CREATE PROCEDURE other.fill() LOOP INSERT INTO t VALUES (1); END LOOP");
    struct instance *replica = replica_of(primary, parallel_applier(primary));
    struct db *writer = db_open(primary);
    db_send(writer, "CALL other.fill()");
    db_await(replica->root, "SELECT COUNT(*) > 100 FROM other.t");
    const char *set = BACK_UP(replica, "d", "--lock-method=tables");
    db_run(primary->root, "KILL %lu", db_id(writer));
    assert_string_equal(backup_fact(set, "coordinates.exact"), "true");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST_WITH("seeding_by_gtid", a_backup_of_a_replica_seeds_another, "gtid"),
        SCOPED_TEST_WITH("seeding_by_file_position", a_backup_of_a_replica_seeds_another, NULL),
        SCOPED_TEST(replication_is_left_as_it_was),
        SCOPED_TEST(positions_match_replicated_myisam_rows),
        SCOPED_TEST_WITH("positions_match_myisam_rows_in_parallel",
                         positions_match_replicated_myisam_rows, "parallel"),
        SCOPED_TEST_WITH("half_a_change_by_gtid", half_a_change_has_no_position, "gtid"),
        SCOPED_TEST_WITH("half_a_change_by_file", half_a_change_has_no_position, "file"),
        SCOPED_TEST_WITH("half_a_change_in_parallel", half_a_change_has_no_position,
                         "gtid parallel"),
        SCOPED_TEST_WITH("half_a_change_unlogged", half_a_change_has_no_position, "gtid unlogged"),
        SCOPED_TEST(a_change_that_failed_half_way_has_no_position),
        SCOPED_TEST(file_positions_match_myisam_rows_in_parallel),
        SCOPED_TEST(replicating_other_tables_leaves_the_position_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
