/* Backups from other tools and servers: phpMyAdmin, Percona Server, and servers whose accounts the
 * target cannot take as they are. */
#include <string.h>

#include "formats/set/catalog_json.h"
#include "formats/set/layout.h"
#include "restore/extensions.h"
#include "tests/integration/forgery.h"

#define HASH "*0123456789ABCDEF0123456789ABCDEF01234567"

static struct instance *server;
static const char *set;

static int start_server(void **state)
{
    (void)state;
    server = INSTANCE(0);
    db_run(server->root,
           "CREATE DATABASE d; CREATE TABLE d.t (a blob, b blob); INSERT INTO d.t VALUES (1, 2);"
           "CREATE EVENT d.e ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01' DO DO 1;"
           "CREATE USER app@localhost IDENTIFIED BY 'saved'");
    set = BACK_UP(server, "d", "--users", "--exclude-user=root", "--exclude-user=");
    return 0;
}

static void clear(void)
{
    db_run(server->root, "DROP DATABASE IF EXISTS d; DROP USER IF EXISTS app@localhost,"
                         " rdsadmin@localhost, limited@localhost");
}

static void add(struct forgery *forgery, enum object_kind kind, const char *name, const char *sql)
{
    *ARRAY_ADD(forgery->catalog.objects, forgery->catalog.object_count) =
        (struct object){kind, .name = name, .definition = text_of(sql)};
}

static const char *seal(struct forgery *forgery)
{
    struct buffer json = {0};
    catalog_to_json(&forgery->catalog, &json);
    forgery_write_catalog(forgery, frame_of(LAYOUT_CATALOG, text_of(scoped_take(&json))));
    return forgery_seal(forgery);
}

static const char *with_grant(const char *sql)
{
    struct forgery *forgery = forgery_open(set);
    add(forgery, OBJECT_GRANT, "app@localhost", sql);
    return seal(forgery);
}

static const char *grants_of(const char *user)
{
    return db_text(server->root, "SHOW GRANTS FOR %s@localhost", user);
}

static void a_cut_phpmyadmin_export_changes_nothing_and_a_whole_one_draws_no_warning(void **state)
{
    (void)state;
    const char *start = "-- phpMyAdmin SQL Dump\n-- version 5.2.1\n"
                        "SET SQL_MODE = \"NO_AUTO_VALUE_ON_ZERO\";\nSTART TRANSACTION;\n"
                        "/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;\n"
                        "DROP TABLE IF EXISTS t;\nCREATE TABLE t (i INT NOT NULL);\n"
                        "INSERT INTO t VALUES (1);\n";
    const char *whole =
        scoped_format("%sALTER TABLE t ADD PRIMARY KEY (i);\nCOMMIT;\n"
                      "/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;\n",
                      start);
    db_run(server->root, "CREATE DATABASE p; CREATE TABLE p.t AS SELECT 7 AS i");
    struct run *run =
        SNAPDUMP(server, "restore", scratch_file("cut.sql", start), "-Dp", "--overwrite");
    assert_contains(assert_exit(run, 3)->err, "cut off");
    assert_int_equal(db_number(server->root, "SELECT i FROM p.t"), 7);
    run = SNAPDUMP(server, "restore", scratch_file("whole.sql", whole), "-Dp", "--overwrite");
    assert_lacks(assert_exit(run, 0)->err, "warning");
    assert_int_equal(db_try(server->root, "INSERT INTO p.t VALUES (1)"), 1062);
}

static void perconas_compressed_columns_restore_uncompressed(void **state)
{
    (void)state;
    clear();
    struct forgery *forgery = forgery_open(set);
    const char *plain = forgery->catalog.tables->definition.data;
    forgery->catalog.tables->definition = text_of(scoped_format(
        "CREATE TABLE `t` (\n  `a` blob /*!50633 COLUMN_FORMAT COMPRESSED */%s,\n  `b` blob "
        "/*!50633 COLUMN_FORMAT COMPRESSED WITH COMPRESSION_DICTIONARY `words` */%s",
        server->mariadb ? " DEFAULT NULL" : "", strstr(plain, "`b` blob") + strlen("`b` blob")));
    struct run *run = assert_exit(SNAPDUMP(server, "restore", seal(forgery), "--verify"), 0);
    assert_contains(run->err, "COMPRESSION_DICTIONARY `words` */ is left out");
    assert_string_equal(answer_at(db_query(server->root, "SHOW CREATE TABLE d.t"), 0, 1), plain);
    assert_string_equal(db_text(server->root, "SELECT * FROM d.t"), "1\t2");
}

static void the_parser_answers_even_an_account_without_rights(void **state)
{
    (void)state;
    clear();
    db_run(server->root, "CREATE USER limited@localhost");
    for (const char *const *user = WORDS("root", "limited"); *user; user++) {
        struct job *job = job_new(NULL);
        struct error error;
        struct connection *connection = connection_open(
            job, &(struct connection_options){.user = *user, .socket = server->socket}, &error);
        bool known = false, unknown = true;
        assert_non_null(connection);
        assert_true(extensions_parses(connection, "(c BLOB) COMMENT 'x'", &known, &error));
        assert_true(extensions_parses(connection, "(c BLOB NO SUCH CLAUSE)", &unknown, &error));
        assert_true(known && !unknown);
        connection_close(connection);
        job_free(job);
    }
}

static void a_privilege_that_the_target_lacks_costs_only_itself(void **state)
{
    (void)state;
    clear();
    const char *old = with_grant("GRANT PROCESS,SET_USER_ID,RELOAD ON *.* TO `app`@`localhost`");
    struct run *run = assert_exit(SNAPDUMP(server, "restore", old, "--users"), 0);
    if (server->mariadb || server->version / 100 != 800)
        assert_contains(run->err, "warning: a grant to app@localhost is left out: the target has "
                                  "no privilege SET_USER_ID");
    assert_contains(grants_of("app"), "RELOAD, PROCESS");
    assert_string_equal(db_value(server->root, "SELECT STATUS FROM information_schema.EVENTS"),
                        "ENABLED");
}

