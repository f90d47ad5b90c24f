/* restore --resume: after faults at chosen moments, and at random ones. */
#include <ftw.h>
#include <linux/capability.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/integration/depot.h"
#include "tests/integration/tripwire.h"

static struct instance *server;
static const char *set, *stream, *other_set;
static const struct portrait *original;

static int set_up(void **state)
{
    (void)state;
    server = INSTANCE(0);
    depot_create(server, DEPOT_SMALL);
    other_set = BACK_UP(server, "depot");
    depot_create(server, DEPOT_LARGE);
    if (server->mariadb)
        db_run(server->root, "CREATE SEQUENCE depot.ticket NOCACHE; DO NEXTVAL(depot.ticket)");
    set = BACK_UP(server, "depot", "--chunk-size=16K");
    stream = scratch_path("stream");
    assert_exit(
        SNAPDUMP_WITH(server, (.output = stream), "backup", "depot", "-o", "-", "--chunk-size=16K"),
        0);
    original = PORTRAIT(server, "depot", 0);
    return 0;
}

static void assert_restored(void)
{
    assert_same_portrait(original, PORTRAIT(server, "depot", 0));
}

/* Resumes, and gives a flag of the result. */
static bool resume(const char *backup, const char *flag)
{
    struct run *run = assert_exit(SNAPDUMP(server, "restore", backup, "--resume", "--json"), 0);
    const json_t *value = json_at(json_at(run_json(run), "restore"), flag);
    return json_is_true(value);
}

static void with_nothing_to_resume_it_restores(void **state)
{
    (void)state;
    instance_reset(server);
    assert_false(resume(set, "resumed"));
    assert_restored();
}

static void a_commit_of_unknown_outcome_is_not_repeated(void **state)
{
    (void)state;
    instance_reset(server);
    interrupt_after(server, "COMMIT", 1,
                    WORDS("restore", set, "--only=depot.journal", "--threads=1"));
    int64_t committed = db_number(server->root, "SELECT COUNT(*) FROM depot.journal");
    assert_in_range(committed, 1, DEPOT_LARGE - 1);
    json_t *result = run_json(assert_exit(
        SNAPDUMP(server, "restore", set, "--only=depot.journal", "--resume", "--json"), 0));
    assert_true(json_is_true(json_at(result, "restore.resumed")));
    assert_int_equal(json_integer_value(json_at(result, "restore.rows")), DEPOT_LARGE - committed);
    assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM depot.journal"), DEPOT_LARGE);
}

static void another_set_and_other_options_are_refused(void **state)
{
    (void)state;
    instance_reset(server);
    interrupt_after(server, "COMMIT", 5, WORDS("restore", set, "--threads=1"));
    assert_contains(assert_exit(SNAPDUMP(server, "restore", other_set, "--resume"), 1)->err,
                    "unfinished restore of another backup");
    assert_exit(SNAPDUMP(server, "restore", other_set, "--resume", "--overwrite"), 1);
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", set, "--resume", "--only=depot.part"), 1)->err,
        "with other options");
    assert_contains(assert_exit(SNAPDUMP(server, "restore", set), 1)->err, "--resume");
    assert_true(resume(set, "resumed"));
    assert_restored();
}

static void a_table_that_was_changed_meanwhile_is_refused(void **state)
{
    (void)state;
    instance_reset(server);
    interrupt_after(server, "COMMIT", 5, WORDS("restore", set, "--threads=1"));
    db_run(server->root, "DELETE FROM depot.stock LIMIT 1");
    const char *err = assert_exit(SNAPDUMP(server, "restore", set, "--resume"), 1)->err;
    assert_contains(err, "depot.stock: it has");
    assert_contains(err, "--overwrite");
    assert_exit(SNAPDUMP(server, "restore", set, "--overwrite"), 0);
    assert_restored();
}

