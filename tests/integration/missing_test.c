/* A restore gets as near as the target allows. The states in tests/odd, which no plain SQL file can
 * carry, come back exact or with the backup's warning; and what the target refuses costs nothing
 * else, is listed, and is added by --resume. */
#include <string.h>

#include "tests/integration/cases.h"
#include "tests/integration/nightly.h"

#define EVENT "CREATE EVENT e ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01' DO SET @a = 1"

static struct instance *source, *target;

static int start_servers(void **state)
{
    (void)state;
    source = INSTANCE(.binlog = true);
    target = INSTANCE(0);
    return 0;
}

static void begin(const char *sql)
{
    instance_reset(source);
    instance_reset(target);
    db_run(source->root, "CREATE DATABASE d; USE d; %s", sql);
}

static const char *stream_of(const char *selection)
{
    const char *path = scratch_path("stream");
    assert_exit(
        run_shell("$SNAPDUMP backup %s %s -o - > %s", snapdump_login(source), selection, path), 0);
    return path;
}

static const char *missing_text(const struct run *run, const char *path)
{
    return json_string_value(json_at(run_json(run), scoped_format("missing.%s", path)));
}

static size_t missing_count(const struct run *run)
{
    return json_array_size(json_at(run_json(run), "missing"));
}

static const char *event_status(void)
{
    return db_value(target->root, "SELECT status FROM information_schema.events");
}

static void odd_states_come_back_exact_or_with_a_warning(void **state)
{
    (void)state;
    instance_reset(source);
    struct sql_cases cases = cases_in("tests/odd", source);
    for (size_t i = 0; i < cases.count; i++)
        case_load(&cases.items[i], source);
    const char *set = scratch_path("set");
    struct run *run = assert_exit(SNAPDUMP(source, "backup", "-A", "-o", set), 0);
    const char *sql = assert_exit(SNAPDUMP(NULL, "sql", set), 0)->out;
    for (size_t i = 0; i < cases.count; i++) {
        const struct sql_case *item = &cases.items[i];
        for (const char *const *words = item->warnings; *words; words++) {
            assert_contains(run->err, scoped_format("%s%s", item->database, *words));
            assert_contains(sql, scoped_format("%s%s", item->database, *words));
        }
        if (!*item->warnings)
            assert_lacks(run->err, item->database);
    }
    if (source->mariadb)
        assert_contains(sql, ".ledger without the options that its engine ignores");
    const char *stream = stream_of("-A");
    for (int by_insert = 0; by_insert <= 1; by_insert++) {
        instance_reset(target);
        assert_exit(by_insert ? SNAPDUMP(target, "restore", stream, "--load-method=insert")
                              : SNAPDUMP(target, "restore", set, "--verify", "--exclude",
                                         "case_null_in_auto_increment"),
                    0);
        for (size_t i = 0; i < cases.count; i++)
            if (by_insert || !strstr(cases.items[i].name, "null-in"))
                assert_case_restored(&cases.items[i], target, cases.items[i].database);
    }
}

static void ordinary_tables_draw_no_warning(void **state)
{
    (void)state;
    begin("CREATE TABLE p (id INT AUTO_INCREMENT PRIMARY KEY, w VARCHAR(9) NOT NULL, n INT,"
          " d DOUBLE(8,2), f FLOAT(9,3), UNIQUE (n), UNIQUE (w(3)), UNIQUE (w));"
          "CREATE TABLE c (p INT, w CHAR(5), FOREIGN KEY (p) REFERENCES p (id),"
          " FOREIGN KEY (w) REFERENCES p (w));"
          "CREATE TRIGGER t BEFORE INSERT ON c FOR EACH ROW SET NEW.`P` = 1, @a = 'OLD.gone';"
          "INSERT INTO p (w, d, f) VALUES ('a', 1.14, 999999.999), ('b', -0.01, 0.001),"
          " ('c', 999999.99, -12345.678)");
    struct run *run = SNAPDUMP(source, "backup", "d", "-o", scratch_path("set"));
    assert_lacks(assert_exit(run, 0)->err, "warning");
}

