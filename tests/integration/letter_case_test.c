/* Names with capitals beyond ASCII, on a server that ignores case and on one that does not. */
#include <string.h>

#include "base/instant.h"
#include "base/name.h"
#include "tests/integration/nightly.h"

#define IGNORE_CASE "--lower-case-table-names=1"

static struct instance *exact, *folding;

static int start_servers(void **state)
{
    (void)state;
    exact = INSTANCE(.binlog = true);
    /* MySQL 8 takes the setting only when its data directory is made. */
    bool anew = !exact->mariadb && exact->version >= 80000;
    folding = INSTANCE(.binlog = true, .options = WORDS(anew ? NULL : IGNORE_CASE));
    if (anew) {
        instance_stop(folding);
        assert_exit(RUN("rm", "-r", folding->data_folder), 0);
        assert_exit(RUN(path_in(kind_folder(folding->kind), "bin/server"), "--initialize-insecure",
                        IGNORE_CASE, scoped_format("--datadir=%s", folding->data_folder)),
                    0);
        instance_restart(folding, WORDS(IGNORE_CASE));
    }
    return 0;
}

static void reset(void)
{
    instance_reset(exact);
    instance_reset(folding);
}

static void add_character(struct buffer *name, unsigned point)
{
    if (point >= 0x800)
        buffer_add_byte(name, (char)(0xE0 | point >> 12));
    buffer_add_byte(name, (char)(point >= 0x800 ? 0x80 | (point >> 6 & 0x3F) : 0xC0 | point >> 6));
    buffer_add_byte(name, (char)(0x80 | (point & 0x3F)));
}

/* The server's error for a missing table shows the name as it would be stored. */
static void every_character_is_folded_as_the_server_folds_it(void **state)
{
    (void)state;
    enum {
        PER_NAME = 32
    };
    unsigned changed = 0;
    reset();
    db_run(folding->root, "CREATE DATABASE d");
    for (unsigned first = 0xA0; first < 0x10000; first += PER_NAME) {
        if (first >= 0xD800 && first < 0xE000)
            continue;
        size_t mark = scope_open();
        struct buffer letters = {0};
        struct arena arena = {0};
        for (unsigned point = first; point < first + PER_NAME; point++)
            add_character(&letters, point);
        const char *name = scoped_format("a%sz", scoped_take(&letters));
        const char *lower = scoped_format("%s", name_lower_case(&arena, name));
        arena_free(&arena);
        assert_int_not_equal(db_try(folding->root, "SELECT 1 FROM d.`%s`", name), 0);
        assert_contains(db_error(folding->root), lower);
        changed += !string_equal(name, lower);
        scope_close(mark);
    }
    assert_true(changed > 0);
}

static void a_restore_finds_and_compares_them_in_lower_case(void **state)
{
    (void)state;
    reset();
    db_run(exact->root, "CREATE DATABASE Étal; CREATE TABLE Étal.Заказы (i INT PRIMARY KEY);"
                        "INSERT INTO Étal.Заказы VALUES (1); CREATE TABLE Étal.STRAẞE (i INT)");
    const char *set = BACK_UP(exact, "Étal");
    assert_exit(SNAPDUMP(folding, "restore", set, "--verify"), 0);
    db_run(folding->root, "UPDATE étal.заказы SET i = 2");
    assert_contains(assert_exit(SNAPDUMP(folding, "verify", set, "--against"), 3)->err,
                    "the rows of étal.заказы differ");
    assert_contains(assert_exit(SNAPDUMP(folding, "restore", set), 1)->err, "nothing was changed");
    assert_int_equal(db_number(folding->root, "SELECT i FROM étal.заказы"), 2);
    assert_exit(SNAPDUMP(folding, "restore", set, "--overwrite"), 0);
    assert_int_equal(db_number(folding->root, "SELECT i FROM étal.заказы"), 1);
    assert_exit(SNAPDUMP(folding, "verify", set, "--against"), 0);
}

static void two_that_the_target_takes_for_one_are_refused(void **state)
{
    (void)state;
    reset();
    db_run(exact->root,
           "CREATE DATABASE d; CREATE TABLE d.Été (i INT); CREATE TABLE d.été (j INT)");
    const char *dump = scratch_path("dump.sql");
    assert_exit(SNAPDUMP(exact, "backup", "-B", "d", "-r", dump), 0);
    assert_refused(SNAPDUMP(folding, "restore", BACK_UP(exact, "d")), 1, "ignores case", folding);
    assert_refused(SNAPDUMP(folding, "restore", dump), 1, "ignores case", folding);
}

