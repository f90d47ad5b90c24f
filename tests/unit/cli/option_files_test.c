/* Option files, read into settings. No server is contacted. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/arguments.h"
#include "tests/harness/harness.h"

static struct error error;

static void release(void *settings)
{
    settings_free(settings);
}

/* NULL on failure, which must be wrong usage. */
static const struct settings *parse(const char *const *arguments)
{
    char *words[16] = {NULL};
    int count = 1;
    for (; *arguments; arguments++)
        words[count++] = (char *)scoped_format("%s", *arguments);
    struct settings *settings = scoped_new(1, sizeof *settings);
    settings_init(settings);
    scope_defer(release, settings);
    error_clear(&error);
    if (arguments_read(settings, count, words, &error))
        return settings;
    assert_int_equal(error.kind, ERROR_USAGE);
    return NULL;
}

static const struct settings *with_file(const char *command, const char *content)
{
    return parse(WORDS(command, "--defaults-file", scratch_file("my.cnf", content)));
}

/* The right-hand sides are what both vendors' tools show with --print-defaults. */
static void values_are_read_as_the_stock_clients_read_them(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"\"x#y\" # c", "x#y"},
        {"x#y", "x"},
        {"'it''s'", "it''s"},
        {"\"a\\\"b\\\\c\\sd\\qe\"", "a\"b\\c d\\qe"},
        {"a b  ", "a b"},
        {"\"unbalanced", "\"unbalanced"},
        {"pa\"ss#word", "pa\"ss#word"},
        {"", ""},
        {"it's # c", "it's # c"},
        {"\"a\" \"b\"", "a\" \"b"},
        {"trail\\", "trail\\"},
        {"\"x\" ; c", "\"x\" ; c"},
        {"\\\"#x", "\"#x"},
        {"\"\"", ""},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const struct settings *settings =
            with_file("backup", scoped_format("[client]\npassword = %s\n", rows[i][0]));
        assert_string_equal(settings->connection.password, rows[i][1]);
        assert_false(settings->ask_password);
    }
    assert_true(with_file("backup", "[client]\npassword\n")->ask_password);
}

static void a_file_may_be_saved_on_windows(void **state)
{
    (void)state;
    const char *text = "\xef\xbb\xbf[Client] # x\r\n\tuser\t=\t\"é\" \r\n  ; note\r\nport=7";
    const char *utf16 = scratch_path("my.cnf");
    assert_exit(
        run_shell("iconv -f UTF-8 -t UTF-16LE %s > %s", scratch_file("my.cnf", text), utf16), 0);
    const struct settings *both[] = {with_file("backup", text),
                                     parse(WORDS("backup", "--defaults-file", utf16))};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        assert_string_equal(both[i]->connection.user, "é");
        assert_int_equal(both[i]->port, 7);
    }
}

static void each_command_takes_only_the_groups_that_are_meant_for_it(void **state)
{
    (void)state;
    const char *text = "[mysqld]\nuser=server\nanything\n"
                       "[client]\nuser=admin\ndatabase=x\nprompt=>\nno_auto_rehash\nloose_odd=1\n"
                       "[mysqldump]\nuser=reader\nhost=production\nno-data\nskip_triggers\nquick\n"
                       "[snapdump]\nthreads=5\nkeep-last=2\n[client_b]\nuser=suffixed\n";
    const struct settings *backup = with_file("backup", text),
                          *restore = with_file("restore", text);
    assert_string_equal(backup->connection.user, "reader");
    assert_true(backup->no_data);
    assert_int_equal(backup->triggers, TOGGLE_OFF);
    assert_int_equal(backup->threads, 5);
    assert_string_equal(restore->connection.user, "admin");
    assert_null(restore->connection.host);
    assert_null(restore->database);
    assert_false(restore->no_data);
    assert_int_equal(restore->threads, 5);
    assert_false(with_file("sql", text)->no_data);
    assert_string_equal(with_file("binlog", text)->connection.host, "production");
    assert_int_equal(with_file("prune", text)->keep_last, 2);
    assert_non_null(with_file("info", "[client]\nssl-fips-mode=off\n"));
    assert_string_equal(parse(WORDS("backup", "--defaults-group-suffix=_b", "--defaults-file",
                                    scratch_file("my.cnf", text)))
                            ->connection.user,
                        "suffixed");
}

