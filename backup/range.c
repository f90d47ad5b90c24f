#include "backup/range.h"

#include "backup/row_source.h"
#include "backup/split.h"
#include "formats/rows/rows.h"
#include "snapshot/snapshot.h"

enum {
    LEAST_STEP_ROWS = 4,
    GUESSED_ROW_SIZE = 256,
    SAMPLE_ROWS = 2000
};

struct scan {
    struct range_reader *reader;
    struct range *range;
    struct row_source source;
    struct misfit_rules rules;
    size_t field_count;
    struct buffer *rows; /* the sink's, while a chunk is open */
    size_t start, last_row;
    struct digest digest;
    /* Of the current step: */
    bool expects_overlap, reached_end;
    uint64_t step_rows, step_bytes;
};

static struct text row_at(const struct scan *scan, size_t offset)
{
    struct text rest = {scan->rows->data + offset, scan->rows->size - offset};
    return rows_next_row(&rest);
}

static void note_last_key(struct scan *scan)
{
    if (scan->rows && scan->range->table->key_count)
        rows_extract_key(scan->range->table, row_at(scan, scan->last_row), &scan->reader->last_key);
}

static bool end_chunk(struct scan *scan, struct error *error)
{
    struct range_reader *reader = scan->reader;
    const struct table *table = scan->range->table;
    if (!scan->rows)
        return true;
    struct text rows = {scan->rows->data + scan->start, scan->rows->size - scan->start};
    struct chunk chunk = {.size = rows.size, .digest = scan->digest};
    if (table->key_count) {
        note_last_key(scan);
        rows_extract_key(table, row_at(scan, scan->start), &reader->first_key);
        chunk.first_key = buffer_text(&reader->first_key);
        chunk.last_key = buffer_text(&reader->last_key);
    }
    scan->rows = NULL;
    if (chunk.size > CHUNK_LIMIT)
        return error_set(error, ERROR_FAILED, "a row is too large for the format");
    if (reader->sink->end_chunk
        && !reader->sink->end_chunk(reader->sink, reader->worker, table, rows, &chunk, error))
        return false;
    table_index_add(&scan->range->chunks, &chunk);
    job_advance(connection_job(reader->connection), chunk.size);
    return !reader->throttle || throttle_pass(reader->throttle, chunk.size, error);
}

static bool gone_astray(struct error *error)
{
    error_set(error, ERROR_FAILED, "the server's index and its comparisons disagree about a key");
    return error_hint(error, RANGE_HINT);
}

static bool take_row(void *context, const struct text *fields, struct error *error)
{
    struct scan *scan = context;
    struct range *range = scan->range;
    if (scan->expects_overlap) {
        scan->expects_overlap = false;
        return key_is_of_row(&range->after, range->table, fields) || gone_astray(error);
    }
    if (scan->reached_end)
        return true;
    if (!scan->rows) {
        scan->rows = scan->reader->sink->begin_chunk(scan->reader->sink, scan->reader->worker);
        scan->start = scan->rows->size;
        scan->digest = (struct digest){0};
    }
    scan->last_row = scan->rows->size;
    rows_encode(scan->rows, fields, scan->field_count);
    size_t size = scan->rows->size - scan->last_row;
    digest_add_row(&scan->digest, scan->rows->data + scan->last_row, size - 1);
    for (size_t i = 0; size > range->largest_value && i < scan->field_count; i++)
        range->largest_value = MAX_OF(range->largest_value, fields[i].size);
    range->inexact_values += scan->source.inexact_values;
    for (size_t i = 0; i < scan->rules.count; i++)
        range->misfits[scan->rules.items[i].kind] += misfit_breaks(&scan->rules.items[i], fields);
    scan->step_rows++;
    scan->step_bytes += size;
    scan->reached_end = range->bounded && key_is_of_row(&range->last, range->table, fields);
    return scan->rows->size - scan->start < scan->reader->chunk_size || end_chunk(scan, error);
}

static bool run_query(struct scan *scan, struct error *error)
{
    struct range_reader *reader = scan->reader;
    if (reader->in_snapshot)
        buffer_add_string(&reader->sql, "\n;" SNAPSHOT_UNLOCK_SQL);
    return row_source_stream(&scan->source, buffer_text(&reader->sql), take_row, scan, error);
}

/* The condition goes in as typed, like mysqldump's, so that it may end in ORDER BY or LIMIT. */
static void compose_whole(const struct table *table, struct buffer *sql)
{
    buffer_clear(sql);
    if (table->where)
        buffer_format(sql, " WHERE %s", table->where);
}

static bool read_step(struct scan *scan, struct error *error)
{
    struct range *range = scan->range;
    const struct table *table = range->table;
    struct buffer *sql = &scan->reader->sql;
    buffer_clear(sql);
    key_sql_where(table, sql);
    key_sql_compare(table, &range->after, range->after.known ? table->key_count : 0, KEY_FROM, sql);
    key_sql_compare(table, &range->last, range->bounded ? key_sql_bounding_parts(table) : 0,
                    KEY_UP_TO, sql);
    key_sql_order(table, false, sql);
    quote_format(sql, " LIMIT %U", range->step_rows + range->after.known);
    scan->expects_overlap = range->after.known;
    scan->step_rows = scan->step_bytes = 0;
    if (!run_query(scan, error))
        return false;
    bool exhausted = scan->step_rows < range->step_rows;
    if (scan->expects_overlap || (exhausted && range->bounded && !scan->reached_end))
        return gone_astray(error);
    scan->reached_end = scan->reached_end || exhausted;
    return true;
}

