/* The options of `restore` mean for an SQL file what they mean for a set. */
#include <string.h>

#include "tests/integration/depot.h"

static struct instance *server;
static const char *dump;

static int set_up(void **state)
{
    (void)state;
    server = INSTANCE(0);
    depot_create(server, DEPOT_SMALL);
    dump = stock_dump_of(server, "--add-drop-database --add-drop-trigger -B depot");
    return 0;
}

static void make_live_table(void)
{
    instance_reset(server);
    db_run(server->root, "CREATE DATABASE d; CREATE TABLE d.t (i INT, j INT, UNIQUE (j));"
                         "INSERT INTO d.t VALUES (1, 1), (2, 2); CREATE TABLE d.u (i INT)");
}

static const char *rows(void)
{
    return db_value(server->root, "SELECT COALESCE(GROUP_CONCAT(i ORDER BY i), '') FROM d.t");
}

static const char *script(const char *sql)
{
    return scratch_file("script.sql", scoped_format("USE d;\n%s\n", sql));
}

static void emptying_is_replacing(void **state)
{
    const char *file =
        script(scoped_format("CREATE TABLE IF NOT EXISTS t (i INT, j INT);\n%s;\n"
                             "INSERT INTO t (i) VALUES (7);\nCREATE TABLE IF NOT EXISTS u (i INT);",
                             (const char *)*state));
    make_live_table();
    assert_contains(assert_exit(SNAPDUMP(server, "restore", file), 1)->err, "data of d.t");
    assert_exit(SNAPDUMP(server, "restore", file, "--dry-run"), 1);
    assert_exit(run_shell("cat %s | $SNAPDUMP restore %s -", file, snapdump_login(server)), 1);
    assert_exit(SNAPDUMP(server, "restore", file, "--no-data"), 0);
    assert_exit(SNAPDUMP(server, "restore", file, "--only=d.u", "--overwrite"), 0);
    assert_string_equal(rows(), "1,2");
    assert_exit(SNAPDUMP(server, "restore", file, "--only=d.t", "--overwrite"), 0);
    assert_string_equal(rows(), "7");
}

static void no_change_reaches_live_rows_without_overwrite(void **state)
{
    (void)state;
    const char *const *changes =
        WORDS("UPDATE t SET i = 0", "DELETE FROM d.t WHERE i = 1", "DELETE x FROM u, t x",
              "UPDATE u RIGHT JOIN t ON TRUE SET t.i = 0", "REPLACE INTO t VALUES (0, 1)",
              "INSERT INTO t VALUES (0, 1) ON DUPLICATE KEY UPDATE i = 0", "ALTER TABLE t DROP i",
              "RENAME TABLE t TO old", "ALTER TABLE t RENAME TO old", "DROP INDEX j ON t",
              "WITH x AS (SELECT 1) DELETE FROM t", "SET STATEMENT sql_mode = '' FOR DELETE FROM t",
              "ANALYZE DELETE FROM t", "ALTER IGNORE TABLE t ADD UNIQUE (i)",
              "DELIMITER //\nSELECT 1; DELETE FROM t //\nDELIMITER ",
              "DELIMITER //\nCREATE PROCEDURE p() BEGIN DO 1; END; TRUNCATE t //\nDELIMITER ");
    make_live_table();
    const struct portrait *live = PORTRAIT(server, "d", 0);
    for (; *changes; changes++)
        assert_contains(
            assert_exit(SNAPDUMP(server, "restore", script(scoped_format("%s;", *changes))), 1)
                ->err,
            "data of d.t");
    assert_same_portrait(live, PORTRAIT(server, "d", 0));
    const char *harmless =
        script("INSERT INTO u VALUES (5); DELETE FROM u WHERE i IN (SELECT i FROM t);"
               "CREATE INDEX i ON t (i); INSERT INTO t VALUES (3, 3);");
    assert_contains(assert_exit(SNAPDUMP(server, "restore", harmless), 0)->err, "are added");
    assert_string_equal(rows(), "1,2,3");
}