static void a_restore_that_had_completed_is_recognised(void **state)
{
    (void)state;
    instance_reset(server);
    /* The second is the last but one step: only the event is yet to be enabled. */
    interrupt_after(server, "DROP TABLE IF EXISTS `depot`._snapdump_restore", 2,
                    WORDS("restore", set));
    assert_string_equal(db_value(server->root, "SELECT STATUS FROM information_schema.EVENTS"),
                        "DISABLED");
    assert_true(resume(set, "was_complete"));
    assert_restored();
    assert_true(resume(stream, "was_complete"));

    assert_exit(SNAPDUMP(server, "restore", other_set, "--resume"), 1);
    db_run(server->root, "UPDATE depot.tally SET n = 5");
    const char *err = assert_exit(SNAPDUMP(server, "restore", set, "--resume"), 1)->err;
    assert_contains(err, "the rows of depot.tally differ");
    assert_contains(err, "already exists");
    assert_int_equal(db_number(server->root, "SELECT n FROM depot.tally"), 5);
}

static void data_only_goes_by_the_engine_of_the_target(void **state)
{
    (void)state;
    instance_reset(server);
    db_run(server->root,
           "CREATE DATABASE depot; CREATE TABLE depot.journal (n INT, what TEXT) ENGINE=MyISAM");
    const char *const *words = WORDS("restore", set, "--only=depot.journal", "--data-only",
                                     "--load-method=insert", "--resume", "--threads=1");
    interrupt_after(server, "`depot`.`journal` (", 1, words);
    assert_in_range(db_number(server->root, "SELECT COUNT(*) FROM depot.journal"), 1,
                    DEPOT_LARGE - 1);
    assert_exit(snapdump_start(server, words, NULL), 0);
    assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM depot.journal"), DEPOT_LARGE);
}

static void a_fresh_start_brings_back_triggers_that_were_set_aside(void **state)
{
    (void)state;
    instance_reset(server);
    assert_exit(SNAPDUMP(server, "restore", set, "--no-data"), 0);
    interrupt_after(server, "COMMIT", 2, WORDS("restore", set, "--data-only"));
    assert_int_equal(db_query(server->root, "SHOW TRIGGERS FROM depot")->rows, 0);
    assert_exit(SNAPDUMP(server, "restore", set, "--data-only", "--overwrite"), 0);
    assert_restored();
}

static void a_backup_of_an_unfinished_restore_warns(void **state)
{
    (void)state;
    instance_reset(server);
    interrupt_after(server, "COMMIT", 2,
                    WORDS("restore", set, "--only=depot.stock", "--threads=1"));
    const char *partial = BACK_UP(server, "depot");
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", partial, "--rename=depot=copy"), 0)->err,
        "during an unfinished restore");
    assert_string_equal(tables_in(server, "copy"), "stock");
}

static void a_table_that_the_server_finds_damaged_fails_and_is_loaded_again(void **state)
{
    (void)state;
    instance_reset(server);
    const char *const *words = WORDS("restore", set, "--only=depot.legacy", "--resume");
    struct tripwire *tripwire = tripwire_start(server, words);
    assert_true(tripwire_await(tripwire, "INSERT INTO `depot`._snapdump_restore", 2));
    db_run(server->root, "FLUSH TABLES depot.legacy");
    assert_int_equal(truncate(path_in(server->data_folder, "depot/legacy.MYI"), 1024), 0);
    assert_contains(assert_exit(tripwire_finish(tripwire), 1)->err,
                    "finds the loaded table damaged");
    assert_exit(snapdump_start(server, words, NULL), 0);
    assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM depot.legacy WHERE n > 0"),
                     DEPOT_LARGE);
}

/* As a crash inside CREATE TRIGGER can leave it: the name's file, and no trigger. */
static void a_trigger_that_a_crash_left_half_made_is_made_again(void **state)
{
    (void)state;
    if (!server->mariadb)
        skip_test("only MariaDB can clear such a name");
    instance_reset(server);
    const char *const *words = WORDS("restore", set, "--resume");
    struct tripwire *tripwire = tripwire_start(server, words);
    assert_true(tripwire_await(tripwire, "COMMIT", 2));
    assert_exit(tripwire_cut(tripwire), 1);
    path_write(path_in(server->data_folder, "depot/counting.TRN"),
               text_of("TYPE=TRIGGERNAME\ntrigger_table=stock\n"));
    assert_exit(snapdump_start(server, words, NULL), 0);
    assert_restored();
}

enum fault {
    KILL_SNAPDUMP,
    KILL_CONNECTION,
    CUT_CONNECTIONS,
    KILL_SERVER,
    FAULT_COUNT
};

