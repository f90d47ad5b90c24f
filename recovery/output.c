#include "recovery/output.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    SEND_SIZE = 64 * 1024
};

struct deferred_statement {
    const struct binlog_file *file;
    uint64_t start;
    struct binlog_event event;
    struct buffer body;
    char *database; /* NULL once that has been dropped */
};

static bool send_some(struct replay_output *output, size_t least, struct error *error)
{
    if (output->bytes.size < least)
        return true;
    bool ok = output->feed->send(output->feed->context, buffer_text(&output->bytes), error);
    buffer_clear(&output->bytes);
    return ok;
}

/* An event like the model, with the output's body. */
static void add_event(struct replay_output *output, struct binlog_event model)
{
    model.body = buffer_text(&output->body);
    binlog_event_write(&model, output->checksummed, &output->bytes);
    buffer_clear(&output->body);
}

static void add_mark(struct replay_output *output, char letter)
{
    char *text =
        memory_format(REPLAY_MARK "%c %s:%" PRIu64, letter, output->file->stem, output->start);
    struct binlog_query query = {.variables = {"", 0}, .database = {"", 0}, .sql = text_of(text)};
    binlog_query_write(&query, false, &output->body);
    add_event(output, (struct binlog_event){.time = output->latest.time,
                                            .server_id = output->latest.server_id,
                                            .type = BINLOG_QUERY,
                                            .flags = BINLOG_FLAG_NO_DATABASE});
    free(text);
}

static void begin_change(struct replay_output *output)
{
    if (!output->begun)
        add_mark(output, output->several ? 'B' : 'A');
    output->begun = true;
    output->feed->counts.changes++;
}

void replay_output_end(struct replay_output *output, bool commit)
{
    if (output->begun) {
        add_mark(output, commit ? 'C' : 'R');
        output->feed->counts.transactions++;
    }
    output->begun = false;
    buffer_clear(&output->variables);
}

bool replay_output_format(struct replay_output *output, const struct binlog_event *event,
                          struct error *error)
{
    struct binlog_event format = *event;
    format.flags &= ~(unsigned)BINLOG_FLAG_IN_USE;
    if (output->file == output->feed->span->files)
        buffer_add_string(&output->bytes, BINLOG_MAGIC);
    output->checksummed = binlog_format_has_checksums(event);
    binlog_event_write(&format, true, &output->bytes);
    return send_some(output, SEND_SIZE, error);
}

void replay_output_variable(struct replay_output *output, const struct binlog_event *event)
{
    binlog_event_write(event, output->checksummed, &output->variables);
}

static void compose_statement(const struct judgement *judgement, struct buffer *body)
{
    struct binlog_query query = *judgement->query;
    struct buffer mark = {0};
    buffer_format(&mark, REPLAY_MARK "S %u ",
                  query.error_code ? query.error_code : judgement->tolerated);
    buffer_add_hex(&mark, text_of(judgement->target_database));
    buffer_add_byte(&mark, ' ');
    buffer_add_hex(&mark, judgement->text);
    query.sql = buffer_text(&mark);
    query.database = text_of("");
    query.error_code = 0;
    binlog_query_write(&query, judgement->without_key_checks, body);
    buffer_free(&mark);
}

static void forget_database(struct replay_output *output, const char *database)
{
    for (struct deferred_statement *deferred = output->deferred;
         deferred < output->deferred + output->deferred_count; deferred++)
        if (string_equal(deferred->database, database)) {
            free(deferred->database);
            deferred->database = NULL;
        }
}

bool replay_output_statement(struct replay_output *output, const struct binlog_event *event,
                             const struct judgement *judgement, struct error *error)
{
    struct binlog_event plain = *event;
    plain.type = BINLOG_QUERY;
    /* Otherwise the tool stays in the last session that had a temporary table, and that table would
     * hide a real one of its name. */
    plain.flags |= BINLOG_FLAG_OWN_THREAD | BINLOG_FLAG_NO_DATABASE;
    if (judgement->runs && judgement->runs_last) {
        struct deferred_statement *deferred = ARRAY_ADD(output->deferred, output->deferred_count);
        *deferred = (struct deferred_statement){
            output->file, output->start, plain, {0}, memory_string(judgement->target_database)};
        compose_statement(judgement, &deferred->body);
    } else if (judgement->runs) {
        if (judgement->dropped_database && output->deferred)
            forget_database(output, judgement->dropped_database);
        begin_change(output);
        buffer_add_text(&output->bytes, buffer_text(&output->variables));
        compose_statement(judgement, &output->body);
        add_event(output, plain);
    }
    buffer_clear(&output->variables);
    return send_some(output, SEND_SIZE, error);
}

bool replay_output_rows(struct replay_output *output, const struct binlog_map *map, struct place to,
                        const struct binlog_event *event, bool without_key_checks,
                        struct error *error)
{
    struct binlog_table table = map->table;
    table.database = text_of(to.database);
    table.name = text_of(to.name);
    begin_change(output);
    binlog_table_write(&table, &output->body);
    add_event(output, map->event);
    binlog_rows_write(event, without_key_checks, &output->body);
    add_event(output, *event);
    return send_some(output, SEND_SIZE, error);
}

bool replay_output_finish(struct replay_output *output, struct error *error)
{
    output->several = false;
    for (size_t i = 0; i < output->deferred_count; i++) {
        const struct deferred_statement *deferred = &output->deferred[i];
        if (!deferred->database)
            continue;
        output->file = deferred->file;
        output->start = deferred->start;
        begin_change(output);
        buffer_add_text(&output->body, buffer_text(&deferred->body));
        add_event(output, deferred->event);
        replay_output_end(output, true);
    }
    return send_some(output, 1, error);
}

void replay_output_free(struct replay_output *output)
{
    for (size_t i = 0; i < output->deferred_count; i++) {
        buffer_free(&output->deferred[i].body);
        free(output->deferred[i].database);
    }
    free(output->deferred);
    buffer_free(&output->bytes);
    buffer_free(&output->body);
    buffer_free(&output->variables);
}
