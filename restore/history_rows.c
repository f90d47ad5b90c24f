#include "restore/history_rows.h"

#include <stdlib.h>
#include <string.h>

#include "formats/rows/column_sql.h"
#include "formats/rows/insert_sql.h"
#include "formats/rows/rows.h"
#include "restore/missing.h"

#define FIRST_START "1970-01-01 00:00:00.000001"
#define FIRST_END "1970-01-01 00:00:00.000002"

struct settling {
    const struct server *server;
    struct connection *connection;
    const struct table *table;
    const struct misfit_rule *period;
    struct text *fields; /* of the row at hand, encoded */
};

static void add_field(struct buffer *row, struct text field)
{
    buffer_add_text(row, field.data ? field : text_of("\\N"));
}

static bool run_insert(void *context, struct text sql, struct text rows, uint64_t row_count,
                       struct error *error)
{
    (void)rows, (void)row_count;
    return connection_execute(context, sql, error);
}

static bool insert_as_current(const struct settling *settling, struct error *error)
{
    const struct table *table = settling->table;
    struct table plain = *table;
    struct buffer row = {0};
    plain.columns = memory_new(table->column_count, sizeof *plain.columns);
    plain.column_count = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        if (i == settling->period->column || i == settling->period->end_column)
            continue;
        buffer_add_string(&row, plain.column_count ? "\t" : "");
        add_field(&row, settling->fields[i]);
        plain.columns[plain.column_count++] = table->columns[i];
    }
    buffer_add_byte(&row, '\n');
    struct insert_writer writer = {
        .statement_size = INSERT_LONGEST,
        .packet_limit = (size_t)server_variable_number(settling->server, "max_allowed_packet"),
        .visit = run_insert,
        .context = settling->connection};
    bool ok = insert_sql_write(&writer, &plain, buffer_text(&row), error);
    insert_writer_free(&writer);
    buffer_free(&row);
    free(plain.columns);
    return ok;
}

/* Adds the condition that a column reads as the field. The plain comparison finds it by a key. */
static void add_match(const struct column *column, struct text field, struct buffer *sql)
{
    struct buffer value = {0};
    rows_decode_field(field, &value);
    buffer_add_string(sql, " AND CAST(");
    column_sql_read(column, sql);
    buffer_add_string(sql, field.data ? " AS BINARY) = _binary" : " AS BINARY) IS ");
    quote_value(sql, field.data ? buffer_text(&value) : field);
    bool bytes = column->encoding == ENCODING_BYTES && strstr(column->type, "var");
    if (field.data && (bytes || strstr(column->type, "int"))) {
        quote_format(sql, " AND %N = %S", column->name, bytes ? "_binary" : "");
        quote_value(sql, buffer_text(&value));
    }
    buffer_free(&value);
}

static bool delete_current(const struct settling *settling, struct error *error)
{
    const struct table *table = settling->table;
    struct buffer sql = {0};
    quote_format(&sql, "DELETE FROM %T WHERE TRUE", table->database, table->name);
    for (size_t i = 0; i < table->column_count; i++)
        if (i != settling->period->end_column)
            add_match(&table->columns[i], settling->fields[i], &sql);
    buffer_add_string(&sql, " LIMIT 1");
    bool ok = connection_execute(settling->connection, buffer_text(&sql), error)
              && (connection_affected_rows(settling->connection) == 1
                  || error_set(error, ERROR_FAILED,
                               "the server did not take a history row of no duration as it is"));
    buffer_free(&sql);
    return ok;
}

/* The insert is refused if a current row with the same key is there already. */
static bool make_instant_row(const struct settling *settling, const char *instant, bool *made,
                             struct error *error)
{
    struct connection *connection = settling->connection;
    *made = connection_run(connection, error, "SET timestamp = UNIX_TIMESTAMP(%V)", instant)
            && insert_as_current(settling, error);
    bool ok = *made ? delete_current(settling, error) : missing_is_refusal(error);
    struct error ignored; /* a lost session shows at its next use */
    connection_run(connection, &ignored, "SET timestamp = DEFAULT");
    return ok;
}

static bool add_nearest_row(const struct settling *settling, const char *start, const char *end,
                            struct buffer *rest, struct error *error)
{
    struct result before = {0};
    if (strcmp(end, FIRST_END) < 0)
        end = FIRST_END;
    bool ok = connection_query(settling->connection, &before, error,
                               "SELECT CAST(%V AS DATETIME(6)) - INTERVAL 1 MICROSECOND", end);
    settling->fields[settling->period->column] =
        *start == '0' ? text_of(FIRST_START) : result_text(&before, 0, 0);
    settling->fields[settling->period->end_column] = text_of(end);
    for (size_t i = 0; i < settling->table->column_count; i++) {
        add_field(rest, settling->fields[i]);
        buffer_add_byte(rest, i + 1 < settling->table->column_count ? '\t' : '\n');
    }
    result_free(&before);
    job_report(connection_job(settling->connection), REPORT_WARNING,
               "versioned rows of %s whose period the server does not load get the nearest one",
               TABLE_NAME(settling->table));
    return ok;
}

bool history_rows_settle(const struct server *server, struct connection *connection,
                         const struct table *table, const struct misfit_rule *period,
                         struct text rows, struct buffer *rest, uint64_t *rest_count,
                         struct error *error)
{
    struct text *fields = memory_new(table->column_count, sizeof *fields);
    struct settling settling = {server, connection, table, period, fields};
    struct arena arena = {0};
    bool ok = true;
    for (*rest_count = 0; ok && rows.size;) {
        struct text row = misfit_next_row(&rows, fields, table->column_count);
        bool made = false;
        if (misfit_breaks(period, fields)) {
            const char *start = text_copy(&arena, fields[period->column]).data;
            const char *end = text_copy(&arena, fields[period->end_column]).data;
            ok = (*start == '0' || !string_equal(start, end)
                  || make_instant_row(&settling, start, &made, error))
                 && (made || add_nearest_row(&settling, start, end, rest, error));
        } else {
            buffer_add_text(rest, row);
            buffer_add_byte(rest, '\n');
        }
        *rest_count += !made;
    }
    arena_free(&arena);
    free(fields);
    return ok;
}