/* On MySQL 9, information_schema.processlist fails while any statement holds raw bytes. */
static void kill_a_connection(struct dice *dice)
{
    const struct answer *sessions = db_query(server->root, "SHOW PROCESSLIST");
    const char *own = scoped_format("%lu", db_id(server->root));
    size_t first = dice_below(dice, sessions->rows);
    for (size_t i = 0; i < sessions->rows; i++) {
        size_t row = (first + i) % sessions->rows;
        const char *id = answer_named(sessions, row, "Id");
        if (string_equal(answer_named(sessions, row, "User"), "root") && !string_equal(id, own)) {
            (void)db_try(server->root, "KILL %s", id);
            return;
        }
    }
}

/* Gives true if the fault came too late, or missed, and the restore is finished. */
static bool try_to_finish(struct dice *dice, const char *const *words, unsigned requests,
                          enum fault fault)
{
    words = scoped_join(words, WORDS(scoped_format("--threads=%u", dice_between(dice, 1, 3)),
                                     dice_one_in(dice, 3) ? "--load-method=insert" : NULL));
    struct tripwire *tripwire = tripwire_start(server, words);
    if (!tripwire_await(tripwire, "", dice_between(dice, 1, requests))) {
        assert_exit(tripwire_run(tripwire), 0);
        return true;
    }
    sleep_seconds(dice_one_in(dice, 2) ? 0 : dice_fraction(dice) * 0.003);
    if (fault == KILL_SNAPDUMP)
        run_signal(tripwire_run(tripwire), SIGKILL);
    else if (fault == KILL_CONNECTION)
        kill_a_connection(dice);
    else if (fault == KILL_SERVER)
        instance_kill(server);
    struct run *run = (fault == CUT_CONNECTIONS ? tripwire_cut : tripwire_finish)(tripwire);
    if (fault == KILL_SERVER)
        instance_restart(server, NULL);
    if (run->exit_code)
        assert_exit(run, fault == KILL_SNAPDUMP ? 128 + SIGKILL : 1);
    /* A crash may take with it what a server that does not wait for its disk had confirmed. */
    return !run->exit_code && fault != KILL_SERVER;
}

/* Into an empty server, over other rows, from a stream, or into tables that exist. */
static const char *const *prepare_round(unsigned round)
{
    const char *const *words = WORDS("restore", round % 4 == 2 ? stream : set, "--resume");
    if (round % 2 == 0) {
        instance_reset(server);
        return scoped_join(words, NULL);
    }
    db_run(server->root, "DELETE FROM depot.stock WHERE id %% 2; UPDATE depot.legacy SET n = 0");
    return scoped_join(words, WORDS("--overwrite", round % 4 == 3 ? "--data-only" : NULL));
}

static int set_mode(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)kind, (void)walk;
    return chmod(path, (status->st_mode & 07777) ^ S_IWUSR);
}

static void toggle_write_permission(void *path)
{
    nftw(path, set_mode, 8, FTW_PHYS);
}

/* root's children obey permissions only without this capability; other users never had it. */
static void make_read_only(const char *folder)
{
    prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE);
    toggle_write_permission((void *)folder);
    scope_defer(toggle_write_permission, (void *)folder);
}

static unsigned count_requests(void)
{
    instance_reset(server);
    struct tripwire *tripwire = tripwire_start(server, WORDS("restore", set, "--threads=2"));
    assert_exit(tripwire_finish(tripwire), 0);
    return tripwire_requests(tripwire);
}

