/* Reading, staging, comparing and adapting the definitions that servers print. */
#include "schema/definition_compare.h"
#include "schema/lossy_text.h"
#include "schema/portability.h"
#include "schema/table_definition.h"
#include "tests/harness/scope.h"

#define TABLE(parts) "CREATE TABLE `t` (" parts ") ENGINE=InnoDB DEFAULT CHARSET=latin1"

static void free_arena(void *arena)
{
    arena_free(arena);
}

static struct arena *scoped_arena(void)
{
    struct arena *arena = scoped_new(1, sizeof *arena);
    scope_defer(free_arena, arena);
    return arena;
}

/* "column:encoding ... / key columns", or the error. */
static const char *described(const char *definition)
{
    struct table table = {.database = "d", .name = "t", .definition = text_of(definition)};
    struct error error;
    if (!table_definition_describe(&table, scoped_arena(), &error))
        return scoped_format("%s", error.message);
    struct buffer text = {0};
    for (size_t i = 0; i < table.column_count; i++)
        buffer_format(&text, "%s:%s ", table.columns[i].name,
                      encoding_name(table.columns[i].encoding));
    buffer_add_byte(&text, '/');
    for (size_t i = 0; i < table.key_count; i++)
        buffer_format(&text, " %s", table.columns[table.key[i]].name);
    return scoped_take(&text);
}

static void only_generated_columns_are_left_out(void **state)
{
    (void)state;
    assert_string_equal(described(TABLE("`a` int INVISIBLE COMMENT 'GENERATED ALWAYS AS (1)', `g` "
                                        "int GENERATED ALWAYS AS (`a`) STORED,"
                                        "`c` datetime DEFAULT CURRENT_TIMESTAMP, `e` "
                                        "enum('x','y'), `f` enum('','y'), `u` uuid")),
                        "a:number c:time e:enum f:enum-index u:ascii /");
    assert_string_equal(
        described(TABLE("`a` int NOT NULL, PRIMARY KEY (`a`)") " WITH SYSTEM VERSIONING"),
        "a:number row_start:time row_end:row-end / a row_end");
}

static void an_unknown_type_is_refused(void **state)
{
    (void)state;
    assert_string_equal(described(TABLE("`x` xmltype")),
                        "table d.t: column `x` has the unknown type xmltype");
}

static void a_key_is_used_only_if_it_orders_every_row(void **state)
{
    (void)state;
    assert_contains(
        described(TABLE("`a` int, `b` int NOT NULL, UNIQUE KEY `a` (`a`), UNIQUE KEY `b` (`b`)")),
        "/ b");
    for (const char *const *definition =
             WORDS(TABLE("`a` float NOT NULL, PRIMARY KEY (`a`)"),
                   TABLE("`a` text NOT NULL, PRIMARY KEY (`a`(9))"),
                   TABLE("`a` int NOT NULL, KEY `a` (`a`)"),
                   TABLE("`a` int NOT NULL, PRIMARY KEY (`a` DESC)"),
                   TABLE("`a` char(3) CHARACTER SET ucs2 NOT NULL, PRIMARY KEY (`a`)"),
                   TABLE("`a` char(3) COLLATE latin1_nopad_bin NOT NULL, PRIMARY KEY (`a`)"));
         *definition; definition++)
        assert_lacks(described(*definition), "/ ");
}

static void a_key_keeps_its_column_beside_one_that_folds_alike(void **state)
{
    (void)state;
    assert_string_equal(described(TABLE("`İ` int, `i` int NOT NULL, PRIMARY KEY (`i`)")),
                        "İ:number i:number / i");
}

static void indexes_wait_unless_something_needs_them(void **state)
{
    (void)state;
    struct table_stages stages = {0};
    struct strings referenced = {0};
    struct error error;
    strings_add(&referenced, "r");
    assert_true(table_definition_split(
        text_of(TABLE("`a` int NOT NULL, `n` int NOT NULL AUTO_INCREMENT, `r` int, `x` int, "
                      "PRIMARY KEY (`a`),"
                      " KEY `n` (`n`), KEY `r` (`r`), KEY `x` (`x`), CONSTRAINT `f` FOREIGN KEY "
                      "(`x`) REFERENCES `p` (`a`)")),
        &referenced, &stages, &error));
    assert_contains(buffer_string(&stages.create),
                    "PRIMARY KEY (`a`), KEY `n` (`n`), KEY `r` (`r`)) ENGINE");
    assert_string_equal(buffer_string(&stages.indexes), "ADD KEY `x` (`x`)");
    assert_string_equal(buffer_string(&stages.foreign_keys),
                        "ADD CONSTRAINT `f` FOREIGN KEY (`x`) REFERENCES `p` (`a`)");
    table_stages_free(&stages);
    strings_free(&referenced);
}