static void a_table_is_not_emptied_for_rows_that_do_not_fit(void **state)
{
    (void)state;
    make_live_table();
    for (const char *const *insert = WORDS("t (i, gone) VALUES (7, 'a,b')", "t VALUES (7, 8, 9)");
         *insert; insert++) {
        const char *file = script(scoped_format("TRUNCATE t;\nINSERT INTO %s;", *insert));
        assert_contains(assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 1)->err,
                        "line 3");
    }
    assert_string_equal(rows(), "1,2");
    assert_exit(SNAPDUMP(server, "restore", script("TRUNCATE t; INSERT INTO t VALUES (7, 8);"),
                         "--overwrite"),
                0);
    assert_string_equal(rows(), "7");
}

static void emptying_a_parent_leaves_its_children(void **state)
{
    (void)state;
    make_live_table();
    db_run(server->root, "ALTER TABLE d.u ADD FOREIGN KEY (i) REFERENCES d.t (j) ON DELETE CASCADE;"
                         "INSERT INTO d.u VALUES (1)");
    for (const char *const *verb = WORDS("DELETE FROM", "TRUNCATE"); *verb; verb++) {
        const char *file = script(scoped_format("%s t; INSERT INTO t VALUES (7, 1);", *verb));
        assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 0);
        assert_string_equal(db_text(server->root, "SELECT * FROM d.t, d.u"), "7\t1\t1");
    }
    const char *own =
        script("CREATE TABLE p (i INT PRIMARY KEY); INSERT INTO p VALUES (1);"
               "CREATE TABLE c (i INT, FOREIGN KEY (i) REFERENCES p (i) ON DELETE CASCADE);"
               "INSERT INTO c VALUES (1); DELETE FROM p;");
    assert_exit(SNAPDUMP(server, "restore", own), 0);
    assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM d.c"), 0);
}

static void a_script_may_copy_a_table_and_drop_a_key_itself(void **state)
{
    (void)state;
    make_live_table();
    db_run(server->root, "ALTER TABLE d.u ADD CONSTRAINT up FOREIGN KEY (i) REFERENCES d.t (j)");
    const char *file = script("ALTER TABLE u DROP FOREIGN KEY up; CREATE TABLE copy LIKE t;"
                              "INSERT INTO copy SELECT * FROM t; DROP TABLE t;"
                              "CREATE TABLE t (i BIGINT); INSERT INTO t SELECT i FROM copy;");
    assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 0);
    assert_string_equal(rows(), "1,2");
}

static void a_view_replaces_a_table_of_its_name(void **state)
{
    (void)state;
    make_live_table();
    const char *file = script("DROP TABLE IF EXISTS t; CREATE TABLE t (i INT); DROP TABLE t;"
                              "CREATE VIEW t AS SELECT 7 AS i;");
    assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 0);
    assert_string_equal(rows(), "7");
}

/* As mariadb-dump writes them. */
static void values_for_a_generated_column_load_or_are_refused_first(void **state)
{
    (void)state;
    make_live_table();
    const char *file = scratch_file(
        "dump.sql", "-- MariaDB dump 10.19\nSET sql_mode = '';\n"
                    "CREATE TABLE t (i INT, j INT GENERATED ALWAYS AS (i + 1) STORED);\n"
                    "INSERT INTO t VALUES (7, 8);\n-- Dump completed\n");
    assert_exit(SNAPDUMP(server, "restore", file, "-Dd", "--overwrite"), !server->mariadb);
    assert_string_equal(rows(), server->mariadb ? "7" : "1,2");
}

static void a_file_saved_in_another_encoding_replaces_nothing(void **state)
{
    (void)state;
    for (int text = 1; text >= 0; text--) {
        make_live_table();
        const char *file =
            script(scoped_format("SET NAMES utf8mb4, sql_mode = '';"
                                 "CREATE TABLE t (i INT, s %s) ENGINE=InnoDB CHARSET=utf8mb4;"
                                 "INSERT INTO t VALUES (7, 'a'), (8, 'caf\xe9');",
                                 text ? "TEXT" : "BLOB"));
        assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), text);
        assert_string_equal(rows(), text ? "1,2" : "7,8");
    }
}