static void a_privilege_that_the_restoring_account_lacks_costs_only_itself(void **state)
{
    (void)state;
    clear();
    db_run(server->root, "CREATE USER limited@localhost; GRANT ALL ON d.* TO limited@localhost;"
                         "GRANT SELECT, CREATE USER, PROCESS ON *.* TO limited@localhost"
                         " WITH GRANT OPTION");
    const char *wide = with_grant("GRANT FILE, PROCESS, NO_SUCH ON *.* TO `app`@`localhost`");
    struct run *run = SNAPDUMP(server, "restore", wide, "--users", "-ulimited", "--definer=strip");
    assert_contains(assert_exit(run, 1)->err, "left out: FILE");
    assert_contains(run->err, "no privilege NO_SUCH");
    assert_contains(grants_of("app"), "GRANT PROCESS ON");

    db_run(server->root, "GRANT FILE ON *.* TO app@localhost");
    run = SNAPDUMP(server, "restore", with_grant("GRANT FILE ON *.* TO `app`@`localhost`"),
                   "--users", "-ulimited", "--definer=strip", "--overwrite");
    assert_contains(assert_exit(run, 1)->err, "the live one stays as it is");
    assert_contains(grants_of("app"), "FILE");
}

static void a_providers_account_is_never_saved_or_replaced(void **state)
{
    (void)state;
    clear();
    db_run(server->root, "CREATE USER rdsadmin@localhost IDENTIFIED BY 'own'");
    struct forgery *forgery = forgery_open(set);
    add(forgery, OBJECT_ACCOUNT, "rdsadmin@localhost", "CREATE USER `rdsadmin`@`localhost`");
    add(forgery, OBJECT_GRANT, "rdsadmin@localhost", "GRANT FILE ON *.* TO `rdsadmin`@`localhost`");
    add(forgery, OBJECT_GRANT, "app@localhost", "GRANT `rds_superuser_role` TO `app`@`localhost`");
    struct run *run = SNAPDUMP(server, "restore", seal(forgery), "--users", "--overwrite");
    assert_contains(assert_exit(run, 0)->err, "rdsadmin@localhost is the cloud provider's");
    assert_non_null(db_open_as(server, "rdsadmin", "own"));
    assert_lacks(grants_of("rdsadmin"), "FILE");

    const char *again = scratch_path("set");
    run = assert_exit(SNAPDUMP(server, "backup", "d", "--users", "-o", again), 0);
    assert_contains(run->err, "rdsadmin@localhost is the cloud provider's");
    const struct catalog *saved = &forgery_open(again)->catalog;
    assert_null(catalog_find_object(saved, OBJECT_ACCOUNT, NULL, "rdsadmin@localhost"));
    assert_non_null(catalog_find_object(saved, OBJECT_ACCOUNT, NULL, "app@localhost"));
}

static void accounts_that_the_user_names_are_left_out(void **state)
{
    (void)state;
    clear();
    assert_null(
        catalog_find_object(&forgery_open(set)->catalog, OBJECT_ACCOUNT, NULL, "root@localhost"));
    assert_contains(SNAPDUMP(NULL, "sql", set, "--users", "--exclude-user=app@other")->out, "app");
    assert_lacks(assert_exit(SNAPDUMP(NULL, "sql", set, "--users", "--exclude-user=a?p"), 0)->out,
                 "CREATE USER");
    assert_exit(SNAPDUMP(server, "restore", set, "--users", "--exclude-user=app@local*"), 0);
    assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM mysql.user WHERE User = 'app'"),
                     0);
}

static void a_live_account_outlasts_a_definition_that_the_target_refuses(void **state)
{
    (void)state;
    clear();
    db_run(server->root, "CREATE USER app@localhost IDENTIFIED BY 'live'");
    struct forgery *forgery = forgery_open(set);
    catalog_find_object(&forgery->catalog, OBJECT_ACCOUNT, NULL, "app@localhost")->definition =
        text_of("CREATE USER `app`@`localhost` NEWER CLAUSE IDENTIFIED BY PASSWORD '" HASH "'");
    struct run *run = SNAPDUMP(server, "restore", seal(forgery), "--users", "--overwrite");
    assert_lacks(assert_exit(run, 1)->err, HASH);
    assert_non_null(db_open_as(server, "app", "live"));

    clear();
    db_run(server->root, "CREATE USER app@localhost IDENTIFIED BY 'live'");
    assert_exit(SNAPDUMP(server, "restore", set, "--users", "--overwrite"), 0);
    assert_non_null(db_open_as(server, "app", "saved"));
    assert_lacks(db_text(server->root, "SELECT User FROM mysql.user"), "snapdump");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(a_cut_phpmyadmin_export_changes_nothing_and_a_whole_one_draws_no_warning),
        SCOPED_TEST(perconas_compressed_columns_restore_uncompressed),
        SCOPED_TEST(the_parser_answers_even_an_account_without_rights),
        SCOPED_TEST(a_privilege_that_the_target_lacks_costs_only_itself),
        SCOPED_TEST(a_privilege_that_the_restoring_account_lacks_costs_only_itself),
        SCOPED_TEST(a_providers_account_is_never_saved_or_replaced),
        SCOPED_TEST(accounts_that_the_user_names_are_left_out),
        SCOPED_TEST(a_live_account_outlasts_a_definition_that_the_target_refuses),
    };
    return cmocka_run_group_tests(tests, start_server, NULL);
}
