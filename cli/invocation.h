/* One run of one command: what it was asked, where it reports, and the result that it builds. main
 * owns it, and prints `result` under --json and `text` otherwise. */
#ifndef CLI_INVOCATION_H
#define CLI_INVOCATION_H

#include "cli/console.h"
#include "cli/settings.h"
#include "cli/signals.h"

struct invocation {
    struct settings settings;
    const char *command; /* its name; NULL if none was given */
    struct console console;
    struct signals signals;
    struct job *job;
    double began; /* by clock_now */
    /* main adds "command", "ok", "exit_code", "seconds", "warnings" and "error". */
    json_t *result;
    struct buffer text;
};

/* Sets a member of the result, and takes over the value. */
void invocation_set(struct invocation *invocation, const char *name, json_t *value);
/* New JSON values. Bytes that are not UTF-8 are spelled as \xNN, and NULL is null. */
json_t *invocation_string(const char *text);
json_t *invocation_list(const struct strings *strings);
/* Adds to the text for stdout. */
void invocation_print(struct invocation *invocation, const char *format, ...) PRINTF_LIKE(2, 3);
/* For a command whose data goes to stdout, which --json cannot then have. */
bool invocation_claim_stdout(struct invocation *invocation, struct error *error);

/* Gives the one operand; `what` names it in the error if there is none, or more. */
bool invocation_operand(const struct invocation *invocation, const char *what, const char **operand,
                        struct error *error);
/* Reads an option's time, and shows how a local one was understood. */
bool invocation_time(struct invocation *invocation, const char *option, const char *text,
                     int64_t *moment, struct error *error);
/* Opens the server that the options name. Close it whether or not this succeeds. */
bool invocation_connect(struct invocation *invocation, struct server *server, struct error *error);

#endif
