#include "cli/invocation.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/moment.h"

void invocation_set(struct invocation *invocation, const char *name, json_t *value)
{
    json_object_set_new(invocation->result, name, value);
}

json_t *invocation_list(const struct strings *strings)
{
    json_t *list = json_array();
    for (size_t i = 0; i < strings->count; i++)
        json_array_append_new(list, invocation_string(strings->items[i]));
    return list;
}

json_t *invocation_string(const char *text)
{
    if (!text)
        return json_null();
    json_t *string = json_string(text);
    if (string)
        return string;
    struct buffer ascii = {0};
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        buffer_format(&ascii, *at < 0x80 ? "%c" : "\\x%02x", *at);
    string = json_string(buffer_string(&ascii));
    buffer_free(&ascii);
    return string;
}

void invocation_print(struct invocation *invocation, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (size < 0)
        memory_exhausted();
    console_add_printable(&invocation->text, text);
    free(text);
}

bool invocation_claim_stdout(struct invocation *invocation, struct error *error)
{
    if (!invocation->settings.json)
        return true;
    error_set(error, ERROR_USAGE, "--json and the data cannot both go to stdout");
    return error_hint(error, "write the data with -o DIR or --result-file, or leave out --json");
}

bool invocation_operand(const struct invocation *invocation, const char *what, const char **operand,
                        struct error *error)
{
    const struct strings *operands = &invocation->settings.operands;
    if (operands->count != 1)
        return error_set(error, ERROR_USAGE, "%s takes one %s, and was given %zu",
                         invocation->command, what, operands->count);
    *operand = operands->items[0];
    return true;
}

bool invocation_time(struct invocation *invocation, const char *option, const char *text,
                     int64_t *moment, struct error *error)
{
    bool local = false;
    if (!moment_read(text, moment, &local, error))
        return error_context(error, "%s", option);
    if (local)
        job_report(invocation->job, REPORT_NOTE, "%s is taken as local time: %s, which is %s",
                   option, moment_local(*moment).text, label_utc(*moment / MOMENT_SECOND).text);
    return true;
}

bool invocation_connect(struct invocation *invocation, struct server *server, struct error *error)
{
    struct connection_options options = settings_connection(&invocation->settings);
    return server_open(server, invocation->job, &options, error);
}