static void every_restore_is_exact_after_random_faults(void **state)
{
    (void)state;
    struct dice dice = dice_seeded();
    unsigned wanted = quick_or_long(12, 200), requests = count_requests();
    unsigned hits[FAULT_COUNT] = {0}, total = 0, round = 0;
    make_read_only(set);
    const char *before = run_shell("find %s -printf '%%p %%s %%T@\\n' | sort", set)->out;
    for (; total < wanted || round < 4 || !hits[KILL_SERVER]; round++) {
        size_t mark = scope_open();
        const char *const *words = prepare_round(round);
        for (unsigned tries = 0;; tries++) {
            /* Starting a server again takes long, so the quick form does it once. */
            enum fault fault = total == 3
                                   ? KILL_SERVER
                                   : dice_below(&dice, quick_or_long(KILL_SERVER, FAULT_COUNT));
            if (try_to_finish(&dice, words, tries < 4 ? requests : UINT32_MAX, fault))
                break;
            hits[fault]++;
            total++;
        }
        assert_restored();
        scope_close(mark);
    }
    assert_string_equal(before, run_shell("find %s -printf '%%p %%s %%T@\\n' | sort", set)->out);
    print_message("%u restores survived %u kills of snapdump, %u of a connection, %u of all "
                  "connections and %u of the server; the folder was %s\n",
                  round, hits[KILL_SNAPDUMP], hits[KILL_CONNECTION], hits[CUT_CONNECTIONS],
                  hits[KILL_SERVER],
                  RUN("touch", path_in(set, "new"))->exit_code ? "read-only" : "writable");
}

static void a_foreign_key_is_added_once_and_never_left_out(void **state)
{
    (void)state;
    instance_reset(server);
    /* Under mapped collations, as across releases, a changed definition is only a warning. */
    const char *usual = db_value(server->root, "SELECT @@collation_server");
    const char *const *words =
        WORDS("restore", set, "--resume", scoped_format("--map-collation=%s=%s", usual, usual));
    interrupt_after(server, "COMMIT", 2, words);
    db_run(server->root, "CREATE TABLE depot.other (part INT, CONSTRAINT stocked_part"
                         " FOREIGN KEY (part) REFERENCES depot.part (id))");
    assert_contains(assert_exit(run_wait(snapdump_start(server, words, NULL)), 1)->err,
                    "depot.stock: cannot ADD CONSTRAINT `stocked_part`");
    db_run(server->root, "DROP TABLE depot.other");
    interrupt_after(server, "ADD CONSTRAINT", 1, words);
    assert_exit(snapdump_start(server, words, NULL), 0);
    assert_restored();
}

static void a_collation_that_was_switched_for_a_trigger_is_switched_back(void **state)
{
    (void)state;
    instance_reset(server);
    db_run(server->root, "CREATE DATABASE d COLLATE latin1_bin; CREATE TABLE d.t (i INT);"
                         "CREATE TABLE d.u (i INT); USE d; CREATE TRIGGER g BEFORE INSERT ON t"
                         " FOR EACH ROW SET @i = 1; ALTER DATABASE d COLLATE utf8mb4_bin");
    const char *backup = BACK_UP(server, "d");
    const char *before = db_text(server->root, "SHOW CREATE DATABASE d");
    for (const char *const *part = WORDS("--only=d.t", "--data-only"); *part; part++)
        for (const char *const *next = WORDS("--resume", "--overwrite"); *next; next++) {
            interrupt_after(server, "ALTER DATABASE", 1,
                            WORDS("restore", backup, *part, "--overwrite"));
            assert_contains(db_text(server->root, "SHOW CREATE DATABASE d"), "latin1_bin");
            assert_lacks(
                assert_exit(SNAPDUMP(server, "restore", backup, *part, "--overwrite", *next), 0)
                    ->err,
                "warning");
            assert_string_equal(db_text(server->root, "SHOW CREATE DATABASE d"), before);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(with_nothing_to_resume_it_restores),
        SCOPED_TEST(a_commit_of_unknown_outcome_is_not_repeated),
        SCOPED_TEST(another_set_and_other_options_are_refused),
        SCOPED_TEST(a_table_that_was_changed_meanwhile_is_refused),
        SCOPED_TEST(a_restore_that_had_completed_is_recognised),
        SCOPED_TEST(a_foreign_key_is_added_once_and_never_left_out),
        SCOPED_TEST(data_only_goes_by_the_engine_of_the_target),
        SCOPED_TEST(a_fresh_start_brings_back_triggers_that_were_set_aside),
        SCOPED_TEST(a_backup_of_an_unfinished_restore_warns),
        SCOPED_TEST(a_table_that_the_server_finds_damaged_fails_and_is_loaded_again),
        SCOPED_TEST(a_trigger_that_a_crash_left_half_made_is_made_again),
        SCOPED_TEST(every_restore_is_exact_after_random_faults),
        SCOPED_TEST(a_collation_that_was_switched_for_a_trigger_is_switched_back),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