static bool same_tables(const char *a, const char *b, enum comparison comparison)
{
    struct buffer how = {0};
    bool same = definition_compare_tables(text_of(a), text_of(b), comparison, &how);
    assert_int_equal(same, how.size == 0);
    buffer_free(&how);
    return same;
}

static void spellings_match_and_meanings_do_not(void **state)
{
    (void)state;
    enum comparison across = COMPARE_ACROSS_SERVERS;
    assert_true(same_tables(TABLE("`a` int(11) DEFAULT '1'"), TABLE("`a` int DEFAULT 1"), across));
    assert_true(
        same_tables(TABLE("`a` int") " AUTO_INCREMENT=7", TABLE("`a` int"), COMPARE_SAME_SERVER));
    assert_true(
        same_tables(TABLE("`a` blob DEFAULT x'ff'"), TABLE("`a` blob DEFAULT 0xFF"), across));
    for (const char *const *other = WORDS(
             TABLE("`a` int unsigned DEFAULT 1, `b` text"), TABLE("`a` int DEFAULT 2, `b` text"),
             TABLE("`a` int NOT NULL DEFAULT 1, `b` text"), TABLE("`b` text, `a` int DEFAULT 1"),
             TABLE("`a` int DEFAULT 1, `b` text COLLATE latin1_bin"), TABLE("`a` int DEFAULT 1"),
             TABLE("`a` int DEFAULT 1, `b` text, KEY `a` (`a`)"));
         *other; other++)
        assert_false(same_tables(TABLE("`a` int DEFAULT 1, `b` text"), *other, across));
}

static bool same_objects(enum object_kind kind, const char *a, const char *b)
{
    struct object one = {kind, "d", "o", .definition = text_of(a)}, other = one;
    struct buffer how = {0};
    other.definition = text_of(b);
    bool same = definition_compare_objects(&one, &other, COMPARE_ACROSS_SERVERS, &how);
    buffer_free(&how);
    return same;
}

static void objects_compare_by_meaning(void **state)
{
    (void)state;
    assert_true(same_objects(OBJECT_VIEW, "CREATE VIEW `o` AS select `z`.`x` AS `x` from `d`.`z`",
                             "CREATE VIEW `o` AS select `d`.`z`.`x` AS `x` from `d`.`z`"));
    assert_false(same_objects(
        OBJECT_VIEW, "CREATE VIEW `o` AS select `d`.`z`.`x` AS `x` from `d`.`z` join `e`.`z`",
        "CREATE VIEW `o` AS select `e`.`z`.`x` AS `x` from `d`.`z` join `e`.`z`"));
    assert_true(same_objects(OBJECT_PROCEDURE, "CREATE PROCEDURE `o`()\nDO 1;",
                             "CREATE PROCEDURE `o`()\nDO 1"));
    assert_false(same_objects(OBJECT_PROCEDURE, "CREATE PROCEDURE `o`()\nDO 'a'",
                              "CREATE PROCEDURE `o`()\nDO 'A'"));
}

/* The adapted definition, followed by the problems. */
static const char *adapted(const char *definition, bool mariadb, unsigned version)
{
    struct portability_target target = {.mariadb = mariadb, .version = version};
    strings_add(&target.engines, "InnoDB");
    strings_add(&target.collations, "latin1_swedish_ci");
    strings_add(&target.collations, "utf8mb4_general_ci");
    struct catalog catalog = {0};
    *ARRAY_ADD(catalog.tables, catalog.table_count) =
        (struct table){.database = "d", .name = "t", .definition = text_of(definition)};
    struct portability_report report = {0};
    portability_adapt(&catalog, &target, &report);
    struct buffer text = {0};
    buffer_add_text(&text, catalog.tables[0].definition);
    for (size_t i = 0; i < report.problems.count; i++)
        buffer_format(&text, "\n%s", report.problems.items[i]);
    portability_report_free(&report);
    catalog_free(&catalog);
    strings_free(&target.engines);
    strings_free(&target.collations);
    return scoped_take(&text);
}

