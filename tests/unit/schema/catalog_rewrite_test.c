#include "schema/catalog_rewrite.h"

#include <string.h>

#include "tests/harness/scope.h"

/* The databases d and x, the tables d.p and d.t, and one object, after the rules. */
struct outcome {
    struct catalog catalog;
    struct buffer warnings;
    struct error error;
    const char *table, *object; /* the definitions of d.t and of the object */
};

static void keep_warning(void *context, enum report_level level, const char *text)
{
    if (level == REPORT_WARNING)
        buffer_format(context, "%s\n", text);
}

static void release(void *object)
{
    struct outcome *outcome = object;
    catalog_free(&outcome->catalog);
    buffer_free(&outcome->warnings);
}

static void fill(struct catalog *catalog, enum object_kind kind, const char *definition)
{
    for (const char *const *name = WORDS("d", "x"); *name; name++)
        *ARRAY_ADD(catalog->databases, catalog->database_count) =
            (struct database){*name, text_of(scoped_format("CREATE DATABASE `%s`", *name)), true};
    *ARRAY_ADD(catalog->tables, catalog->table_count) = (struct table){
        "d", "p", "InnoDB", .definition = text_of("CREATE TABLE `p` (`i` int) ENGINE=InnoDB")};
    *ARRAY_ADD(catalog->tables, catalog->table_count) = (struct table){
        "d", "t", "InnoDB",
        .definition =
            text_of("CREATE TABLE `t` (`d` char(1) COLLATE utf8mb4_bin COMMENT 'd.t', "
                    "CONSTRAINT `t_ibfk_1` FOREIGN KEY (`d`) REFERENCES `p` (`i`), "
                    "CONSTRAINT `up` FOREIGN KEY (`d`) REFERENCES `t` (`d`)) ENGINE=InnoDB")};
    if (definition)
        *ARRAY_ADD(catalog->objects, catalog->object_count) = (struct object){
            kind, "d", "o", kind == OBJECT_TRIGGER ? "t" : NULL, .definition = text_of(definition)};
}

/* A rule is a definer's if it has '@' or no '=', a collation's if it starts with utf8. */
static struct outcome *rewrite(const char *const *words, enum object_kind kind,
                               const char *definition)
{
    struct outcome *outcome = scoped_new(1, sizeof *outcome);
    struct catalog *catalog = &outcome->catalog;
    struct rewrite_rules rules = {0};
    scope_defer(release, outcome);
    fill(catalog, kind, definition);
    for (; *words; words++)
        strings_add(strchr(*words, '@') || !strchr(*words, '=') ? &rules.definers
                    : string_starts_with(*words, "utf8")        ? &rules.collations
                                                                : &rules.renames,
                    *words);
    struct job *job = job_new(&(struct reporter){keep_warning, .context = &outcome->warnings});
    if (catalog_rewrite(job, catalog, &(struct server_identity){.lower_case_table_names = 1},
                        &rules, &outcome->error)) {
        outcome->table = catalog->tables[1].definition.data;
        outcome->object = definition ? catalog->objects[0].definition.data : NULL;
    }
    job_free(job);
    strings_free(&rules.renames);
    strings_free(&rules.definers);
    strings_free(&rules.collations);
    return outcome;
}

static void assert_body(const char *rule, const char *before, const char *after)
{
    const char *start = "CREATE PROCEDURE `o`() ";
    struct outcome *outcome =
        rewrite(WORDS(rule), OBJECT_PROCEDURE, scoped_format("%s%s", start, before));
    assert_string_equal(outcome->error.message, "");
    assert_string_equal(outcome->object + strlen(start), after ? after : before);
}

static void a_database_is_renamed_only_where_it_is_meant(void **state)
{
    (void)state;
    assert_body("d=e", "UPDATE d.t SET d.t.d = 1", "UPDATE `e`.t SET `e`.t.d = 1");
    assert_body("d=e", "INSERT INTO `d` . t SELECT d.f(i) FROM x.d, d.p",
                "INSERT INTO `e` . t SELECT `e`.f(i) FROM x.d, `e`.p");
    assert_body("d=e", "BEGIN CALL d.q(); /*!50000 TRUNCATE d.t */; DELETE FROM d.p; END",
                "BEGIN CALL `e`.q(); /*!50000 TRUNCATE `e`.t */; DELETE FROM `e`.p; END");
    assert_body("d=e", "REPLACE d.t SET d = 1", "REPLACE `e`.t SET d = 1");
    assert_body("d=e", "SELECT d.d, @d.t /* d.t */ FROM t AS d", NULL);
    assert_body("d=a`b", "DELETE FROM d.t", "DELETE FROM `a``b`.t");
}

