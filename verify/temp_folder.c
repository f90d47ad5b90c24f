#include "verify/temp_folder.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"

enum {
    CANNOT_RUN = 127,
    LOG_TAIL = 16 * 1024,
    LINES_SHOWN = 4
};
static const double poll_interval = 0.01;

/* Each line that it reads is the process group to kill, or empty. A dying program may still be
 * creating files, hence the second try. */
static const char watcher_script[] = "trap '' HUP INT TERM PIPE\n"
                                     "while read -r line; do group=$line; done\n"
                                     "[ -z \"$group\" ] || kill -s KILL -- \"-$group\"\n"
                                     "rm -rf -- \"$1\" || { sleep 2; rm -rf -- \"$1\"; }\n";

/* Between fork and exec only async-signal-safe calls are allowed, which printf is not. */
static void tell_own_id(int line)
{
    char text[24];
    size_t at = sizeof text;
    text[--at] = '\n';
    for (pid_t id = getpid(); id; id /= 10)
        text[--at] = (char)('0' + id % 10);
    if (write(line, text + at, sizeof text - at) < 0)
        _exit(CANNOT_RUN);
}

struct launch {
    char *const *words, *const *environment;
    int input, output;
    int line; /* or -1 */
};

/* In a session of its own, so that what is sent to snapdump's process group misses it. The child
 * names itself to the watcher, which so knows of it before it can do anything. */
static pid_t launch(const struct launch *launch)
{
    pid_t id = fork();
    if (id != 0)
        return id;
    sigset_t none;
    sigemptyset(&none);
    setsid();
    if (launch->line >= 0)
        tell_own_id(launch->line);
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (dup2(launch->input, STDIN_FILENO) >= 0 && dup2(launch->output, STDOUT_FILENO) >= 0
        && dup2(launch->output, STDERR_FILENO) >= 0)
        execve(launch->words[0], launch->words, launch->environment);
    _exit(CANNOT_RUN);
}

static bool start_watcher(struct temp_folder *temp, struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return error_errno(error, "cannot make a pipe");
    int nothing = open("/dev/null", O_WRONLY | O_CLOEXEC);
    const char *const *words =
        WORDS("/bin/sh", "-c", watcher_script, "snapdump-watcher", temp->path);
    pid_t id = launch(&(struct launch){(char *const *)words, environ, ends[0], nothing, -1});
    bool ok = id > 0 || error_errno(error, "cannot start a process");
    close(nothing);
    close(ends[0]);
    if (!ok) {
        close(ends[1]);
        return false;
    }
    temp->watcher = id;
    temp->line = ends[1];
    return true;
}

bool temp_folder_open(struct temp_folder *temp, struct job *job, const char *parent,
                      struct error *error)
{
    *temp = (struct temp_folder){.job = job};
    char *absolute = realpath(parent, NULL);
    char *folder = absolute ? memory_format("%s/snapdump-drill-XXXXXX", absolute) : NULL;
    bool ok =
        (folder && mkdtemp(folder)) || error_errno(error, "cannot make a folder in %s", parent);
    free(absolute);
    if (!ok) {
        free(folder);
        return false;
    }
    temp->path = folder;
    temp->log = memory_format("%s/log", folder);
    return start_watcher(temp, error);
}

/* The watcher must forget an ended program, whose number may be given to another. */
static void reap(struct temp_folder *temp)
{
    struct error ignored;
    kill(-temp->program, SIGKILL);
    kill(temp->program, SIGKILL); /* it may not lead a group yet */
    waitpid(temp->program, &temp->status, 0);
    file_write(temp->line, text_of("\n"), "the watcher", &ignored);
    temp->program = 0;
}

void temp_folder_close(struct temp_folder *temp)
{
    if (temp->program)
        reap(temp);
    if (temp->watcher) {
        close(temp->line);
        waitpid(temp->watcher, NULL, 0);
    }
    struct error error;
    if (temp->path && !file_remove_tree(temp->path, &error))
        job_report(temp->job, REPORT_WARNING, "%s", error.message);
    free(temp->path);
    free(temp->log);
    *temp = (struct temp_folder){0};
}

/* The caller's MYSQL_PWD and the like are meant for another server. */
static const char **make_environment(const char *variable)
{
    size_t count = 0, kept = 0;
    while (environ[count])
        count++;
    const char **environment = memory_new(count + 2, sizeof *environment);
    for (size_t i = 0; i < count; i++)
        if (!string_starts_with(environ[i], "MYSQL") && !string_starts_with(environ[i], "MARIADB")
            && !string_starts_with(environ[i], "NOTIFY_SOCKET="))
            environment[kept++] = environ[i];
    environment[kept] = variable;
    return environment;
}

bool temp_folder_start_program(struct temp_folder *temp, const struct strings *words,
                               const char *variable, struct error *error)
{
    int log = open(temp->log, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0600);
    if (log < 0)
        return error_errno(error, "cannot create %s", temp->log);
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    const char **environment = make_environment(variable);
    char **list = memory_new(words->count + 1, sizeof *list);
    memcpy(list, words->items, words->count * sizeof *list);
    pid_t id = launch(&(struct launch){list, (char *const *)environment, nothing, log, temp->line});
    bool ok = id > 0 || error_errno(error, "cannot start %s", list[0]);
    temp->program = ok ? id : 0;
    free(list);
    free(environment);
    close(nothing);
    close(log);
    return ok;
}

bool temp_folder_program_runs(struct temp_folder *temp)
{
    siginfo_t ended = {0};
    if (temp->program
        && (waitid(P_PID, (id_t)temp->program, &ended, WEXITED | WNOHANG | WNOWAIT) != 0
            || ended.si_pid))
        reap(temp);
    return temp->program != 0;
}

bool temp_folder_run_program(struct temp_folder *temp, const struct strings *words,
                             const char *variable, struct error *error)
{
    if (!temp_folder_start_program(temp, words, variable, error))
        return false;
    while (temp_folder_program_runs(temp))
        if (!job_sleep(temp->job, poll_interval, error))
            return false;
    if (WIFEXITED(temp->status) && WEXITSTATUS(temp->status) == 0)
        return true;
    struct buffer said = {0};
    temp_folder_program_errors(temp, &said);
    error_set(error, ERROR_FAILED, "%s failed: %s", words->items[0],
              said.size ? buffer_string(&said) : "it said nothing");
    buffer_free(&said);
    return false;
}

void temp_folder_program_errors(const struct temp_folder *temp, struct buffer *words)
{
    struct buffer tail = {0};
    struct error ignored;
    uint64_t size = 0;
    int log = file_open(temp->log, &size, &ignored);
    if (log < 0)
        return;
    size_t wanted = (size_t)MIN_OF(size, (uint64_t)LOG_TAIL);
    file_read_at(log, size - wanted, wanted, &tail, temp->log, &ignored);
    close(log);
    struct strings lines = {0};
    bool errors_only = strstr(buffer_string(&tail), "ERROR");
    for (char *rest = tail.data, *line; rest && (line = strtok_r(rest, "\n", &rest));)
        if (!errors_only || strstr(line, "ERROR"))
            strings_add(&lines, line);
    /* The first errors name the cause; the later ones only follow from it. */
    size_t shown = MIN_OF(lines.count, (size_t)LINES_SHOWN);
    for (size_t i = 0; i < shown; i++) {
        buffer_separate(words, "\n  ");
        buffer_add_string(words, lines.items[errors_only ? i : lines.count - shown + i]);
    }
    strings_free(&lines);
    buffer_free(&tail);
}
