#include "backup/split.h"

#include "backup/midpoint.h"
#include "formats/rows/column_sql.h"
#include "formats/rows/rows.h"

enum {
    LEAST_STEPS_TO_SPLIT = 2
};

struct lookup {
    struct connection *connection;
    const struct table *table;
    struct buffer sql;
    struct key *found;
};

static bool keep_key(void *context, const struct text *fields, struct error *error)
{
    (void)error;
    struct lookup *lookup = context;
    struct buffer row = {0};
    rows_encode(&row, fields, lookup->table->key_count);
    key_set(lookup->found, lookup->table, (struct text){row.data, row.size - 1});
    buffer_free(&row);
    return true;
}

/* Starts a query for a key strictly between the two, where they are known. */
static void begin_lookup(struct lookup *lookup, const struct key *low, const struct key *high)
{
    const struct table *table = lookup->table;
    buffer_clear(&lookup->sql);
    for (size_t i = 0; i < table->key_count; i++) {
        buffer_add_string(&lookup->sql, i ? ", " : "SELECT ");
        column_sql_read(&table->columns[table->key[i]], &lookup->sql);
    }
    column_sql_from(table, &lookup->sql);
    key_sql_where(table, &lookup->sql);
    key_sql_compare(table, low, table->key_count, KEY_ABOVE, &lookup->sql);
    key_sql_compare(table, high, high->known ? table->key_count : 0, KEY_BELOW, &lookup->sql);
}

static bool run_lookup(struct lookup *lookup, bool last, uint64_t offset, struct key *found,
                       struct error *error)
{
    lookup->found = found;
    key_sql_order(lookup->table, last, &lookup->sql);
    quote_format(&lookup->sql, " LIMIT 1 OFFSET %U", offset);
    return connection_stream(lookup->connection, buffer_text(&lookup->sql),
                             lookup->table->key_count, keep_key, lookup, error);
}

static size_t equal_parts(const struct table *table, const struct key *a, const struct key *b)
{
    size_t part = 0;
    while (part < table->key_count && text_equal(a->parts[part], b->parts[part]))
        part++;
    return part;
}

static bool worth_splitting(const struct split_request *request, size_t part)
{
    const struct table *table = request->table;
    return !request->before->known || equal_parts(table, request->before, request->low) < part
           || midpoint_steps_left(&table->columns[table->key[part]], request->before->parts[part],
                                  request->low->parts[part], request->high->parts[part])
                  >= LEAST_STEPS_TO_SPLIT;
}

/* The last row up to the middle of the first part in which the ends differ. If the rows lie
 * unevenly, the lighter side ends soon and the other is divided again, between nearer ends. */
static bool split_in_middle(struct lookup *lookup, const struct split_request *request, size_t part,
                            struct key *boundary, struct error *error)
{
    const struct table *table = request->table;
    const struct column *column = &table->columns[table->key[part]];
    struct text low = request->low->parts[part];
    struct buffer middle = {0};
    bool by_label = column->encoding == ENCODING_ENUM_INDEX;
    bool guessed = by_label || midpoint_guess(column, low, request->high->parts[part], &middle);
    begin_lookup(lookup, request->low, request->high);
    key_sql_compare(table, request->low, part, KEY_EQUAL, &lookup->sql);
    key_sql_compare_part(table, part, by_label ? low : buffer_text(&middle),
                         by_label ? KEY_EQUAL : KEY_UP_TO, &lookup->sql);
    buffer_free(&middle);
    /* A server may refuse a guess that is no value of the type. */
    return !guessed || run_lookup(lookup, true, 0, boundary, error)
           || !(server_error_is_fatal(error) || server_error_is_race(error));
}

/* Needs no guess, but walks the index. */
static bool split_by_counting(struct lookup *lookup, const struct split_request *request,
                              struct key *boundary, struct error *error)
{
    begin_lookup(lookup, request->low, request->high);
    return run_lookup(lookup, false, request->step_rows * LEAST_STEPS_TO_SPLIT, boundary, error);
}

bool split_find(struct connection *connection, const struct split_request *request,
                struct key *boundary, struct error *error)
{
    const struct table *table = request->table;
    struct lookup lookup = {.connection = connection, .table = table};
    bool ok = true;
    if (!request->high->known) {
        begin_lookup(&lookup, request->low, request->high);
        ok = run_lookup(&lookup, true, 0, request->high, error);
    }
    size_t part =
        request->high->known ? equal_parts(table, request->low, request->high) : table->key_count;
    if (ok && part < table->key_count && worth_splitting(request, part))
        ok = split_in_middle(&lookup, request, part, boundary, error)
             && (boundary->known || split_by_counting(&lookup, request, boundary, error));
    buffer_free(&lookup.sql);
    return ok;
}
