#include "formats/set/writer.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "formats/rows/column_sql.h"
#include "formats/set/catalog_json.h"
#include "formats/set/folder.h"
#include "formats/set/member.h"

enum {
    EARLY_FLUSH_SIZE = 4 * 1024 * 1024
};

/* A file of the set while it is written; in a stream, only its size and hash. */
struct output {
    pthread_mutex_t mutex;
    struct manifest_file *file;
    int descriptor;
    struct sha256 *sha256; /* NULL unless it is open */
    _Atomic uint64_t chunk_count;
};

struct writer {
    struct sink sink;
    struct set_folder folder; /* its path is NULL for a stream */
    int stream, level;
    pthread_mutex_t stream_mutex;
    struct job *job;
    const struct catalog *catalog;
    struct manifest *manifest;
    struct packer **packers;
    size_t packer_count;
    struct output *outputs; /* the tables', then the catalog's */
    size_t output_count;
};

static bool send_frame(struct writer *writer, struct text frame, struct error *error)
{
    pthread_mutex_lock(&writer->stream_mutex);
    bool ok = file_send(writer->job, writer->stream, frame, "the stream", error);
    pthread_mutex_unlock(&writer->stream_mutex);
    return ok;
}

static bool open_output(struct writer *writer, struct output *output, struct manifest_file *file,
                        struct error *error)
{
    output->file = file;
    output->descriptor =
        writer->sink.one_way ? -1 : set_folder_create(&writer->folder, file->path, error);
    if (!writer->sink.one_way && output->descriptor < 0)
        return false;
    output->sha256 = sha256_new();
    return true;
}

static bool append(struct writer *writer, struct output *output, struct text frame,
                   uint64_t *offset, struct error *error)
{
    enum {
        WRITE_BEHIND = 64 * 1024
    };
    pthread_mutex_lock(&output->mutex);
    uint64_t start = output->file->size;
    output->file->size += frame.size;
    sha256_add(output->sha256, frame);
    bool ok = writer->sink.one_way
                  ? send_frame(writer, frame, error)
                  : file_write(output->descriptor, frame, output->file->path, error);
    pthread_mutex_unlock(&output->mutex);
    /* Starts the disk now, so that the final flush has little left and the page cache stays
     * clean. That flush reports any failure. */
    if (ok && !writer->sink.one_way && frame.size >= WRITE_BEHIND)
        sync_file_range(output->descriptor, (off_t)start, (off_t)frame.size, SYNC_FILE_RANGE_WRITE);
    if (offset)
        *offset = start;
    return ok;
}

static bool append_member(struct writer *writer, struct output *output, struct packer *packer,
                          const char *path, struct error *error)
{
    struct text frame;
    return packer_finish(packer, path, &frame, error) && append(writer, output, frame, NULL, error);
}

static bool close_output(struct writer *writer, struct output *output, struct packer *packer,
                         struct error *error)
{
    struct text frame;
    if (!writer->sink.one_way
        && !(packer_end_of_archive(packer, &frame, error)
             && append(writer, output, frame, NULL, error)))
        return false;
    output->file->sha256 = sha256_finish(output->sha256);
    output->sha256 = NULL;
    if (writer->sink.one_way)
        return true;
    /* While others still read, the wait for the disk costs less than at the end. */
    if (output->file->size >= EARLY_FLUSH_SIZE)
        return file_finish(output->descriptor, output->file->path, error);
    return close(output->descriptor) == 0
           || error_errno(error, "cannot close %s", output->file->path);
}

static bool send_manifest(struct writer *writer, const struct manifest *manifest, const char *path,
                          struct error *error)
{
    struct text frame;
    manifest_write(manifest, packer_begin(writer->packers[0]));
    return packer_finish(writer->packers[0], path, &frame, error)
           && send_frame(writer, frame, error);
}

static bool begin(struct sink *sink, struct job *job, const struct catalog *catalog,
                  struct manifest *manifest, size_t workers, struct error *error)
{
    (void)error;
    struct writer *writer = (struct writer *)sink;
    writer->job = job;
    writer->catalog = catalog;
    writer->manifest = manifest;
    writer->packer_count = workers;
    writer->packers = memory_new(workers, sizeof *writer->packers);
    for (size_t i = 0; i < workers; i++)
        writer->packers[i] = packer_new(writer->level, manifest->instant.microseconds / 1000000);
    writer->output_count = catalog->table_count + 1;
    writer->outputs = memory_new(writer->output_count, sizeof *writer->outputs);
    for (size_t i = 0; i < writer->output_count; i++)
        pthread_mutex_init(&writer->outputs[i].mutex, NULL);
    manifest->catalog.path = LAYOUT_CATALOG_FILE;
    for (size_t i = 0; i < manifest->table_count; i++) {
        struct manifest_table *table = &manifest->tables[i];
        table->file.path =
            arena_string(&manifest->arena, layout_archive(table->database, table->name).text);
    }
    return true;
}

/* A stream opens with its manifest as far as that is known: without tables. */
static bool send_preface(struct writer *writer, struct error *error)
{
    struct manifest preface = *writer->manifest;
    preface.table_count = 0;
    preface.catalog.sha256 = sha256_of(text_of(""));
    return send_manifest(writer, &preface, LAYOUT_PREFACE, error);
}