static void a_script_in_oracle_mode_replaces_its_package(void **state)
{
    (void)state;
    if (!server->mariadb)
        skip_test("only MariaDB has that mode");
    make_live_table();
    const char *file = script(
        "SET sql_mode = ORACLE;\nDELIMITER //\nCREATE PACKAGE k AS FUNCTION f RETURN INT; END;//\n"
        "BEGIN INSERT INTO u VALUES (1); END;//");
    assert_exit(SNAPDUMP(server, "restore", file), 0);
    assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 0);
    assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM d.u"), 2);
}

static void a_compact_dump_owes_its_views(void **state)
{
    (void)state;
    instance_reset(server);
    depot_create(server, DEPOT_SMALL);
    const char *whole = stock_dump_of(server, "--compact -B depot"), *cut = scratch_path("cut.sql");
    assert_exit(run_shell("head -n \"$(grep -an '^USE' %s | tail -n 1 | cut -d: -f1)\" %s > %s",
                          whole, whole, cut),
                0);
    assert_contains(assert_exit(SNAPDUMP(server, "restore", cut, "--overwrite"), 3)->err,
                    "of a view");
    assert_exit(SNAPDUMP(server, "restore", whole, "--overwrite"), 0);
}

static void an_account_is_left_out_with_its_grants(void **state)
{
    (void)state;
    make_live_table();
    const char *file =
        script("CREATE USER 'rdsadmin'@'h'; GRANT SELECT ON d.* TO 'rdsadmin'@'h';"
               "CREATE USER spy@h; GRANT SELECT ON d.t TO spy@h;"
               "CREATE USER clerk@h; GRANT NO_SUCH_RIGHT, SELECT ON *.* TO clerk@h;");
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", file, "--users", "--exclude-user=spy"), 0)->err,
        "no privilege NO_SUCH_RIGHT");
    assert_string_equal(
        db_text(server->root, "SELECT User, Select_priv FROM mysql.user WHERE Host = 'h'"),
        "clerk\tY");
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", script("DROP USER IF EXISTS clerk@h;"), "--users"),
                    1)
            ->err,
        "the account clerk@h exists");
}

static void a_script_may_read_a_table_before_it_replaces_it(void **state)
{
    (void)state;
    make_live_table();
    const char *file = script("CREATE TABLE copy AS SELECT i + 10 AS i FROM t; DROP TABLE t;"
                              "RENAME TABLE copy TO t; CREATE VIEW v AS SELECT i FROM t;");
    assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 0);
    assert_string_equal(db_text(server->root, "SELECT * FROM d.v ORDER BY 1"), "11\n12");
}

/* As phpMyAdmin writes them: with the checks of foreign keys on, and all keys at the end. */
static const char *export_with_key(const char *column)
{
    return script(scoped_format("CREATE TABLE t (i INT NOT NULL);\nINSERT INTO t VALUES (7);\n"
                                "CREATE TABLE u (i INT);\nALTER TABLE t ADD PRIMARY KEY (%s);\n"
                                "ALTER TABLE u ADD CONSTRAINT up FOREIGN KEY (i) REFERENCES t (i);",
                                column));
}

static void keys_that_come_last_are_rehearsed_and_joined_tables_go_together(void **state)
{
    (void)state;
    instance_reset(server);
    db_run(server->root,
           "CREATE DATABASE d; USE d; CREATE TABLE t (i BIGINT PRIMARY KEY);"
           "CREATE TABLE u (i BIGINT, CONSTRAINT up FOREIGN KEY (i) REFERENCES t (i));"
           "INSERT INTO t VALUES (1); INSERT INTO u VALUES (1)");
    const char *bad = export_with_key("gone"), *good = export_with_key("i");
    assert_contains(assert_exit(SNAPDUMP(server, "restore", bad, "--overwrite"), 1)->err,
                    "line 5: the target refuses a change to the table d.t");
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", good, "--overwrite", "--only=d.t"), 1)->err,
        "foreign key up of d.u");
    assert_string_equal(rows(), "1");
    assert_contains(assert_exit(SNAPDUMP(server, "restore", good, "--overwrite"), 0)->err,
                    "removes all rows of d.u");
    assert_string_equal(rows(), "7");
    assert_int_equal(db_try(server->root, "INSERT INTO d.u VALUES (1)"), 1452);
}

