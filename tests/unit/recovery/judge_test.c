/* Which logged statements a replay of d.t*, with d.t renamed to d.back, runs, and in which words.
 */
#include "recovery/foreign_keys.h"
#include "recovery/judge.h"
#include "recovery/scope_open.h"
#include "tests/harness/check.h"
#include "tests/harness/scope.h"

static struct manifest manifest = {.contents = {true, true, true, true, true}};
static struct filter filter;
static struct rewrite_rules rules;
static struct replay_scope scope;

static void close_scope(void *unused)
{
    (void)unused;
    replay_scope_free(&scope);
    filter_free(&filter);
    strings_free(&rules.renames);
}

static void open_scope(uint64_t lower_case_table_names)
{
    struct catalog catalog = {0};
    struct error error;
    *ARRAY_ADD(catalog.databases, catalog.database_count) =
        (struct database){"d", text_of("CREATE DATABASE `d`"), true};
    *ARRAY_ADD(catalog.tables, catalog.table_count) =
        (struct table){.database = "d",
                       .name = "t",
                       .definition = text_of("CREATE TABLE t (i INT)"),
                       .has_rows = true};
    manifest.instant.server.lower_case_table_names = lower_case_table_names;
    strings_add(&filter.only, "d.t*");
    strings_add(&rules.renames, "d.t=back");
    scope_defer(close_scope, NULL);
    assert_true(replay_scope_open(&scope, &manifest, &catalog, &filter, &rules, &error));
}

/* The statement to run, "skip", or "refuse: why". */
static const char *judged(const char *database, const char *sql, bool utf8)
{
    struct binlog_query query = {.database = text_of(database), .sql = text_of(sql), .utf8 = utf8};
    struct judgement judgement;
    struct error error;
    const char *result = !replay_judge(&scope, &query, &judgement, &error)
                             ? scoped_format("refuse: %s", error.message)
                         : judgement.runs ? scoped_format("%.*s", TEXT_ARGUMENT(judgement.text))
                                          : "skip";
    judgement_free(&judgement);
    return result;
}

static void statements_are_cut_down_and_renamed(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"d", "TRUNCATE t", "TRUNCATE `d`.`back`"},
        {"e", "TRUNCATE TABLE t", "skip"},
        {"e", "/* x */ ALTER ONLINE TABLE `d`.t ADD view INT, ADD t INT COMMENT 'd.t'",
         "/* x */ ALTER ONLINE TABLE `d`.`back` ADD view INT, ADD t INT COMMENT 'd.t'"},
        {"d", "CREATE UNIQUE INDEX t ON t (i)", "CREATE UNIQUE INDEX t ON `d`.`back` (i)"},
        {"d", "DROP INDEX t ON x", "skip"},
        {"d", "DROP TABLE IF EXISTS a,t,b,t2,c", "DROP TABLE IF EXISTS  `d`.`back` ,t2 "},
        {"d", "DROP /*!40005 TEMPORARY */ TABLE IF EXISTS a", "skip"},
        {"d", "RENAME TABLE a TO b, t TO t1, t2 TO t",
         "RENAME TABLE   `d`.`back` TO t1, t2 TO `d`.`back`"},
        {"d", "CREATE TABLE t3 (LIKE t)", "CREATE TABLE t3 (LIKE `d`.`back`)"},
        {"d", "CREATE TABLE x LIKE t", "skip"},
        {"d", "CREATE TABLE t4 (i INT) START TRANSACTION", "CREATE TABLE t4 (i INT)"},
        {"d", "CREATE TABLE t5 SELECT * FROM t", "CREATE TABLE t5 SELECT * FROM `back`"},
        {"d", "SET STATEMENT a=1 FOR DELETE FROM t", "SET STATEMENT a=1 FOR DELETE FROM `back`"},
        {"d", "UPDATE x SET t = 't'", "skip"},
        {"d", "CREATE DEFINER=`a`@`b` TRIGGER g AFTER INSERT ON t FOR EACH ROW DO 1",
         "CREATE DEFINER=`a`@`b` TRIGGER `back_g` AFTER INSERT ON `back` FOR EACH ROW DO 1"},
        {"d", "DROP TRIGGER g", "DROP TRIGGER `back_g`"},
        {"d", "CREATE ALGORITHM=MERGE DEFINER=`a`@`b` SQL SECURITY DEFINER VIEW v AS SELECT 1",
         "skip"},
        {"d", "CREATE DEFINER=`a`@`b` PROCEDURE t() DELETE FROM t", "skip"},
        {"d", "GRANT SELECT ON d.t TO u", "skip"},
        {"d", "OPTIMIZE TABLE t", "skip"},
        {"d", "ANALYZE DELETE FROM t2", "ANALYZE DELETE FROM t2"},
        {"", "DROP DATABASE e", "skip"},
    };
    open_scope(0);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(judged(cases[i][0], cases[i][1], true), cases[i][2]);
}

static void what_crosses_the_line_is_refused(void **state)
{
    (void)state;
    open_scope(0);
    for (const char *const *sql =
             WORDS("RENAME TABLE x TO t9", "ALTER TABLE t RENAME x", "CREATE TABLE t2 LIKE x",
                   "ALTER TABLE x EXCHANGE PARTITION p WITH TABLE t",
                   "CREATE TABLE t2 SELECT * FROM x", "DELETE x FROM x JOIN t",
                   "UPDATE t SET i = (SELECT 1 FROM x)", "INSERT INTO unknown.x VALUES (1)",
                   "UPDATE t SET i = d.f()", "DROP DATABASE d", "CREATE WIDGET t");
         *sql; sql++)
        assert_contains(judged("d", *sql, true), "refuse: ");
    assert_contains(judged("d", "TRUNCATE t\xe9", false), "refuse: ");
    assert_string_equal(judged("d", "ALTER TABLE x COMMENT '\xe9'", false), "skip");
}

static void a_cascade_that_is_added_later_counts(void **state)
{
    (void)state;
    open_scope(0);
    assert_string_equal(judged("d", "DELETE FROM x", true), "skip");
    judged(
        "d",
        "ALTER TABLE t ADD FOREIGN KEY (i) REFERENCES x (i) ON UPDATE NO ACTION ON DELETE SET NULL",
        true);
    judged("d", "RENAME TABLE x TO y", true);
    assert_int_equal(replay_scope_rule(&scope, (struct place){"d", "y"}).refused, CHANGE_DELETE);
    assert_contains(judged("d", "DELETE FROM y", true), "cascade from d.y to d.t");
}

static void case_counts_only_where_the_source_says_so(void **state)
{
    (void)state;
    for (uint64_t folding = 0; folding <= 2; folding++) {
        size_t mark = scope_open();
        open_scope(folding);
        assert_string_equal(judged("", "TRUNCATE D.T", true),
                            folding ? "TRUNCATE `d`.`back`" : "skip");
        scope_close(mark);
    }
}

static void letters_beyond_ascii_are_folded_too(void **state)
{
    (void)state;
    open_scope(1);
    struct place place =
        replay_scope_fold(&scope, (struct place){"ÄRGER", "Заказы_表"}, &scope.catalog.arena);
    assert_string_equal(place.database, "ärger");
    assert_string_equal(place.name, "заказы_表");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(statements_are_cut_down_and_renamed),
        SCOPED_TEST(what_crosses_the_line_is_refused),
        SCOPED_TEST(a_cascade_that_is_added_later_counts),
        SCOPED_TEST(case_counts_only_where_the_source_says_so),
        SCOPED_TEST(letters_beyond_ascii_are_folded_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
