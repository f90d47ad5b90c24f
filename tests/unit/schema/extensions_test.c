/* Percona Server's clauses, for targets that take all, some or none of them. */
#include "schema/portability.h"
#include "tests/harness/harness.h"

#define FORMAT " /*!50633 COLUMN_FORMAT COMPRESSED */"
#define DICTIONARY " /*!50633 COLUMN_FORMAT COMPRESSED WITH COMPRESSION_DICTIONARY `words` */"
#define TABLE(a, b, options) "CREATE TABLE `t` (\n  `a` blob" a ",\n  `b` blob" b "\n)" options

static const char *adapted(const char *definition, const struct portability_target *target)
{
    struct catalog catalog = {0};
    struct portability_report report = {0};
    *ARRAY_ADD(catalog.tables, catalog.table_count) =
        (struct table){.database = "d", .name = "t", .definition = text_of(definition)};
    portability_adapt(&catalog, target, &report);
    const char *result = scoped_format("%.*s%s", TEXT_ARGUMENT(catalog.tables->definition),
                                       report.problems.count ? report.problems.items[0] : "");
    portability_report_free(&report);
    catalog_free(&catalog);
    return result;
}

static void what_the_target_takes_stays(void **state)
{
    (void)state;
    const char *all = TABLE(FORMAT, DICTIONARY, " ENCRYPTION_KEY_ID=2");
    struct portability_target percona = {
        .version = 80036, .compressed_columns = true, .encryption_key_ids = true};
    assert_string_equal(adapted(all, &percona), all);
    percona.lists_dictionaries = true;
    assert_string_equal(adapted(all, &percona), TABLE(FORMAT, FORMAT, " ENCRYPTION_KEY_ID=2"));
    strings_add(&percona.dictionaries, "words");
    assert_string_equal(adapted(all, &percona), all);
    strings_free(&percona.dictionaries);
}

static void a_clause_goes_whole_and_alone(void **state)
{
    (void)state;
    const struct portability_target mysql = {.version = 80036};
    const struct portability_target mariadb = {.mariadb = true, .version = 101119};
    const char *percona = TABLE(FORMAT " NOT NULL", DICTIONARY, "");
    assert_string_equal(adapted(percona, &mysql), TABLE(" NOT NULL", "", ""));
    assert_string_equal(adapted(percona, &mariadb), TABLE(" NOT NULL", "", ""));
    const char *both = TABLE(" /*M!100301 COMPRESSED*/", " /*!50606 COLUMN_FORMAT FIXED */", "");
    assert_string_equal(adapted(both, &mysql), TABLE("", " /*!50606 COLUMN_FORMAT FIXED */", ""));
    assert_string_equal(adapted(both, &mariadb), TABLE(" /*M!100301 COMPRESSED*/", "", ""));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(what_the_target_takes_stays),
        SCOPED_TEST(a_clause_goes_whole_and_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
