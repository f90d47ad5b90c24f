#include "backup/row_source.h"

#include <stdlib.h>

#include "formats/rows/column_sql.h"
#include "formats/rows/rows.h"

enum {
    SAMPLE_ROWS = 32,
    SQL_BUDGET = 1536 * 1024, /* so that a query fits the 4 MiB packet of MySQL 5.7 */
    /* Without a key, each pass reads the whole table. The last takes documents as they come. */
    MOST_PASSES_WITHOUT_KEY = 8,
};

struct pass {
    struct row_source *source;
    row_visitor *visit;
    void *context;
    struct digest given, skipped; /* by all passes so far, and by this one */
    uint64_t rows_to_skip;
    bool last, learning, full;
    const struct column *withheld; /* of a document that the server could not print */
};

static bool is_json(const struct column *column)
{
    return column->encoding == ENCODING_JSON;
}

static void begin_learning(struct pass *pass)
{
    pass->learning = true;
    for (size_t i = 0; i < pass->source->probe_count; i++)
        json_probe_begin_learning(&pass->source->probes[i]);
}

static bool learn_row(void *context, const struct text *fields, struct error *error)
{
    (void)error;
    struct pass *pass = context;
    const struct table *table = pass->source->table;
    struct json_probe *probe = pass->source->probes;
    for (size_t i = 0; !pass->full && i < table->column_count; i++)
        if (is_json(&table->columns[i]))
            pass->full = !json_probe_learn(probe++, fields[i]);
    return true;
}

/* False if the query did not ask what this row needs, or a document is withheld. */
static bool resolve_row(struct pass *pass, const struct text *fields)
{
    struct row_source *source = pass->source;
    const struct table *table = source->table;
    const struct text *answer = fields + table->column_count;
    struct json_probe *probe = source->probes;
    source->inexact_values = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        source->fields[i] = fields[i];
        if (!is_json(&table->columns[i]))
            continue;
        enum probe_outcome outcome = PROBE_EXACT;
        if (fields[i].size)
            outcome = json_probe_resolve(probe, fields[i], *answer, &source->fields[i]);
        else if (fields[i].data)
            pass->withheld = &table->columns[i];
        if (pass->withheld || (outcome == PROBE_UNASKED && !pass->last))
            return false;
        source->inexact_values += outcome != PROBE_EXACT;
        probe++, answer++;
    }
    return true;
}

/* A key fixes the order of the rows. Without one, a digest shows that a pass skips the same. */
static void count_row(struct row_source *source, const struct text *fields, struct digest *digest)
{
    if (source->table->key_count) {
        digest->rows++;
        return;
    }
    buffer_clear(&source->row);
    rows_encode(&source->row, fields, source->table->column_count);
    digest_add_row(digest, source->row.data, source->row.size);
}

/* For a document whose text would not fit a packet, MySQL sends an empty string and no error. */
static bool explain_withheld(const struct column *column, struct error *error)
{
    error_set(error, ERROR_FAILED,
              "the server withholds a JSON value of the column %s, whose text is larger than "
              "max_allowed_packet",
              column->name);
    return error_hint(error, "SET GLOBAL max_allowed_packet = 1073741824;");
}

static bool take_row(void *context, const struct text *fields, struct error *error)
{
    struct pass *pass = context;
    if (pass->skipped.rows < pass->rows_to_skip) {
        count_row(pass->source, fields, &pass->skipped);
        return true;
    }
    if (!pass->learning && !resolve_row(pass, fields)) {
        if (pass->withheld)
            return explain_withheld(pass->withheld, error);
        begin_learning(pass);
    }
    if (pass->learning)
        return learn_row(pass, fields, error);
    count_row(pass->source, fields, &pass->given);
    return pass->visit(pass->context, pass->source->fields, error);
}

static struct text compose(struct row_source *source, size_t probe_count, struct text clauses)
{
    buffer_clear(&source->sql);
    column_sql_select(source->table, &source->sql);
    for (size_t i = 0; i < probe_count; i++) {
        buffer_add_string(&source->sql, ", ");
        json_probe_sql(&source->probes[i], &source->sql);
    }
    column_sql_from(source->table, &source->sql);
    buffer_add_text(&source->sql, clauses);
    return buffer_text(&source->sql);
}

/* The first few rows usually show every shape, so that one pass is enough. */
static bool prepare(struct row_source *source, struct error *error)
{
    const struct table *table = source->table;
    source->prepared = true;
    for (size_t i = 0; i < table->column_count; i++)
        if (is_json(&table->columns[i]))
            ARRAY_ADD(source->probes, source->probe_count)->column = table->columns[i].name;
    if (!source->probe_count)
        return true;
    uint64_t modern = 0;
    if (!connection_number(source->connection, &modern, error, "SELECT 0 /*!80004 + 1 */"))
        return false;
    for (size_t i = 0; i < source->probe_count; i++) {
        source->probes[i].old_server = !modern;
        source->probes[i].budget = SQL_BUDGET / source->probe_count;
    }
    source->fields = memory_new(table->column_count, sizeof *source->fields);

    struct pass pass = {.source = source};
    begin_learning(&pass);
    compose(source, 0, text_of(""));
    buffer_format(&source->sql, " LIMIT %d", SAMPLE_ROWS);
    return connection_stream(source->connection, buffer_text(&source->sql), table->column_count,
                             learn_row, &pass, error);
}

static bool run_passes(struct pass *pass, struct text clauses, struct error *error)
{
    struct row_source *source = pass->source;
    do {
        struct digest given_before = pass->given;
        pass->rows_to_skip = pass->given.rows;
        pass->skipped = (struct digest){0};
        pass->learning = pass->full = false;
        pass->last = ++source->passes == MOST_PASSES_WITHOUT_KEY && !source->table->key_count;
        if (!connection_stream(source->connection, compose(source, source->probe_count, clauses),
                               source->table->column_count + source->probe_count, take_row, pass,
                               error))
            return false;
        if (!digest_equal(&pass->skipped, &given_before)) {
            error_set(error, ERROR_FAILED,
                      "its JSON took a second reading, in which the server gave other rows");
            return error_hint(error, "a --where condition must choose the same rows each time");
        }
    } while (pass->learning);
    return true;
}

bool row_source_stream(struct row_source *source, struct text clauses, row_visitor *visit,
                       void *context, struct error *error)
{
    source->passes = 0;
    if (!source->prepared && !prepare(source, error))
        return false;
    if (source->probe_count)
        return run_passes(&(struct pass){.source = source, .visit = visit, .context = context},
                          clauses, error);
    return connection_stream(source->connection, compose(source, 0, clauses),
                             rows_field_count(source->table), visit, context, error);
}

void row_source_free(struct row_source *source)
{
    for (size_t i = 0; i < source->probe_count; i++)
        json_probe_free(&source->probes[i]);
    free(source->probes);
    free(source->fields);
    buffer_free(&source->sql);
    buffer_free(&source->row);
}
