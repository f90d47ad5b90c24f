/* The line of progress, as a terminal gets it. */
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/console.h"
#include "tests/harness/harness.h"

static struct instance *server;

struct terminal {
    int master, slave;
    const char *path;
    struct buffer shown;
};

static struct terminal terminal_open(unsigned short columns)
{
    struct terminal terminal = {.master = posix_openpt(O_RDWR | O_NOCTTY)};
    assert_true(terminal.master >= 0 && !grantpt(terminal.master) && !unlockpt(terminal.master));
    terminal.path = scoped_format("%s", ptsname(terminal.master));
    terminal.slave = open(terminal.path, O_RDWR | O_NOCTTY);
    assert_int_equal(ioctl(terminal.slave, TIOCSWINSZ, &(struct winsize){.ws_col = columns}), 0);
    return terminal;
}

static bool terminal_read(struct terminal *terminal, int milliseconds)
{
    char bytes[4096];
    if (poll(&(struct pollfd){terminal->master, POLLIN, 0}, 1, milliseconds) <= 0)
        return false;
    ssize_t size = read(terminal->master, bytes, sizeof bytes);
    buffer_add(&terminal->shown, bytes, (size_t)MAX_OF(size, 0));
    return size > 0;
}

static const char *terminal_close(struct terminal *terminal)
{
    close(terminal->slave);
    while (terminal_read(terminal, 1000))
        continue;
    close(terminal->master);
    return scoped_take(&terminal->shown);
}

static int start_server(void **state)
{
    (void)state;
    server = INSTANCE(0);
    db_run(server->root,
           "CREATE DATABASE d; CREATE TABLE d.t (i INT AUTO_INCREMENT PRIMARY KEY,"
           " k INT, v TEXT, KEY (k)); INSERT INTO d.t VALUES (1, 1, REPEAT('x', 4000))");
    for (int i = 0; i < 8; i++)
        db_run(server->root, "INSERT INTO d.t (k, v) SELECT i, v FROM d.t");
    db_run(server->root, "ANALYZE TABLE d.t");
    return 0;
}

static void a_restore_names_its_steps_in_order(void **state)
{
    (void)state;
    const char *login = snapdump_login(server), *stream = scratch_path("stream");
    assert_exit(run_shell("$SNAPDUMP backup %s d -o - > %s", login, stream), 0);
    for (const char *const *from = WORDS(BACK_UP(server, "d"), scoped_format("- < %s", stream));
         *from; from++) {
        db_run(server->root, "DROP DATABASE d");
        struct terminal terminal = terminal_open(200);
        struct run *run = run_shell_start("TERM=xterm $SNAPDUMP restore %s %s 2> %s", login, *from,
                                          terminal.path);
        while (run_is_alive(run))
            terminal_read(&terminal, 20);
        const char *shown = terminal_close(&terminal);
        assert_exit(run, 0);
        for (const char *const *step = WORDS("\033[Kloading", " left; building the indexes of d.t",
                                             "adding foreign keys", "creating objects");
             *step; step++) {
            assert_contains(shown, *step);
            shown = strstr(shown, *step);
        }
    }
}

static void a_silent_step_is_redrawn_within_the_terminals_width(void **state)
{
    (void)state;
    struct terminal terminal = terminal_open(21);
    int own = dup(STDERR_FILENO);
    dup2(terminal.slave, STDERR_FILENO);
    setenv("TERM", "xterm", 1);
    struct console console;
    console_open(&console, REPORT_NOTE);
    struct reporter reporter = console_reporter(&console);
    struct job *job = job_new(&reporter);
    struct progress_step step;
    job_stage(job, "loading", 0);
    job_begin_step(job, &step, 0, "a name that is too long");
    const char *twice = "loading; a name that\r\033[Kloading";
    while (!strstr(buffer_string(&terminal.shown), twice) && terminal.shown.size < 1000
           && terminal_read(&terminal, 30000))
        continue;
    const char *shown = scoped_format("%s", buffer_string(&terminal.shown));
    job_end_step(job, &step);
    job_free(job);
    console_close(&console);
    dup2(own, STDERR_FILENO);
    close(own);
    terminal_close(&terminal);
    assert_contains(shown, twice);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(a_restore_names_its_steps_in_order),
        SCOPED_TEST(a_silent_step_is_redrawn_within_the_terminals_width),
    };
    return cmocka_run_group_tests(tests, start_server, NULL);
}