/* 'a' and 'A' become one. The index of `big` waits for its rows, and those of the others do not. */
static void rows_outlive_a_unique_key_that_they_violate(void **state)
{
    (void)state;
    begin("CREATE TABLE small (id INT PRIMARY KEY, w VARCHAR(9), pad TEXT, UNIQUE one (w),"
          " KEY other (w, id)) CHARSET latin1 COLLATE latin1_bin;"
          "CREATE TABLE big LIKE small; CREATE TABLE plain LIKE small;"
          "ALTER TABLE plain ENGINE=MyISAM;"
          "INSERT INTO small VALUES (1, 'a', ''), (2, 'A', ''), (3, 'b', '');"
          "INSERT INTO plain SELECT * FROM small;"
          "ALTER TABLE big MODIFY pad MEDIUMTEXT;"
          "INSERT INTO big SELECT id, w, REPEAT('x', 300000) FROM small;" EVENT);
    const char *set = BACK_UP(source, "d", "--chunk-size=1");
    const char *map = "--map-collation=latin1_bin=latin1_general_ci";
    struct run *run = assert_exit(SNAPDUMP(target, "restore", set, map, "--json"), 1);
    assert_int_equal(missing_count(run), 3);
    assert_contains(missing_text(run, "0.statement"), "ADD UNIQUE KEY `one` (`w`)");
    assert_string_equal(event_status(), "ENABLED");
    const char *keys = "SELECT GROUP_CONCAT(DISTINCT index_name ORDER BY LOWER(index_name)) FROM"
                       " information_schema.statistics WHERE table_schema = 'd' AND table_name =";
    const char *const *tables = WORDS("small", "big", "plain");
    for (const char *const *table = tables; *table; table++) {
        assert_int_equal(db_number(target->root, "SELECT COUNT(*) FROM d.%s", *table), 3);
        assert_string_equal(db_value(target->root, "%s '%s'", keys, *table), "other,PRIMARY");
        db_run(target->root, "DELETE FROM d.%s WHERE id = 2", *table);
    }
    assert_int_equal(
        missing_count(assert_exit(SNAPDUMP(target, "restore", set, map, "--resume", "--json"), 0)),
        0);
    for (const char *const *table = tables; *table; table++) {
        assert_int_equal(db_number(target->root, "SELECT COUNT(*) FROM d.%s", *table), 2);
        assert_string_equal(db_value(target->root, "%s '%s'", keys, *table), "one,other,PRIMARY");
    }
}

/* A parent that is not in the backup, and has another type on the target. */
static const char *begin_with_refused_key(void)
{
    begin("CREATE DATABASE o; CREATE TABLE o.p (id INT PRIMARY KEY); INSERT INTO o.p VALUES (1);"
          "CREATE TABLE c (id INT PRIMARY KEY, p INT, KEY by_p (p), KEY by_both (p, id),"
          " CONSTRAINT to_p FOREIGN KEY (p) REFERENCES o.p (id));"
          "INSERT INTO c VALUES (1, 1);"
          "CREATE TRIGGER t BEFORE INSERT ON c FOR EACH ROW SET @a = 1;" EVENT);
    db_run(target->root, "CREATE DATABASE o; CREATE TABLE o.p (id VARCHAR(9) PRIMARY KEY)");
    return "DROP TABLE o.p; CREATE TABLE o.p (id INT PRIMARY KEY); INSERT INTO o.p VALUES (1)";
}

static void the_printed_statements_add_what_is_missing(void **state)
{
    (void)state;
    const char *mend = begin_with_refused_key(), *set = BACK_UP(source, "d");
    struct run *run = assert_exit(SNAPDUMP(target, "restore", set, "--verify"), 1);
    assert_contains(run->err, "d.c: cannot ADD CONSTRAINT `to_p`");
    assert_contains(run->err, "read back");
    assert_string_equal(event_status(), "ENABLED");
    db_run(target->root, "%s", mend);
    instance_load(target, NULL, scratch_file("missing.sql", run->out));
    assert_same_portrait(PORTRAIT(source, "d", 0),
                         PORTRAIT(target, "d", .ignore = WORDS("_snapdump_restore")));
    assert_exit(SNAPDUMP(target, "restore", set, "--resume"), 0);
    assert_same_database(source, "d", target, "d");
}

static void a_replay_waits_for_a_missing_key(void **state)
{
    (void)state;
    const char *mend = begin_with_refused_key(), *repository = NEW_REPOSITORY(source, "d");
    db_run(source->root, "INSERT INTO d.c VALUES (2, 1)");
    archive(source, repository);
    struct run *run = assert_exit(SNAPDUMP(target, "restore", repository, "--until=latest"), 1);
    assert_contains(run->err, "no binlog was replayed");
    assert_string_equal(event_status(), "DISABLED");
    db_run(target->root, "%s", mend);
    assert_exit(SNAPDUMP(target, "restore", repository, "--until=latest", "--resume"), 0);
    assert_same_database(source, "d", target, "d");
}