static bool offer_half(struct scan *scan, const struct key *before, struct error *error)
{
    struct range *range = scan->range;
    struct split_request request = {range->table, before, &range->after, &range->last,
                                    range->step_rows};
    struct key boundary = {0};
    bool ok = split_find(scan->reader->connection, &request, &boundary, error);
    if (!ok || !boundary.known) {
        key_free(&boundary);
        return ok;
    }
    struct range rest = {.table = range->table,
                         .after = boundary,
                         .last = range->last,
                         .bounded = range->bounded,
                         .step_rows = range->step_rows};
    range->last = (struct key){0};
    key_set(&range->last, range->table, buffer_text(&boundary.encoded));
    range->bounded = true;
    scan->reader->give(scan->reader->context, &rest);
    return true;
}

static uint64_t rows_per_chunk(const struct scan *scan, uint64_t rows, uint64_t bytes)
{
    uint64_t row_size = rows && bytes >= rows ? bytes / rows : GUESSED_ROW_SIZE;
    return MAX_OF(scan->reader->chunk_size / row_size, (uint64_t)LEAST_STEP_ROWS);
}

/* A step that had to be read many times was too long for its variety of JSON documents. */
static uint64_t next_step_rows(const struct scan *scan)
{
    uint64_t rows = rows_per_chunk(scan, scan->step_rows, scan->step_bytes);
    if (scan->source.passes > 1)
        rows = MIN_OF(rows, scan->step_rows * 3 / 2 / (scan->source.passes - 1));
    return MAX_OF(rows, (uint64_t)LEAST_STEP_ROWS);
}

static bool read_steps(struct scan *scan, struct error *error)
{
    struct range *range = scan->range;
    const struct table *table = range->table;
    /* A small table takes one query. A large one starts with a sample, to be divided early. */
    if (!range->step_rows) {
        range->step_rows = rows_per_chunk(scan, table->estimated_rows, table->estimated_bytes);
        if (table->estimated_bytes > scan->reader->chunk_size)
            range->step_rows = MIN_OF(range->step_rows, (uint64_t)SAMPLE_ROWS);
    }
    struct key before = {0};
    bool ok = true;
    while (ok && (ok = read_step(scan, error)) && !scan->reached_end) {
        struct key spare = before;
        before = range->after;
        range->after = spare;
        note_last_key(scan);
        key_set(&range->after, table, buffer_text(&scan->reader->last_key));
        range->step_rows = next_step_rows(scan);
        range->stepped = true;
        ok = !scan->reader->wanted(scan->reader->context) || offer_half(scan, &before, error);
    }
    key_free(&before);
    return ok;
}

bool range_read(struct range_reader *reader, struct range *range, struct error *error)
{
    struct scan scan = {.reader = reader,
                        .range = range,
                        .source = {.connection = reader->connection, .table = range->table},
                        .field_count = rows_field_count(range->table)};
    misfit_rules_read(&scan.rules, range->table);
    if (!range->table->key_count)
        compose_whole(range->table, &reader->sql);
    bool ok =
        (range->table->key_count ? read_steps : run_query)(&scan, error) && end_chunk(&scan, error);
    row_source_free(&scan.source);
    misfit_rules_free(&scan.rules);
    return ok;
}

void range_free(struct range *range)
{
    key_free(&range->after);
    key_free(&range->last);
    table_index_free(&range->chunks);
}

void range_reader_free(struct range_reader *reader)
{
    buffer_free(&reader->sql);
    buffer_free(&reader->first_key);
    buffer_free(&reader->last_key);
}

struct summing {
    size_t field_count;
    struct buffer row;
    struct digest *digest;
};

static bool sum_row(void *context, const struct text *fields, struct error *error)
{
    (void)error;
    struct summing *summing = context;
    buffer_clear(&summing->row);
    rows_encode(&summing->row, fields, summing->field_count);
    digest_add_row(summing->digest, summing->row.data, summing->row.size - 1);
    return true;
}

static void add_bound(const struct table *table, struct text encoded, enum key_relation relation,
                      struct buffer *sql)
{
    struct key key = {0};
    if (encoded.data) {
        key_set(&key, table, encoded);
        key_sql_compare(table, &key, table->key_count, relation, sql);
    }
    key_free(&key);
}

bool range_digest(struct connection *connection, const struct table *table, struct text from,
                  struct text before, struct digest *digest, struct error *error)
{
    struct summing summing = {.field_count = rows_field_count(table), .digest = digest};
    struct buffer sql = {0};
    compose_whole(table, &sql);
    if (table->key_count) {
        key_sql_where(table, &sql);
        add_bound(table, from, KEY_FROM, &sql);
        add_bound(table, before, KEY_BELOW, &sql);
        key_sql_order(table, false, &sql);
    }
    struct row_source source = {.connection = connection, .table = table};
    bool ok = row_source_stream(&source, buffer_text(&sql), sum_row, &summing, error);
    row_source_free(&source);
    buffer_free(&summing.row);
    buffer_free(&sql);
    return ok;
}
