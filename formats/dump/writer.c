#include "formats/dump/writer.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/quote.h"
#include "formats/rows/insert_sql.h"
#include "sql/token.h"

/* The lowest default max_allowed_packet among the supported servers. */
enum {
    PACKET_LIMIT = 4 * 1024 * 1024
};

struct worker {
    struct buffer rows, sql;
    struct insert_writer inserts;
};

struct writer {
    struct sink sink;
    int descriptor;
    const char *name;
    struct dump_script_options options;
    struct worker *workers;
    size_t worker_count;
    pthread_mutex_t mutex; /* for the descriptor, and all that follows */
    struct dump_script script;
    struct buffer text;
    bool *has_rows; /* so far, by the table's position */
};

/* Sends the script's text, and then more. */
static bool send_text(struct writer *writer, struct text more, struct error *error)
{
    struct job *job = writer->script.job;
    bool ok = file_send(job, writer->descriptor, buffer_text(&writer->text), writer->name, error)
              && file_send(job, writer->descriptor, more, writer->name, error);
    buffer_clear(&writer->text);
    return ok;
}

/* A value that outgrows max_allowed_packet while it is put together becomes NULL with only a
 * warning. An impossible sql_mode turns that into an error that says so. */
static bool add_insert(void *context, struct text sql, struct text rows, uint64_t row_count,
                       struct error *error)
{
    (void)rows;
    (void)error;
    struct buffer *out = context;
    buffer_add_text(out, sql);
    buffer_add_string(out, ";\n");
    struct sql_lexer lexer = sql_lexer_start(sql, (struct sql_dialect){0});
    if (!row_count && sql_token_is(sql_lexer_next(&lexer), "SET")) {
        struct text variable = sql_lexer_next(&lexer).text;
        buffer_format(out,
                      "SET sql_mode = CONCAT(@@sql_mode, IF(%.*s IS NULL,"
                      " ',max_allowed_packet is too small for a value', ''));\n",
                      TEXT_ARGUMENT(variable));
    }
    return true;
}

static bool begin(struct sink *sink, struct job *job, const struct catalog *catalog,
                  struct manifest *manifest, size_t workers, struct error *error)
{
    (void)error;
    struct writer *writer = (struct writer *)sink;
    writer->script =
        (struct dump_script){job, &writer->options, catalog, manifest, .sql = &writer->text};
    size_t positions = 0;
    for (size_t i = 0; i < catalog->table_count; i++)
        positions = MAX_OF(positions, catalog->tables[i].position + 1);
    writer->has_rows = memory_new(positions, sizeof *writer->has_rows);
    writer->worker_count = workers;
    writer->workers = memory_new(workers, sizeof *writer->workers);
    for (size_t i = 0; i < workers; i++)
        writer->workers[i].inserts = (struct insert_writer){.statement_size = INSERT_LONGEST,
                                                            .packet_limit = PACKET_LIMIT,
                                                            .unqualified = true,
                                                            .visit = add_insert,
                                                            .context = &writer->workers[i].sql};
    return true;
}

static bool write_catalog(struct sink *sink, struct error *error)
{
    struct writer *writer = (struct writer *)sink;
    return dump_script_begin(&writer->script, error) && send_text(writer, text_of(""), error);
}

static struct buffer *begin_chunk(struct sink *sink, size_t worker)
{
    struct buffer *rows = &((struct writer *)sink)->workers[worker].rows;
    buffer_clear(rows);
    return rows;
}

/* These speed up MyISAM, and ENABLE KEYS tells snapdump's own loader that a table is complete. */
static void switch_keys(struct writer *writer, const struct table *table, const char *word)
{
    if (!table->sequence && writer->options.create_tables)
        quote_format(&writer->text, "ALTER TABLE %N %S KEYS;\n", table->name, word);
}

static bool end_chunk(struct sink *sink, size_t number, const struct table *table, struct text rows,
                      struct chunk *chunk, struct error *error)
{
    (void)chunk;
    struct writer *writer = (struct writer *)sink;
    struct worker *worker = &writer->workers[number];
    buffer_clear(&worker->sql);
    if (!insert_sql_write(&worker->inserts, table, rows, error))
        return false;
    pthread_mutex_lock(&writer->mutex);
    dump_script_use(&writer->script, table->database);
    if (!writer->has_rows[table->position] && !table->transactional)
        switch_keys(writer, table, "DISABLE");
    writer->has_rows[table->position] = true;
    bool ok = send_text(writer, buffer_text(&worker->sql), error);
    pthread_mutex_unlock(&writer->mutex);
    return ok;
}

static bool end_table(struct sink *sink, size_t worker, const struct table *table,
                      const struct table_index *index, struct error *error)
{
    (void)worker;
    (void)index;
    (void)error;
    struct writer *writer = (struct writer *)sink;
    pthread_mutex_lock(&writer->mutex);
    if (writer->has_rows[table->position]) {
        dump_script_use(&writer->script, table->database);
        switch_keys(writer, table, "ENABLE");
    }
    pthread_mutex_unlock(&writer->mutex);
    return true;
}

static bool finish(struct sink *sink, struct error *error)
{
    struct writer *writer = (struct writer *)sink;
    dump_script_end(&writer->script);
    return send_text(writer, text_of(""), error)
           && file_flush(writer->descriptor, writer->name, error);
}

/* What was written lacks the last line, which is how a reader knows. */
static void discard(struct sink *sink)
{
    (void)sink;
}

static void free_writer(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    for (size_t i = 0; i < writer->worker_count; i++) {
        buffer_free(&writer->workers[i].rows);
        buffer_free(&writer->workers[i].sql);
        insert_writer_free(&writer->workers[i].inserts);
    }
    free(writer->workers);
    free(writer->has_rows);
    buffer_free(&writer->text);
    pthread_mutex_destroy(&writer->mutex);
    free(writer);
}

struct sink *dump_writer_new(int descriptor, const char *name,
                             const struct dump_script_options *options)
{
    struct writer *writer = memory_new(1, sizeof *writer);
    writer->sink = (struct sink){.one_way = true,
                                 .begin = begin,
                                 .catalog = write_catalog,
                                 .begin_chunk = begin_chunk,
                                 .end_chunk = end_chunk,
                                 .end_table = end_table,
                                 .finish = finish,
                                 .discard = discard,
                                 .free = free_writer};
    writer->descriptor = descriptor;
    writer->name = name;
    writer->options = *options;
    pthread_mutex_init(&writer->mutex, NULL);
    return &writer->sink;
}