static void a_replay_goes_on_without_a_view(void **state)
{
    (void)state;
    begin("CREATE DATABASE o; CREATE TABLE o.p (id INT); CREATE VIEW v AS SELECT id FROM o.p;"
          "CREATE TABLE t (id INT PRIMARY KEY);" EVENT);
    const char *repository = NEW_REPOSITORY(source, "d");
    db_run(source->root, "INSERT INTO d.t VALUES (1)");
    archive(source, repository);
    struct run *run = SNAPDUMP(target, "restore", repository, "--until=latest", "--json");
    assert_contains(missing_text(assert_exit(run, 1), "0.statement"), "VIEW");
    assert_same_portrait(PORTRAIT(source, "d", .ignore = WORDS("v")), PORTRAIT(target, "d", 0));
}

/* InnoDB cannot create a table where a stray file has its name. */
static void a_refused_table_costs_no_other(void **state)
{
    (void)state;
    begin("CREATE TABLE blocked (i INT); CREATE TABLE fine (i INT);"
          "INSERT INTO blocked VALUES (1); INSERT INTO fine VALUES (1);"
          "CREATE VIEW v AS SELECT i FROM blocked;"
          "CREATE TRIGGER t BEFORE INSERT ON blocked FOR EACH ROW SET NEW.i = 7;" EVENT);
    db_run(target->root, "CREATE DATABASE d");
    const char *stray = path_in(target->data_folder, "d/blocked.ibd"), *stream = stream_of("d");
    assert_exit(RUN("mkdir", stray), 0);
    struct run *run = assert_exit(SNAPDUMP(target, "restore", stream, "--json"), 1);
    assert_int_equal(missing_count(run), 3);
    assert_contains(missing_text(run, "0.statement"), "CREATE TABLE `blocked`");
    assert_same_portrait(PORTRAIT(source, "d", .only = WORDS("fine", "e")),
                         PORTRAIT(target, "d", .only = WORDS("fine", "e")));
    assert_exit(RUN("rm", "-rf", stray), 0);
    db_run(source->root, "INSERT INTO d.fine VALUES (2)");
    db_run(target->root, "INSERT INTO d.fine VALUES (2)");
    assert_exit(SNAPDUMP(target, "restore", stream, "--resume"), 0);
    assert_same_database(source, "d", target, "d");
}

static void a_late_index_gets_its_place(void **state)
{
    (void)state;
    begin("CREATE DATABASE o; CREATE TABLE o.p (id INT); CREATE VIEW v AS SELECT id FROM o.p;"
          "CREATE TABLE t (a INT, b INT, c INT, KEY (a), KEY (b), KEY (c))");
    const char *set = BACK_UP(source, "d");
    assert_exit(SNAPDUMP(target, "restore", set), 1);
    db_run(target->root,
           "CREATE DATABASE o; CREATE TABLE o.p (id INT); ALTER TABLE d.t DROP KEY a");
    assert_exit(SNAPDUMP(target, "restore", set, "--resume"), 0);
    assert_same_database(source, "d", target, "d");
}

static void a_full_table_stops_the_restore(void **state)
{
    (void)state;
    begin("CREATE TABLE t (c CHAR(255)) ENGINE=MEMORY; INSERT INTO t VALUES (1), (2);" EVENT);
    for (int i = 0; i < 10; i++)
        db_run(source->root, "INSERT INTO d.t SELECT * FROM d.t");
    const char *set = BACK_UP(source, "d");
    db_run(target->root, "SET GLOBAL max_heap_table_size = 16384");
    struct run *run = SNAPDUMP(target, "restore", set, "--json");
    db_run(target->root, "SET GLOBAL max_heap_table_size = DEFAULT");
    assert_contains(assert_exit(run, 1)->err, "is full");
    assert_int_equal(missing_count(run), 0);
    assert_exit(SNAPDUMP(target, "restore", set, "--resume"), 0);
    assert_same_database(source, "d", target, "d");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(odd_states_come_back_exact_or_with_a_warning),
        SCOPED_TEST(ordinary_tables_draw_no_warning),
        SCOPED_TEST(rows_outlive_a_unique_key_that_they_violate),
        SCOPED_TEST(the_printed_statements_add_what_is_missing),
        SCOPED_TEST(a_replay_waits_for_a_missing_key),
        SCOPED_TEST(a_replay_goes_on_without_a_view),
        SCOPED_TEST(a_refused_table_costs_no_other),
        SCOPED_TEST(a_late_index_gets_its_place),
        SCOPED_TEST(a_full_table_stops_the_restore),
    };
    return cmocka_run_group_tests(tests, start_servers, NULL);
}
