/* What SHOW GRANTS allows, and how the statements of accounts are put in order. */
#include "sql/account_text.h"
#include "sql/grants.h"
#include "tests/harness/scope.h"

static bool allows(const char *const *lines, const char *privilege, const char *database,
                   const char *table)
{
    struct grants grants = {0};
    for (; *lines; lines++)
        grants_add(&grants, text_of(*lines));
    bool allowed = grants_allow(&grants, privilege, database, table);
    grants_free(&grants);
    return allowed;
}

static void a_grant_covers_its_level_and_below(void **state)
{
    (void)state;
    const char *const *lines =
        WORDS("GRANT LOCK TABLES, RELOAD ON *.* TO u", "GRANT ALL PRIVILEGES ON `a\\_%`.* TO u",
              "GRANT SELECT ON `d`.`t` TO u");
    assert_true(allows(lines, "LOCK TABLES", "x", "y"));
    assert_true(allows(lines, "TRIGGER", "a_b", NULL));
    assert_false(allows(lines, "TRIGGER", "axb", NULL));
    assert_false(allows(lines, "TRIGGER", NULL, NULL));
    assert_true(allows(lines, "SELECT", "d", "t"));
    assert_false(allows(lines, "SELECT", "d", NULL));
}

static void columns_routines_and_revokes_cover_nothing(void **state)
{
    (void)state;
    assert_false(allows(WORDS("GRANT SELECT (`a`, `SELECT`) ON `d`.`t` TO u"), "SELECT", "d", "t"));
    assert_false(allows(WORDS("GRANT EXECUTE ON PROCEDURE `d`.`t` TO u"), "EXECUTE", "d", "t"));
    const char *const *partial = WORDS("GRANT SELECT ON *.* TO u", "REVOKE SELECT ON `d`.* FROM u");
    assert_false(allows(partial, "SELECT", "d", NULL));
    assert_true(allows(partial, "SELECT", "e", NULL));
}

static void only_the_closest_grant_on_a_database_counts(void **state)
{
    (void)state;
    const char *const *lines = WORDS(
        "GRANT ALL PRIVILEGES ON `s%`.* TO `u`@`h`", "GRANT SELECT ON `shop`.* TO `u`@`h`",
        "GRANT USAGE ON `%`.* TO `u`@`h` WITH GRANT OPTION", "GRANT EVENT ON `sh%`.* TO a_role");
    assert_true(allows(lines, "SELECT", "shop", NULL));
    assert_false(allows(lines, "TRIGGER", "shop", NULL));
    assert_false(allows(lines, "TRIGGER", "shop", "t"));
    assert_true(allows(lines, "TRIGGER", "shed", NULL));
    assert_true(allows(lines, "EVENT", "shop", NULL));
    lines = WORDS("GRANT SELECT ON `shop`.* TO `outer`", "GRANT TRIGGER ON `sh%`.* TO `inner`",
                  "GRANT EVENT ON `s%`.* TO PUBLIC");
    assert_false(allows(lines, "TRIGGER", "shop", NULL));
    assert_true(allows(lines, "EVENT", "shop", NULL));
    /* The vendors rank these two differently. */
    lines = WORDS("GRANT SELECT, EVENT ON `my_db`.* TO `u`@`h`",
                  "GRANT SELECT, TRIGGER ON `my\\_%`.* TO `u`@`h`");
    assert_true(allows(lines, "SELECT", "my_db", NULL));
    assert_false(allows(lines, "EVENT", "my_db", NULL));
    assert_false(allows(lines, "TRIGGER", "my_db", NULL));
}

static const char *settled(enum object_kind kind, const char *name, const char *statement)
{
    struct catalog catalog = {0};
    *ARRAY_ADD(catalog.objects, catalog.object_count) =
        (struct object){kind, .name = name, .definition = text_of(statement)};
    account_text_settle(&catalog);
    account_text_settle(&catalog);
    struct buffer all = {0};
    for (size_t i = 0; i < catalog.object_count; i++)
        buffer_format(&all, "%s;", catalog.objects[i].definition.data);
    catalog_free(&catalog);
    return scoped_take(&all);
}

static void default_roles_come_after_their_account(void **state)
{
    (void)state;
    assert_string_equal(settled(OBJECT_ACCOUNT, "u@%",
                                "CREATE USER `u`@`%` IDENTIFIED WITH 'p' AS 'DEFAULT ROLE' DEFAULT "
                                "ROLE `a`@`%`,`b`@`h` REQUIRE NONE"),
                        "CREATE USER `u`@`%` IDENTIFIED WITH 'p' AS 'DEFAULT ROLE' REQUIRE "
                        "NONE;ALTER USER `u`@`%` DEFAULT ROLE `a`@`%`,`b`@`h`;");
}

static void a_grant_carries_no_password_and_concerns_one_account(void **state)
{
    (void)state;
    assert_string_equal(settled(OBJECT_GRANT, "u@%",
                                "GRANT FILE ON *.* TO `u`@`%` IDENTIFIED BY PASSWORD '*AB' WITH "
                                "GRANT OPTION MAX_USER_CONNECTIONS 7"),
                        "GRANT FILE ON *.* TO `u`@`%` WITH GRANT OPTION;");
    assert_string_equal(settled(OBJECT_GRANT, "w", "GRANT `r` TO `w` WITH ADMIN OPTION"),
                        "GRANT `r` TO `w` WITH ADMIN OPTION;");
    assert_string_equal(settled(OBJECT_GRANT, "w", "GRANT SELECT ON `d`.* TO `r`"), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(a_grant_covers_its_level_and_below),
        SCOPED_TEST(columns_routines_and_revokes_cover_nothing),
        SCOPED_TEST(only_the_closest_grant_on_a_database_counts),
        SCOPED_TEST(default_roles_come_after_their_account),
        SCOPED_TEST(a_grant_carries_no_password_and_concerns_one_account),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
