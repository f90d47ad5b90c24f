#include "server/connection.h"

#include <stdlib.h>
#include <sys/socket.h>

#include "server/client.h"
#include "server/plain_rows.h"

bool server_error_is_denial(const struct error *error)
{
    unsigned code = error->server_code;
    return code == SERVER_DATABASE_DENIED || code == SERVER_ACCESS_DENIED
           || code == SERVER_TABLE_DENIED || code == SERVER_COLUMN_DENIED
           || code == SERVER_PRIVILEGE_NEEDED;
}

bool server_error_is_race(const struct error *error)
{
    unsigned code = error->server_code;
    return code == SERVER_UNKNOWN_DATABASE || code == SERVER_UNKNOWN_TABLE
           || code == SERVER_UNKNOWN_ROUTINE || code == SERVER_UNKNOWN_TRIGGER
           || code == SERVER_UNKNOWN_EVENT || code == SERVER_WRONG_OBJECT
           || code == SERVER_TABLE_CHANGED || code == SERVER_LOCK_TIMEOUT
           || code == SERVER_DEADLOCK;
}

bool server_error_is_fatal(const struct error *error)
{
    enum {
        CLIENT_FIRST = 2000,
        CLIENT_LAST = 2999,
        SHUTDOWN = 1053,
        KILLED = 1927
    };
    enum {
        INTERRUPTED = 1317
    };
    unsigned code = error->server_code;
    return !code || (code >= CLIENT_FIRST && code <= CLIENT_LAST) || code == SHUTDOWN
           || code == KILLED || code == INTERRUPTED;
}

bool client_fail(struct connection *connection, struct error *error)
{
    if (!job_running(connection->job, error))
        return false;
    unsigned code = mysql_errno(connection->handle);
    error_set(error, ERROR_FAILED, "%s (error %u)", mysql_error(connection->handle), code);
    error->server_code = code;
    return false;
}

bool connection_allow_batches(struct connection *connection, bool allowed, struct error *error)
{
    return mysql_set_server_option(connection->handle, allowed ? MYSQL_OPTION_MULTI_STATEMENTS_ON
                                                               : MYSQL_OPTION_MULTI_STATEMENTS_OFF)
               == 0
           || client_fail(connection, error);
}

uint64_t connection_id(const struct connection *connection)
{
    return mysql_thread_id(connection->handle);
}

struct job *connection_job(const struct connection *connection)
{
    return connection->job;
}

uint64_t connection_affected_rows(const struct connection *connection)
{
    return mysql_affected_rows(connection->handle);
}

uint64_t connection_warning_count(const struct connection *connection)
{
    return mysql_warning_count(connection->handle);
}

bool connection_send(struct connection *connection, struct text sql, struct error *error)
{
    connection->first_result_due = true;
    return mysql_send_query(connection->handle, sql.data, sql.size) == 0
           || client_fail(connection, error);
}

bool connection_has_more(struct connection *connection)
{
    return connection->first_result_due || mysql_more_results(connection->handle);
}

/* Gives the next statement's rows, unread, or NULL if it has none. */
static bool next_result(struct connection *connection, MYSQL_RES **rows, struct error *error)
{
    MYSQL *handle = connection->handle;
    bool failed = connection->first_result_due ? mysql_read_query_result(handle) != 0
                                               : mysql_next_result(handle) != 0;
    connection->first_result_due = false;
    *rows = failed || !mysql_field_count(handle) ? NULL : mysql_use_result(handle);
    return !(failed || (!*rows && mysql_field_count(handle))) || client_fail(connection, error);
}

/* Frees the rows. The library tells an error from the last row only through mysql_errno. */
static bool visit_rows(struct connection *connection, MYSQL_RES *rows, row_visitor *visit,
                       void *context, struct error *error)
{
    size_t count = mysql_num_fields(rows);
    struct text *fields = memory_new(count, sizeof *fields);
    bool ok = true;
    for (MYSQL_ROW row; ok && (row = mysql_fetch_row(rows));) {
        const unsigned long *sizes = mysql_fetch_lengths(rows);
        for (size_t i = 0; i < count; i++)
            fields[i] = (struct text){row[i], sizes[i]};
        ok = !visit || visit(context, fields, error);
    }
    if (!ok) /* or the library would read all the rows that are left */
        shutdown(connection->socket, SHUT_RDWR);
    else if (mysql_errno(connection->handle))
        ok = client_fail(connection, error);
    mysql_free_result(rows);
    free(fields);
    return ok;
}

static bool keep_row(void *context, const struct text *fields, struct error *error)
{
    (void)error;
    result_add_row(context, fields);
    return true;
}

bool connection_receive(struct connection *connection, struct result *result, struct error *error)
{
    if (result)
        result_free(result);
    MYSQL_RES *rows = NULL;
    if (!next_result(connection, &rows, error))
        return false;
    if (!rows)
        return true;
    for (unsigned i = 0; result && i < mysql_num_fields(rows); i++)
        result_add_column(result, mysql_fetch_field_direct(rows, i)->name);
    return visit_rows(connection, rows, result ? keep_row : NULL, result, error);
}

static bool drain(struct connection *connection, struct result *last, struct error *error)
{
    while (connection_has_more(connection))
        if (!connection_receive(connection, last, error))
            return false;
    return true;
}

bool connection_query_last(struct connection *connection, struct text sql, struct result *result,
                           struct error *error)
{
    return connection_send(connection, sql, error) && drain(connection, result, error);
}

bool connection_execute(struct connection *connection, struct text sql, struct error *error)
{
    return connection_query_last(connection, sql, NULL, error);
}

static bool query_list(struct connection *connection, struct result *result, struct error *error,
                       const char *format, va_list arguments)
{
    buffer_clear(&connection->sql);
    quote_format_list(&connection->sql, format, arguments);
    return connection_send(connection, buffer_text(&connection->sql), error)
           && connection_receive(connection, result, error) && drain(connection, NULL, error);
}

bool connection_run(struct connection *connection, struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    bool ok = query_list(connection, NULL, error, format, arguments);
    va_end(arguments);
    return ok;
}

bool connection_query(struct connection *connection, struct result *result, struct error *error,
                      const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    bool ok = query_list(connection, result, error, format, arguments);
    va_end(arguments);
    return ok;
}

bool connection_number(struct connection *connection, uint64_t *value, struct error *error,
                       const char *format, ...)
{
    struct result result = {0};
    va_list arguments;
    va_start(arguments, format);
    bool ok = query_list(connection, &result, error, format, arguments);
    va_end(arguments);
    *value = ok ? result_number(&result, 0, 0) : 0;
    result_free(&result);
    return ok;
}

bool connection_stream(struct connection *connection, struct text sql, size_t field_count,
                       row_visitor *visit, void *context, struct error *error)
{
    MYSQL_RES *rows = NULL;
    if (!connection_send(connection, sql, error))
        return false;
    if (plain_rows_possible(connection))
        return plain_rows_read(connection, field_count, visit, context, error);
    if (!next_result(connection, &rows, error))
        return false;
    if (!rows || mysql_num_fields(rows) != field_count) {
        shutdown(connection->socket, SHUT_RDWR);
        mysql_free_result(rows);
        return error_set(error, ERROR_FAILED, "the server did not send %zu columns", field_count);
    }
    return visit_rows(connection, rows, visit, context, error) && drain(connection, NULL, error);
}

bool connection_load(struct connection *connection, struct text sql, struct text data,
                     struct error *error)
{
    connection->infile = data;
    bool ok = connection_execute(connection, sql, error);
    connection->infile = (struct text){0};
    return ok;
}