static bool write_catalog(struct sink *sink, struct error *error)
{
    struct writer *writer = (struct writer *)sink;
    struct output *output = &writer->outputs[writer->output_count - 1];
    struct packer *packer = writer->packers[0];
    if ((sink->one_way && !send_preface(writer, error))
        || !open_output(writer, output, &writer->manifest->catalog, error))
        return false;
    catalog_to_json(writer->catalog, packer_begin(packer));
    if (packer_content(packer).size > CATALOG_LIMIT) {
        error_set(error, ERROR_FAILED, "the definitions are too many for one backup");
        return error_hint(error, "back up fewer databases at a time");
    }
    return append_member(writer, output, packer, LAYOUT_CATALOG, error)
           && close_output(writer, output, packer, error);
}

static bool begin_table(struct sink *sink, size_t worker, const struct table *table,
                        struct error *error)
{
    struct writer *writer = (struct writer *)sink;
    struct output *output = &writer->outputs[table->position];
    struct packer *packer = writer->packers[worker];
    if (!open_output(writer, output, &writer->manifest->tables[table->position].file, error))
        return false;
    struct buffer *content = packer_begin(packer);
    buffer_add_text(content, table->definition);
    buffer_add_string(content, ";\n");
    if (!append_member(writer, output, packer,
                       layout_member(table->database, table->name, LAYOUT_SCHEMA).text, error))
        return false;
    column_sql_load_script(table, packer_begin(packer));
    return append_member(writer, output, packer,
                         layout_member(table->database, table->name, LAYOUT_LOAD).text, error);
}

static struct buffer *begin_chunk(struct sink *sink, size_t worker)
{
    return packer_begin(((struct writer *)sink)->packers[worker]);
}

static bool end_chunk(struct sink *sink, size_t worker, const struct table *table, struct text rows,
                      struct chunk *chunk, struct error *error)
{
    (void)rows; /* they are in the packer */
    struct writer *writer = (struct writer *)sink;
    struct output *output = &writer->outputs[table->position];
    struct text frame;
    chunk->number = ++output->chunk_count;
    if (!packer_finish(writer->packers[worker],
                       layout_chunk(table->database, table->name, chunk->number).text, &frame,
                       error))
        return false;
    chunk->stored_size = frame.size;
    return append(writer, output, frame, &chunk->offset, error);
}

static bool end_table(struct sink *sink, size_t worker, const struct table *table,
                      const struct table_index *index, struct error *error)
{
    struct writer *writer = (struct writer *)sink;
    struct output *output = &writer->outputs[table->position];
    struct manifest_table *entry = &writer->manifest->tables[table->position];
    struct packer *packer = writer->packers[worker];
    table_index_write(index, packer_begin(packer));
    if (packer_content(packer).size > TABLE_INDEX_LIMIT) {
        error_set(error, ERROR_FAILED, "it has too many chunks for one index");
        return error_hint(error, "raise --chunk-size");
    }
    entry->index_offset = entry->file.size;
    if (!append_member(writer, output, packer,
                       layout_member(table->database, table->name, LAYOUT_INDEX).text, error))
        return false;
    entry->index_size = entry->file.size - entry->index_offset;
    return close_output(writer, output, packer, error);
}

static void release(struct writer *writer)
{
    for (size_t i = 0; i < writer->output_count; i++) {
        struct output *output = &writer->outputs[i];
        if (output->sha256) {
            sha256_finish(output->sha256);
            if (output->descriptor >= 0)
                close(output->descriptor);
        }
        pthread_mutex_destroy(&output->mutex);
    }
    for (size_t i = 0; i < writer->packer_count; i++)
        packer_free(writer->packers[i]);
    free(writer->outputs);
    free(writer->packers);
    writer->outputs = NULL;
    writer->packers = NULL;
    writer->output_count = writer->packer_count = 0;
}

static bool finish(struct sink *sink, struct error *error)
{
    struct writer *writer = (struct writer *)sink;
    struct text frame;
    if (!sink->one_way)
        return set_folder_complete(&writer->folder, writer->job, writer->manifest, error);
    return send_manifest(writer, writer->manifest, LAYOUT_MANIFEST, error)
           && packer_end_of_archive(writer->packers[0], &frame, error)
           && send_frame(writer, frame, error) && file_flush(writer->stream, "the stream", error);
}

static void discard(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    release(writer);
    if (!sink->one_way)
        set_folder_clear(&writer->folder);
}

static void free_writer(struct sink *sink)
{
    struct writer *writer = (struct writer *)sink;
    release(writer);
    set_folder_release(&writer->folder);
    pthread_mutex_destroy(&writer->stream_mutex);
    free(writer);
}

static struct writer *new_writer(int stream, int level)
{
    struct writer *writer = memory_new(1, sizeof *writer);
    writer->sink = (struct sink){stream >= 0, begin,     write_catalog, begin_table, begin_chunk,
                                 end_chunk,   end_table, finish,        discard,     free_writer};
    writer->stream = stream;
    writer->level = level;
    pthread_mutex_init(&writer->stream_mutex, NULL);
    return writer;
}

struct sink *set_writer_new(const char *path, int level, struct error *error)
{
    struct writer *writer = new_writer(-1, level);
    if (set_folder_claim(&writer->folder, path, error))
        return &writer->sink;
    free_writer(&writer->sink);
    return NULL;
}

struct sink *stream_writer_new(int descriptor, int level)
{
    return &new_writer(descriptor, level)->sink;
}
