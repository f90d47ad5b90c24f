/* Reads the arguments, runs one command, and prints its result. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "cli/arguments.h"
#include "cli/command.h"
#include "cli/help.h"
#include "cli/metrics.h"

/* If one were closed, a file of the backup could get its number, and then the messages. */
static void occupy_standard_descriptors(void)
{
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0)
            open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

static bool has_terminal(void)
{
    int descriptor = open("/dev/tty", O_RDWR | O_CLOEXEC);
    return descriptor >= 0 && close(descriptor) == 0;
}

/* Without a terminal, getpass reads stdin. */
static bool ask_for_password(struct settings *settings, struct error *error)
{
    if (!settings->ask_password)
        return true;
    if (strings_contain(&settings->operands, "-") && !has_terminal()) {
        error_set(error, ERROR_USAGE,
                  "there is no terminal to ask for the password, and stdin is the backup");
        return error_hint(error, "put the password in an option file");
    }
    const char *answer = getpass("Password: ");
    settings->connection.password = arena_string(&settings->arena, answer);
    return answer || error_errno(error, "cannot ask for the password");
}

static bool run_command(struct invocation *invocation, struct error *error)
{
    struct settings *settings = &invocation->settings;
    if (settings->command == COMMAND_NONE)
        return error_set(error, ERROR_USAGE, "no command was given");
    if (!ask_for_password(settings, error)
        || !signals_open(&invocation->signals, invocation->job, error))
        return false;
    bool ok = command_table[settings->command].run(invocation, error);
    signals_close(&invocation->signals);
    job_stage(invocation->job, NULL, 0);
    if (ok)
        error_clear(error);
    if (settings->metrics_file)
        metrics_write(invocation, error->kind);
    return ok;
}

static void write_result(struct invocation *invocation, const struct error *error)
{
    json_t *result =
        json_pack("{ss? sb si sf so}", "command", invocation->command, "ok", !error->kind,
                  "exit_code", (int)error->kind, "seconds", clock_now() - invocation->began,
                  "warnings", invocation_list(&invocation->console.warnings));
    json_object_set_new(
        result, "error",
        error->kind ? json_pack("{so so}", "message", invocation_string(error->message), "hint",
                                invocation_string(*error->hint ? error->hint : NULL))
                    : json_null());
    json_object_update_missing(result, invocation->result);
    char *text = json_dumps(result, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
    if (!text)
        memory_exhausted();
    buffer_clear(&invocation->text);
    buffer_format(&invocation->text, "%s\n", text);
    free(text);
    json_decref(result);
}

static void finish(struct invocation *invocation, struct error *error)
{
    const char *command = invocation->command;
    struct error output = {0};
    if (error->kind == ERROR_USAGE && !*error->hint)
        error_write_hint(error, "see snapdump %s%s--help", command ? command : "",
                         command ? " " : "");
    if (invocation->settings.json && !invocation->settings.help && !invocation->settings.version)
        write_result(invocation, error);
    if (!file_write(STDOUT_FILENO, buffer_text(&invocation->text), "stdout", &output)
        && !error->kind)
        *error = output;
    if (error->kind)
        console_error(&invocation->console, error);
}

int main(int count, char **words)
{
    struct invocation invocation = {.began = clock_now(), .result = json_object()};
    struct settings *settings = &invocation.settings;
    struct error error = {0};
    occupy_standard_descriptors();
    settings_init(settings);
    bool understood = arguments_read(settings, count, words, &error);
    if (settings->command != COMMAND_NONE)
        invocation.command = command_table[settings->command].name;
    console_open(&invocation.console, settings->quiet     ? REPORT_WARNING
                                      : settings->verbose ? REPORT_DETAIL
                                                          : REPORT_NOTE);
    struct reporter reporter = console_reporter(&invocation.console);
    invocation.job = job_new(&reporter);

    if (understood && settings->version)
        help_write_version(&invocation.text);
    else if (understood && settings->help)
        help_write(settings->command, &invocation.text);
    else if (understood && !run_command(&invocation, &error) && !error.kind)
        error_write(&error, ERROR_FAILED, "failed for an unknown reason");
    finish(&invocation, &error);

    job_free(invocation.job);
    console_close(&invocation.console);
    json_decref(invocation.result);
    buffer_free(&invocation.text);
    settings_free(settings);
    return (int)error.kind;
}