static void a_backup_and_its_replay_take_typed_names_in_any_case(void **state)
{
    (void)state;
    reset();
    db_run(folding->root,
           "CREATE DATABASE étal; USE étal; CREATE TABLE été (i INT); CREATE TABLE STRAẞE (i INT)");
    const char *repository = NEW_REPOSITORY(folding, "ÉTAL", "--ignore-table=Étal.ÉTÉ");
    db_run(folding->root, "INSERT INTO été VALUES (1); ALTER TABLE ÉTÉ ADD j INT;"
                          "ALTER TABLE STRAẞE ADD j INT; INSERT INTO STRAẞE VALUES (2, 3)");
    archive(folding, repository);
    assert_exit(
        SNAPDUMP(folding, "restore", repository, "--until=latest", "--rename=étal.straẞe=copy"), 0);
    assert_string_equal(db_text(folding->root, "SELECT * FROM copy"), "2\t3");
    assert_string_equal(db_text(folding->root, "SELECT * FROM straẞe"), "2\t3");
    assert_string_equal(db_text(folding->root, "SELECT * FROM été"), "1\tNULL");
}

static void each_kind_of_name_ignores_case_where_the_server_says_so(void **state)
{
    (void)state;
    static const struct {
        enum object_kind kind;
        const char *words, *rest;
    } kinds[] = {
        {OBJECT_VIEW, "VIEW", "AS SELECT 1"},
        {OBJECT_PROCEDURE, "PROCEDURE", "() DO 1"},
        {OBJECT_FUNCTION, "FUNCTION", "() RETURNS INT DETERMINISTIC RETURN 1"},
        {OBJECT_TRIGGER, "TRIGGER", "BEFORE INSERT ON t FOR EACH ROW SET @x = 1"},
        {OBJECT_EVENT, "EVENT", "ON SCHEDULE EVERY 1 DAY DISABLE DO DO 1"},
    };
    reset();
    for (uint64_t setting = 0; setting <= 1; setting++) {
        struct instance *server = setting ? folding : exact;
        struct server_identity identity = {.mariadb = server->mariadb,
                                           .version_number = server->version,
                                           .lower_case_table_names = setting};
        db_run(server->root, "CREATE DATABASE d; USE d; CREATE TABLE t (i INT)");
        for (size_t i = 0; i < COUNT_OF(kinds); i++) {
            db_run(server->root, "CREATE %s Ж %s", kinds[i].words, kinds[i].rest);
            bool taken = db_try(server->root, "CREATE %s ж %s", kinds[i].words, kinds[i].rest);
            assert_int_equal(server_identity_ignores_case(&identity, kinds[i].kind), taken);
        }
    }
}

static void a_rename_leaves_a_table_or_alias_in_another_case_alone(void **state)
{
    (void)state;
    for (const char *const *pair = WORDS("É", "é", "Q", "q"); *pair; pair += 2) {
        const char *upper = pair[0], *lower = pair[1];
        reset();
        db_run(
            exact->root,
            "CREATE DATABASE d; USE d; CREATE TABLE o AS SELECT 1 AS i;"
            "CREATE TABLE %s AS SELECT 1 AS i UNION SELECT 2; CREATE TABLE %s AS SELECT 3 AS i;"
            "CREATE FUNCTION f() RETURNS INT READS SQL DATA"
            " RETURN (SELECT SUM(i) FROM %s WHERE EXISTS (SELECT 1 FROM o %s WHERE %s.i = %s.i));"
            "CREATE FUNCTION g() RETURNS INT READS SQL DATA RETURN (SELECT i FROM %s)",
            lower, upper, lower, upper, upper, lower, upper);
        const char *set = BACK_UP(exact, "d");
        instance_reset(exact);
        assert_exit(SNAPDUMP(exact, "restore", set, scoped_format("--exclude=d.%s", upper),
                             scoped_format("--rename=d.%s=r", lower)),
                    0);
        db_run(exact->root, "CREATE TABLE d.%s AS SELECT 4 AS i", upper);
        assert_string_equal(db_text(exact->root, "SELECT d.f(), d.g()"), "1\t4");
    }
}