static void what_does_not_come_back_is_named(void **state)
{
    (void)state;
    instance_reset(server);
    depot_create(server, DEPOT_SMALL);
    assert_lacks(assert_exit(SNAPDUMP(server, "restore", dump, "--overwrite"), 0)->err, "warning");
    const char *bare = stock_dump_of(server, "--no-data --skip-triggers -B depot");
    const char *said =
        assert_exit(SNAPDUMP(server, "restore", bare, "--overwrite", "--dry-run"), 0)->err;
    assert_contains(said, "all rows of depot.stock, and the backup has none");
    assert_contains(said, "drops the trigger depot.counting");
    const char *part = stock_dump_of(server, "--where='id < 5' depot part");
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", part, "-Ddepot", "--overwrite", "--dry-run"), 0)
            ->err,
        "all rows of depot.part, and the backup has only those where id < 5");
    db_run(server->root, "CREATE TABLE depot.newer (i INT)");
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", dump, "--overwrite", "--dry-run"), 0)->err,
        "DROP DATABASE removes the table depot.newer");
}

/* The judge is the same restore from a set. */
static void a_rename_gives_what_it_gives_for_a_set(void **state)
{
    const char *rule = *state, *only = strchr(rule, '.') ? "--only=depot.stock" : "--only=depot";
    instance_reset(server);
    assert_exit(SNAPDUMP(server, "restore", dump), 0);
    const char *set = BACK_UP(server, "depot");
    const struct portrait *expected[2];
    for (int from = 0; from < 3; from++) {
        instance_reset(server);
        assert_exit(SNAPDUMP(server, "restore", set), 0);
        db_run(server->root, "DELETE FROM depot.stock WHERE id > 5");
        struct run *run = from < 2 ? SNAPDUMP(server, "restore", from ? dump : set, only, rule)
                                   : run_shell("cat %s | $SNAPDUMP restore %s - %s %s", dump,
                                               snapdump_login(server), only, rule);
        assert_exit(run, 0);
        const char *names[] = {"depot", strstr(rule, "=copy") ? "copy" : "depot"};
        for (size_t i = 0; i < COUNT_OF(names); i++)
            if (from)
                assert_same_portrait(expected[i], PORTRAIT(server, names[i], 0));
            else
                expected[i] = PORTRAIT(server, names[i], 0);
    }
}

static void a_rule_that_misses_or_collides_is_refused(void **state)
{
    (void)state;
    instance_reset(server);
    for (const char *const *rule = WORDS("--rename=depots=copy", "--rename=depot.stock=part",
                                         "--definer=nobody@here=root@localhost",
                                         "--map-collation=sjis_bin=sjis_japanese_ci");
         *rule; rule++)
        assert_exit(SNAPDUMP(server, "restore", dump, *rule), 2);
    assert_string_equal(db_text(server->root, "SHOW DATABASES LIKE 'depot'"), "");
}

static void a_missing_collation_is_refused_first_and_can_be_mapped(void **state)
{
    (void)state;
    make_live_table();
    const char *file = script("DROP TABLE IF EXISTS t; CREATE TABLE t (i INT);\n"
                              "CREATE TABLE w (s TEXT) CHARSET=latin1 COLLATE=latin1_far_ci;\n"
                              "SET collation_connection = latin1_far_ci;\n"
                              "CREATE DEFINER=`gone`@`%` VIEW v AS SELECT 'a' AS s;");
    assert_contains(
        assert_exit(SNAPDUMP(server, "restore", file, "--overwrite", "--dry-run"), 1)->err,
        "line 3: the target lacks the collation latin1_far_ci");
    assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 1);
    assert_string_equal(rows(), "1,2");
    assert_exit(SNAPDUMP(server, "restore", file, "--overwrite", "--definer=strip",
                         "--map-collation=latin1_far_ci=latin1_bin"),
                0);
    assert_contains(db_text(server->root, "SHOW CREATE TABLE d.w"), "latin1_bin");
    assert_string_equal(db_text(server->root,
                                "SELECT DEFINER, COLLATION_CONNECTION"
                                " FROM information_schema.VIEWS WHERE TABLE_SCHEMA = 'd'"),
                        "root@localhost\tlatin1_bin");
}

