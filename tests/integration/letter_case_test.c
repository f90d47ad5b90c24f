/* Names with capitals beyond ASCII, on a server that ignores case. */
#include <string.h>

#include "base/name.h"
#include "tests/integration/nightly.h"

#define IGNORE_CASE "--lower-case-table-names=1"

static struct instance *exact, *folding;

static int start_servers(void **state)
{
    (void)state;
    exact = INSTANCE(0);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(every_character_is_folded_as_the_server_folds_it),
        SCOPED_TEST(a_restore_finds_and_compares_them_in_lower_case),
        SCOPED_TEST(two_that_the_target_takes_for_one_are_refused),
        SCOPED_TEST(a_backup_and_its_replay_take_typed_names_in_any_case),
    };
    return cmocka_run_group_tests(tests, start_servers, NULL);
}