static void a_table_is_renamed_but_no_alias_or_column(void **state)
{
    (void)state;
    assert_body("d.t=u", "SELECT t.d, t FROM t JOIN x.t AS other",
                "SELECT `u`.d, t FROM `u` JOIN x.t AS other");
    assert_body("d.t=u", "SELECT t.i FROM p t", NULL);
    assert_body("d.t=u", "WITH t AS (SELECT 1 AS i) SELECT t.i FROM t", NULL);
    assert_body("d.t=x.u", "DELETE FROM t WHERE d IN (SELECT d FROM d.t)",
                "DELETE FROM `x`.`u` WHERE d IN (SELECT d FROM `x`.`u`)");
}

static void constraints_and_triggers_get_names_of_their_own(void **state)
{
    (void)state;
    struct outcome *outcome =
        rewrite(WORDS("d.t=u"), OBJECT_TRIGGER,
                "CREATE TRIGGER o BEFORE INSERT ON t FOR EACH ROW DELETE FROM p");
    assert_string_equal(outcome->table,
                        "CREATE TABLE `u` (`d` char(1) COLLATE utf8mb4_bin COMMENT 'd.t', "
                        "CONSTRAINT `u_ibfk_1` FOREIGN KEY (`d`) REFERENCES `p` (`i`), "
                        "CONSTRAINT `u_up` FOREIGN KEY (`d`) REFERENCES `u` (`d`)) ENGINE=InnoDB");
    assert_string_equal(outcome->object,
                        "CREATE TRIGGER `u_o` BEFORE INSERT ON `u` FOR EACH ROW DELETE FROM p");
    assert_string_equal(outcome->catalog.objects->table, "u");
    assert_contains(buffer_string(&outcome->warnings), "trigger d.u_o still uses d.p");
    assert_contains(buffer_string(&outcome->warnings), "table d.u still uses d.p");
}

static void a_moved_table_gets_a_database_and_keeps_its_parent(void **state)
{
    (void)state;
    struct outcome *outcome = rewrite(WORDS("d.t=`n.w`.t"), OBJECT_VIEW, NULL);
    assert_contains(outcome->table, "REFERENCES `d`.`p`");
    assert_string_equal(catalog_find_database(&outcome->catalog, "n.w")->definition.data,
                        "CREATE DATABASE `n.w`");
}

static void two_databases_can_swap_names(void **state)
{
    (void)state;
    assert_string_equal(
        rewrite(WORDS("d=x", "x=d"), OBJECT_VIEW, "CREATE VIEW `o` AS select 1 from d.t, x.t")
            ->object,
        "CREATE VIEW `o` AS select 1 from `x`.t, `d`.t");
}

static void a_name_in_a_string_stays_with_a_warning(void **state)
{
    (void)state;
    const char *definition = "CREATE PROCEDURE o() PREPARE s FROM 'DELETE FROM d.t'";
    struct outcome *outcome = rewrite(WORDS("d=e"), OBJECT_PROCEDURE, definition);
    assert_string_equal(outcome->object, definition);
    assert_contains(buffer_string(&outcome->warnings), "has a string that mentions d");
}

static void definers_and_collations_are_mapped(void **state)
{
    (void)state;
    const char *view = "CREATE DEFINER=`a`@`%` VIEW `o` AS select 'DEFINER=`a`@`%`'";
    assert_string_equal(rewrite(WORDS("strip", "a@%=b@h"), OBJECT_VIEW, view)->object,
                        "CREATE DEFINER=`b`@`h` VIEW `o` AS select 'DEFINER=`a`@`%`'");
    assert_string_equal(rewrite(WORDS("strip"), OBJECT_VIEW, view)->object,
                        "CREATE VIEW `o` AS select 'DEFINER=`a`@`%`'");
    assert_contains(rewrite(WORDS("utf8mb4_bin=utf8mb4_general_ci"), OBJECT_VIEW, NULL)->table,
                    "COLLATE utf8mb4_general_ci COMMENT");
}