static void later_files_and_the_command_line_win(void **state)
{
    (void)state;
    const char *home = scratch_folder(), *folder = scratch_folder();
    path_write(path_in(folder, "1.cnf"), text_of("[client]\nssl-key=first\nssl-cert=first\n"));
    path_write(path_in(folder, "2.cnf"), text_of("[client]\nssl-key=second\n[other]\n"));
    path_write(path_in(folder, "3.cnf.old"), text_of("[client]\nssl-key=third\n"));
    path_write(
        path_in(home, ".my.cnf"),
        text_of(scoped_format("[client]\n!includedir %s\n!include %s/absent\nuser=home\nport=1\n",
                              folder, folder)));
    const char *extra = scratch_file("extra.cnf", "[client]\nuser=extra\nssl-ca=extra\n");
    setenv("HOME", home, 1);
    const struct settings *settings = parse(WORDS("backup", "-P2", "--defaults-extra-file", extra));
    assert_string_equal(settings->connection.user, "home");
    assert_string_equal(settings->connection.tls_ca, "extra");
    assert_string_equal(settings->connection.tls_cert, "first");
    assert_string_equal(settings->connection.tls_key, "second");
    assert_int_equal(settings->port, 2);
    assert_null(parse(WORDS("backup", "--no-defaults"))->connection.user);
    assert_null(parse(WORDS("backup", "--defaults-file", extra))->connection.tls_key);
    assert_int_equal(parse(WORDS("backup", "--defaults-file=~/.my.cnf"))->port, 1);
    assert_int_equal(chmod(path_in(folder, "2.cnf"), 0666), 0);
    assert_string_equal(parse(WORDS("backup"))->connection.tls_key, "first");
}

static void a_mistake_names_its_line_and_never_a_password(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"user=a\n", "line 1: an option stands before the first [group]"},
        {"[client]\n\nhots=secret\n", "line 3: unknown option hots"},
        {"[client]\npassword secret\n", "line 2: unknown option"},
        {"[client]\npassword: secret=\n", "line 2: unknown option"},
        {"# a\r[client]\rpassword=secret\r", "its lines end in CR alone"},
        {"[client\n", "line 1: this is neither"},
        {"[client]\nport=x\n", "line 2: --port takes a whole number"},
        {"[mysqldump]\nforce\n", "line 2: --force is not supported"},
        {"!includedir /no/such/folder\n", "line 1: cannot list"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        assert_null(with_file("backup", rows[i][0]));
        assert_contains(error.message, rows[i][1]);
        assert_lacks(error.message, "secret");
    }
    const char *path = scratch_path("loop.cnf");
    assert_null(parse(WORDS("backup", "--defaults-file", path)));
    assert_contains(error.message, "cannot read the option file");
    path_write(path, text_of(scoped_format("!include %s\n", path)));
    assert_null(parse(WORDS("backup", "--defaults-file", path)));
    assert_contains(error.message, "too deeply");
    assert_int_equal(chmod(path, 0666), 0);
    assert_null(parse(WORDS("backup", "--defaults-file", path)));
    assert_contains(error.message, "anyone may write");
}

static void a_file_never_weakens_the_tls_that_was_typed(void **state)
{
    (void)state;
    static const struct {
        const char *in_file, *typed;
        enum tls_mode mode;
    } rows[] = {{"disabled", "--ssl", TLS_REQUIRED},
                {"preferred", "--ssl-verify-server-cert", TLS_VERIFY_IDENTITY},
                {"verify_ca", "--ssl", TLS_VERIFY_CA},
                {"required", "--ssl-mode=disabled", TLS_DISABLED}};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const char *file =
            scratch_file("my.cnf", scoped_format("[client]\nssl-mode=%s\n", rows[i].in_file));
        const struct settings *settings =
            parse(WORDS("backup", "--defaults-file", file, rows[i].typed));
        assert_int_equal(settings_connection(settings).tls_mode, rows[i].mode);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(values_are_read_as_the_stock_clients_read_them),
        SCOPED_TEST(a_file_may_be_saved_on_windows),
        SCOPED_TEST(each_command_takes_only_the_groups_that_are_meant_for_it),
        SCOPED_TEST(later_files_and_the_command_line_win),
        SCOPED_TEST(a_mistake_names_its_line_and_never_a_password),
        SCOPED_TEST(a_file_never_weakens_the_tls_that_was_typed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