static void a_target_gets_its_own_spelling(void **state)
{
    (void)state;
    const char *utf8 = TABLE("`a` text CHARACTER SET utf8mb4 COMMENT 'CHARSET utf8mb4'");
    assert_string_equal(adapted(utf8, false, 50729), utf8);
    assert_string_equal(
        adapted(utf8, false, 90700),
        TABLE(
            "`a` text CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci COMMENT 'CHARSET utf8mb4'"));
    assert_string_equal(adapted(TABLE("`a` int, KEY `k` (`a`) IGNORED"), false, 80036),
                        TABLE("`a` int, KEY `k` (`a`) INVISIBLE"));
}

static void every_incompatibility_is_listed(void **state)
{
    (void)state;
    const char *said = adapted("CREATE TABLE `t` (`u` uuid, `s` text COLLATE "
                               "utf8mb4_uca1400_ai_ci, CONSTRAINT `c` CHECK (`u` > 0))"
                               " ENGINE=Aria DEFAULT CHARSET=latin1 WITH SYSTEM VERSIONING",
                               false, 50729);
    for (const char *const *lack =
             WORDS("the type uuid", "the collation utf8mb4_uca1400_ai_ci", "CHECK constraints",
                   "the engine Aria", "WITH SYSTEM VERSIONING");
         *lack; lack++)
        assert_contains(said, scoped_format("the target lacks %s", *lack));
}

static void modes_that_a_target_lacks_are_dropped(void **state)
{
    (void)state;
    struct buffer kept = {0}, dropped = {0};
    portability_filter_sql_mode("STRICT_TRANS_TABLES,NO_AUTO_CREATE_USER,ANSI_QUOTES",
                                &(struct portability_target){.version = 80036}, &kept, &dropped);
    assert_string_equal(scoped_take(&kept), "STRICT_TRANS_TABLES,ANSI_QUOTES");
    assert_string_equal(scoped_take(&dropped), "NO_AUTO_CREATE_USER");
}

static void only_lossy_literals_are_adopted(void **state)
{
    (void)state;
    struct text shown =
        lossy_text_adopt(text_of(TABLE("`a` enum('?','x') CHARACTER SET utf8mb4, `f` float DEFAULT "
                                       "'-1.23457', `l` char(1) DEFAULT '?'")),
                         text_of(TABLE("`a` enum(0xF09F9880,0x79) CHARACTER SET utf8mb4, `f` float "
                                       "DEFAULT -1.2345678, `l` char(1) DEFAULT 0x79")),
                         scoped_arena());
    assert_string_equal(shown.data, TABLE("`a` enum(0xF09F9880,'x') CHARACTER SET utf8mb4, `f` "
                                          "float DEFAULT -1.2345678, `l` char(1) DEFAULT '?'"));
}

static size_t problems_of_a_call(const struct server_identity *source)
{
    struct catalog catalog = {0};
    *ARRAY_ADD(catalog.objects, catalog.object_count) = (struct object){
        OBJECT_PROCEDURE, "d", "o", .definition = text_of("CREATE PROCEDURE o() DO nextval(s)")};
    struct portability_report report = {0};
    portability_adapt(&catalog, &(struct portability_target){.version = 80036, .source = source},
                      &report);
    size_t count = report.problems.count;
    portability_report_free(&report);
    catalog_free(&catalog);
    return count;
}

static void a_function_that_the_source_lacked_too_is_a_stored_one(void **state)
{
    (void)state;
    assert_int_equal(problems_of_a_call(&(struct server_identity){.version_number = 50729}), 0);
    assert_int_equal(
        problems_of_a_call(&(struct server_identity){.mariadb = true, .version_number = 101114}),
        1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(only_generated_columns_are_left_out),
        SCOPED_TEST(an_unknown_type_is_refused),
        SCOPED_TEST(a_key_is_used_only_if_it_orders_every_row),
        SCOPED_TEST(a_key_keeps_its_column_beside_one_that_folds_alike),
        SCOPED_TEST(indexes_wait_unless_something_needs_them),
        SCOPED_TEST(spellings_match_and_meanings_do_not),
        SCOPED_TEST(objects_compare_by_meaning),
        SCOPED_TEST(a_target_gets_its_own_spelling),
        SCOPED_TEST(every_incompatibility_is_listed),
        SCOPED_TEST(a_function_that_the_source_lacked_too_is_a_stored_one),
        SCOPED_TEST(modes_that_a_target_lacks_are_dropped),
        SCOPED_TEST(only_lossy_literals_are_adopted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