static void bad_rules_are_wrong_usage(void **state)
{
    (void)state;
    for (const char *const *rule =
             WORDS("=e", "d=", "d=e.f", "d=`e", "d=e ", "d=e=f", "nil=e", "d.nil=u", "d=x", "d.t=p",
                   "nobody", "z@h=b@h", "utf8mb4_bin=latin1_bin", "utf8mb4_czech_ci=utf8mb4_bin");
         *rule; rule++)
        assert_int_equal(rewrite(WORDS(*rule), OBJECT_VIEW, NULL)->error.kind, ERROR_USAGE);
    assert_int_equal(rewrite(WORDS("d=e", "d=f"), OBJECT_VIEW, NULL)->error.kind, ERROR_USAGE);
}

static void a_common_table_hides_a_table_only_where_it_is_visible(void **state)
{
    (void)state;
    assert_body("d.t=u",
                "WITH t (i) AS (SELECT t.d FROM t), w AS (SELECT * FROM t) SELECT 1 FROM t",
                "WITH t (i) AS (SELECT `u`.d FROM `u`), w AS (SELECT * FROM t) SELECT 1 FROM t");
    assert_body("d.t=u", "SELECT (WITH t AS (SELECT 1) SELECT * FROM t) FROM t",
                "SELECT (WITH t AS (SELECT 1) SELECT * FROM t) FROM `u`");
    assert_body("d.t=u",
                "WITH RECURSIVE w AS (SELECT 1), t AS (SELECT 1 UNION SELECT 2 FROM t) SELECT 3",
                NULL);
}

static void a_call_of_an_original_routine_gets_a_warning(void **state)
{
    (void)state;
    const char *trigger = "CREATE TRIGGER o BEFORE INSERT ON t FOR EACH ROW CALL q(x.f(), ABS(1))";
    const char *said = buffer_string(&rewrite(WORDS("d.t=u"), OBJECT_TRIGGER, trigger)->warnings);
    assert_contains(said, "trigger d.u_o still uses d.q");
    assert_contains(said, "trigger d.u_o still uses x.f");
    assert_lacks(said, "ABS");
    assert_string_equal(
        buffer_string(&rewrite(WORDS("d=e", "x=y"), OBJECT_TRIGGER, trigger)->warnings), "");
}

static void a_table_is_renamed_where_it_is_described_or_deleted_from(void **state)
{
    (void)state;
    assert_body("d.t=u", "BEGIN DESCRIBE t; DESC d.t t; EXPLAIN t; END",
                "BEGIN DESCRIBE `u`; DESC d.`u` t; EXPLAIN `u`; END");
    assert_body("d.t=u", "EXPLAIN FORMAT=JSON SELECT t FROM t",
                "EXPLAIN FORMAT=JSON SELECT t FROM `u`");
    assert_body("d.t=u", "DESC SELECT t FROM t", "DESC SELECT t FROM `u`");
    assert_body("d.t=u", "DELETE FROM p, t.* USING t JOIN p USING (i)",
                "DELETE FROM p, `u`.* USING `u` JOIN p USING (i)");
    assert_body("d=e", "DELETE FROM d.t.* USING d.t", "DELETE FROM `e`.t.* USING `e`.t");
    assert_body("d.t=u", "DELETE FROM t USING p AS t", NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(a_database_is_renamed_only_where_it_is_meant),
        SCOPED_TEST(a_table_is_renamed_but_no_alias_or_column),
        SCOPED_TEST(a_common_table_hides_a_table_only_where_it_is_visible),
        SCOPED_TEST(constraints_and_triggers_get_names_of_their_own),
        SCOPED_TEST(a_moved_table_gets_a_database_and_keeps_its_parent),
        SCOPED_TEST(two_databases_can_swap_names),
        SCOPED_TEST(a_name_in_a_string_stays_with_a_warning),
        SCOPED_TEST(a_call_of_an_original_routine_gets_a_warning),
        SCOPED_TEST(definers_and_collations_are_mapped),
        SCOPED_TEST(bad_rules_are_wrong_usage),
        SCOPED_TEST(a_table_is_renamed_where_it_is_described_or_deleted_from),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