static void one_bad_definition_does_not_cost_the_rest(void **state)
{
    (void)state;
    const char *file = scratch_path("dump.sql");
    assert_exit(
        run_shell(
            "sed -e 's/SET n = n + 1/SET n = NEW.gone/' -e 's/`by_bin` (`bin`)/`by_bin` (`gone`)/'"
            " -e 's/ENGINE=MyISAM/ENGINE=MyISAM 1 2/' %s > %s;"
            "echo 'ALTER TABLE journal ADD UNIQUE twice (n), ADD KEY once (n);' >> %s",
            dump, file, file),
        0);
    for (int piped = 0; piped <= 1; piped++) {
        instance_reset(server);
        struct run *run = piped ? run_shell("cat %s | $SNAPDUMP restore %s - --json", file,
                                            snapdump_login(server))
                                : SNAPDUMP(server, "restore", file, "--json");
        json_t *missing = json_at(run_json(assert_exit(run, 1)), "missing");
        assert_int_equal(json_array_size(missing), 4);
        assert_contains(json_string_value(json_at(missing, "3.statement")), "ADD UNIQUE twice (n)");
        for (const char *const *lost =
                 WORDS("table depot.legacy", "by_bin", "trigger depot.counting");
             *lost; lost++)
            assert_contains(run->err, *lost);
        assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM depot.shelf"), DEPOT_SMALL);
        assert_contains(db_text(server->root, "SHOW CREATE TABLE depot.stock"), "FOREIGN KEY");
        assert_contains(db_text(server->root, "SHOW CREATE TABLE depot.journal"), "KEY `once`");
        assert_contains(db_text(server->root, "SHOW CREATE EVENT depot.sweep"), " ENABLE ");
    }
}

static void a_script_that_replaces_stops_at_its_first_fault(void **state)
{
    (void)state;
    make_live_table();
    const char *file =
        script("CREATE TABLE copy AS SELECT 1 AS i FROM t; ALTER TABLE copy ADD UNIQUE (i);"
               "DROP TABLE t; RENAME TABLE copy TO t;");
    assert_contains(assert_exit(SNAPDUMP(server, "restore", file, "--overwrite"), 1)->err,
                    "Duplicate");
    assert_string_equal(rows(), "1,2");
}

#define EMPTIED_BY(sql) SCOPED_TEST_WITH("emptying_is_replacing: " sql, emptying_is_replacing, sql)
#define RENAMED(rule)                                                                              \
    SCOPED_TEST_WITH("renamed " rule, a_rename_gives_what_it_gives_for_a_set, "--rename=" rule)

int main(void)
{
    const struct CMUnitTest tests[] = {
        EMPTIED_BY("DELETE FROM `t`"),
        EMPTIED_BY("TRUNCATE TABLE t"),
        SCOPED_TEST(no_change_reaches_live_rows_without_overwrite),
        SCOPED_TEST(a_table_is_not_emptied_for_rows_that_do_not_fit),
        SCOPED_TEST(a_script_may_read_a_table_before_it_replaces_it),
        SCOPED_TEST(keys_that_come_last_are_rehearsed_and_joined_tables_go_together),
        SCOPED_TEST(what_does_not_come_back_is_named),
        SCOPED_TEST(one_bad_definition_does_not_cost_the_rest),
        SCOPED_TEST(a_script_that_replaces_stops_at_its_first_fault),
        SCOPED_TEST(emptying_a_parent_leaves_its_children),
        SCOPED_TEST(a_script_may_copy_a_table_and_drop_a_key_itself),
        SCOPED_TEST(a_view_replaces_a_table_of_its_name),
        SCOPED_TEST(values_for_a_generated_column_load_or_are_refused_first),
        SCOPED_TEST(an_account_is_left_out_with_its_grants),
        SCOPED_TEST(a_file_saved_in_another_encoding_replaces_nothing),
        SCOPED_TEST(a_script_in_oracle_mode_replaces_its_package),
        SCOPED_TEST(a_compact_dump_owes_its_views),
        RENAMED("depot=copy"),
        RENAMED("depot.stock=old"),
        RENAMED("depot.stock=copy.stock"),
        SCOPED_TEST(a_rule_that_misses_or_collides_is_refused),
        SCOPED_TEST(a_missing_collation_is_refused_first_and_can_be_mapped),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