static void triggers_and_keys_that_differ_only_in_case_stay_apart(void **state)
{
    (void)state;
    if (!exact->mariadb && exact->version >= 80000)
        skip_test("the server takes them for one");
    for (int setting = 0; setting <= 1; setting++) {
        struct instance *server = setting ? folding : exact;
        reset();
        db_run(server->root,
               "CREATE DATABASE d; USE d; CREATE TABLE p (i INT PRIMARY KEY); INSERT INTO p VALUES "
               "(1), (7);"
               "CREATE TABLE a (i INT, CONSTRAINT É FOREIGN KEY (i) REFERENCES p (i));"
               "CREATE TABLE b (i INT, CONSTRAINT é FOREIGN KEY (i) REFERENCES p (i));"
               "CREATE TRIGGER É BEFORE INSERT ON a FOR EACH ROW SET NEW.i = 1;"
               "CREATE TRIGGER é BEFORE INSERT ON b FOR EACH ROW SET NEW.i = 1");
        const char *repository = NEW_REPOSITORY(server, "d");
        db_run(server->root, "DROP TRIGGER É; SET binlog_format = STATEMENT; INSERT INTO a VALUES "
                             "(7); SET binlog_format = ROW");
        archive(server, repository);
        assert_exit(SNAPDUMP(server, "restore", repository, "--until=latest", "--only=d.a",
                             "--overwrite", "--skip-binlog"),
                    0);
        assert_string_equal(db_text(server->root, "SELECT i FROM a"), "7");
        assert_string_equal(
            db_text(
                server->root,
                "SELECT TRIGGER_NAME FROM information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = 'd'"),
            "é");
    }
}

static void data_only_spares_a_trigger_in_another_case_on_another_table(void **state)
{
    (void)state;
    reset();
    db_run(exact->root, "CREATE DATABASE d; USE d; CREATE TABLE a (i INT); CREATE TRIGGER q BEFORE "
                        "INSERT ON a FOR EACH ROW SET @x = 1");
    const char *set = BACK_UP(exact, "d");
    db_run(exact->root, "DROP TRIGGER q; CREATE TABLE b (i INT); CREATE TRIGGER Q BEFORE INSERT ON "
                        "b FOR EACH ROW SET @x = 2");
    assert_exit(SNAPDUMP(exact, "restore", set, "--data-only"), 0);
    assert_string_equal(db_text(exact->root,
                                "SELECT TRIGGER_NAME, EVENT_OBJECT_TABLE FROM "
                                "information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = 'd'"),
                        "Q\tb");
}

static void a_replay_takes_no_table_for_a_view_in_another_case(void **state)
{
    (void)state;
    reset();
    db_run(exact->root, "CREATE DATABASE d; USE d; CREATE TABLE é (i INT); CREATE TABLE o (j INT);"
                        "CREATE VIEW É AS SELECT i, j FROM é, o");
    const char *repository = NEW_REPOSITORY(exact, "d");
    db_run(exact->root,
           "SET binlog_format = STATEMENT; INSERT INTO é VALUES (7); SET binlog_format = ROW");
    archive(exact, repository);
    assert_exit(SNAPDUMP(folding, "restore", repository, "--until=latest", "--only=d.é"), 0);
    assert_string_equal(db_text(folding->root, "SELECT i FROM d.é"), "7");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(every_character_is_folded_as_the_server_folds_it),
        SCOPED_TEST(a_restore_finds_and_compares_them_in_lower_case),
        SCOPED_TEST(two_that_the_target_takes_for_one_are_refused),
        SCOPED_TEST(a_backup_and_its_replay_take_typed_names_in_any_case),
        SCOPED_TEST(each_kind_of_name_ignores_case_where_the_server_says_so),
        SCOPED_TEST(a_rename_leaves_a_table_or_alias_in_another_case_alone),
        SCOPED_TEST(triggers_and_keys_that_differ_only_in_case_stay_apart),
        SCOPED_TEST(data_only_spares_a_trigger_in_another_case_on_another_table),
        SCOPED_TEST(a_replay_takes_no_table_for_a_view_in_another_case),
    };
    return cmocka_run_group_tests(tests, start_servers, NULL);
}
