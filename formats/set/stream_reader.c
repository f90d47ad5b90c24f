#include "formats/set/stream_reader.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "formats/rows/rows.h"
#include "formats/set/catalog_json.h"

enum {
    READ_SIZE = 256 * 1024
};

/* What has passed of one table, to hold against its index and the manifest. */
struct stream_table {
    char *folder; /* "data/<db>/<table>/" */
    size_t position, field_count;
    struct sha256 *sha256; /* from its first frame until its index */
    struct hex hash;
    struct digest digest;
    uint64_t chunk_count, bytes;
    bool ended;
};

/* Threads cut frames off the input in turn, unpack them side by side, and then account for them
 * in the order in which they were cut. */
struct stream_reader {
    struct job *job;
    int descriptor;
    struct manifest preface, manifest;
    struct stream_table *tables; /* sorted by folder */
    size_t table_count;

    pthread_mutex_t input_mutex;
    struct buffer input;
    size_t consumed;
    uint64_t frames_cut;

    pthread_mutex_t turn_mutex;
    pthread_cond_t turn_changed;
    uint64_t frames_accounted;
    bool has_manifest, has_end;
    struct error failure; /* of an earlier frame */
};

bool stream_is_stream(struct text start)
{
    struct unpacker *unpacker = unpacker_new();
    struct path path;
    struct error ignored;
    bool is_stream = unpacker_peek(unpacker, start, MANIFEST_LIMIT, &path, &ignored)
                     && string_equal(path.text, LAYOUT_PREFACE);
    unpacker_free(unpacker);
    return is_stream;
}

/* Leaves the frame empty at a clean end of the input. */
static bool cut_frame(struct stream_reader *reader, struct buffer *frame, struct error *error)
{
    struct buffer *input = &reader->input;
    buffer_clear(frame);
    for (;;) {
        struct text rest = {buffer_text(input).data + reader->consumed,
                            input->size - reader->consumed};
        size_t size = 0;
        if (!member_frame_size(rest, &size, error) || !buffer_try_reserve(frame, size, error))
            return false;
        if (size) {
            buffer_add(frame, rest.data, size);
            reader->consumed += size;
            return true;
        }
        if (rest.size > member_frame_limit(CHUNK_LIMIT))
            return error_set(error, ERROR_DAMAGED, "a frame has no end");
        if (reader->consumed)
            memmove(input->data, rest.data, rest.size);
        input->size = rest.size;
        reader->consumed = 0;
        if (!file_receive(reader->job, reader->descriptor, READ_SIZE, input, "the stream", error))
            return false;
        if (input->size == rest.size)
            return !rest.size || error_set(error, ERROR_DAMAGED, "it is cut off inside a frame");
    }
}

static bool in_stream(struct error *error)
{
    return error->kind == ERROR_DAMAGED && error_context(error, "the stream is damaged");
}

static bool read_opening(struct stream_reader *reader, struct set_cursor *cursor, const char *path,
                         struct member *member, struct error *error)
{
    return cut_frame(reader, &cursor->frame, error)
           && (cursor->frame.size || error_set(error, ERROR_DAMAGED, "it ends before %s", path))
           && unpacker_open(cursor->unpacker, buffer_text(&cursor->frame), CATALOG_LIMIT, member,
                            error)
           && (string_equal(member->path.text, path)
               || error_set(error, ERROR_DAMAGED, "it lacks %s", path));
}

static int compare_folders(const void *a, const void *b)
{
    return strcmp(((const struct stream_table *)a)->folder,
                  ((const struct stream_table *)b)->folder);
}

static void list_tables(struct stream_reader *reader, const struct catalog *catalog)
{
    reader->table_count = catalog->table_count;
    reader->tables = memory_new(catalog->table_count, sizeof *reader->tables);
    for (size_t i = 0; i < catalog->table_count; i++) {
        const struct table *table = &catalog->tables[i];
        reader->tables[i] = (struct stream_table){
            .folder = memory_string(layout_member(table->database, table->name, "").text),
            .position = i,
            .field_count = rows_field_count(table)};
    }
    qsort(reader->tables, reader->table_count, sizeof *reader->tables, compare_folders);
}

struct stream_reader *stream_reader_open(struct job *job, int descriptor, struct text start,
                                         struct catalog *catalog, struct error *error)
{
    struct stream_reader *reader = memory_new(1, sizeof *reader);
    reader->job = job;
    reader->descriptor = descriptor;
    pthread_mutex_init(&reader->input_mutex, NULL);
    pthread_mutex_init(&reader->turn_mutex, NULL);
    pthread_cond_init(&reader->turn_changed, NULL);
    buffer_add_text(&reader->input, start);
    struct set_cursor cursor = {.unpacker = unpacker_new()};
    struct member member;
    bool ok = read_opening(reader, &cursor, LAYOUT_PREFACE, &member, error)
              && manifest_read(&reader->preface, member.content, error)
              && read_opening(reader, &cursor, LAYOUT_CATALOG, &member, error)
              && catalog_from_json(catalog, member.content, error);
    reader->preface.catalog.sha256 = sha256_of(buffer_text(&cursor.frame));
    set_cursor_free(&cursor);
    if (ok) {
        list_tables(reader, catalog);
        return reader;
    }
    in_stream(error);
    stream_reader_close(reader);
    return NULL;
}

void stream_reader_close(struct stream_reader *reader)
{
    if (!reader)
        return;
    for (size_t i = 0; i < reader->table_count; i++) {
        free(reader->tables[i].folder);
        if (reader->tables[i].sha256)
            sha256_finish(reader->tables[i].sha256);
    }
    free(reader->tables);
    manifest_free(&reader->preface);
    manifest_free(&reader->manifest);
    buffer_free(&reader->input);
    pthread_mutex_destroy(&reader->input_mutex);
    pthread_mutex_destroy(&reader->turn_mutex);
    pthread_cond_destroy(&reader->turn_changed);
    free(reader);
}

const struct manifest *stream_reader_manifest(const struct stream_reader *reader)
{
    return reader->has_end ? &reader->manifest : &reader->preface;
}

static struct stream_table *find_table(const struct stream_reader *reader, struct path path)
{
    char *slash = strrchr(path.text, '/');
    if (!slash)
        return NULL;
    slash[1] = '\0';
    struct stream_table wanted = {.folder = path.text};
    return bsearch(&wanted, reader->tables, reader->table_count, sizeof wanted, compare_folders);
}

/* One frame between its unpacking and its turn. */
struct arrival {
    struct text frame;
    struct member member;
    struct stream_table *table; /* NULL for the manifest and the end */
    const char *name;           /* inside the table's folder */
    uint64_t number;            /* 0 unless it is a chunk */
    struct digest digest;
};

static bool examine(const struct stream_reader *reader, struct unpacker *unpacker,
                    struct arrival *arrival, struct error *error)
{
    if (!unpacker_open(unpacker, arrival->frame, CHUNK_LIMIT, &arrival->member, error))
        return false;
    arrival->table = find_table(reader, arrival->member.path);
    if (!arrival->table)
        return true;
    arrival->name = arrival->member.path.text + strlen(arrival->table->folder);
    const char *dot = strchr(arrival->name, '.');
    if (!string_equal(dot, ".tsv"))
        return true;
    struct text digits = {arrival->name, (size_t)(dot - arrival->name)};
    return ((text_to_unsigned(digits, &arrival->number) && arrival->number)
            || error_set(error, ERROR_DAMAGED, "a chunk has no number"))
           && (rows_check(arrival->member.content, arrival->table->field_count, &arrival->digest,
                          error)
               || error_context(error, "%s", arrival->member.path.text));
}

static bool end_table(struct stream_table *table, struct text content, struct error *error)
{
    struct table_index index = {0};
    bool ok = table_index_read(&index, content, error);
    struct digest digest = table_index_digest(&index);
    if (ok && (index.chunk_count != table->chunk_count || !digest_equal(&digest, &table->digest)))
        ok = error_set(error, ERROR_DAMAGED, "the chunks do not match their index");
    table_index_free(&index);
    table->hash = sha256_finish(table->sha256);
    table->sha256 = NULL;
    table->ended = true;
    return ok || error_context(error, "%s", table->folder);
}

static bool check_manifest(struct stream_reader *reader, struct text content, struct error *error)
{
    const struct manifest *manifest = &reader->manifest;
    if (!manifest_read(&reader->manifest, content, error))
        return error_context(error, LAYOUT_MANIFEST);
    if (manifest->table_count != reader->table_count
        || !string_equal(manifest->id.text, reader->preface.id.text)
        || !string_equal(manifest->catalog.sha256.text, reader->preface.catalog.sha256.text))
        return error_set(error, ERROR_DAMAGED, "its manifest does not match its start");
    for (size_t i = 0; i < reader->table_count; i++) {
        const struct stream_table *table = &reader->tables[i];
        const struct manifest_table *entry = &manifest->tables[table->position];
        if (!table->ended || !digest_equal(&table->digest, &entry->digest)
            || table->bytes != entry->bytes
            || !string_equal(table->hash.text, entry->file.sha256.text))
            return error_set(error, ERROR_DAMAGED, "%s does not match the manifest", table->folder);
    }
    reader->has_manifest = true;
    return true;
}

/* Sets `found` if the frame is something that the caller wants to hear of. */
static bool account(struct stream_reader *reader, const struct arrival *arrival,
                    struct stream_piece *piece, bool *found, struct error *error)
{
    const char *path = arrival->member.path.text;
    struct stream_table *table = arrival->table;
    if (!arrival->frame.size) {
        *piece = (struct stream_piece){.event = STREAM_END};
        *found = true;
        return reader->has_end || error_set(error, ERROR_DAMAGED, "it is cut off before its end");
    }
    if (!*path && reader->has_manifest && !reader->has_end) {
        reader->has_end = true;
        return true;
    }
    if (string_equal(path, LAYOUT_MANIFEST) && !reader->has_manifest)
        return check_manifest(reader, arrival->member.content, error);
    if (!table || table->ended)
        return error_set(error, ERROR_DAMAGED, "%s is out of place", *path ? path : "an end mark");
    if (!table->sha256)
        table->sha256 = sha256_new();
    sha256_add(table->sha256, arrival->frame);
    *found = arrival->number || string_equal(arrival->name, LAYOUT_INDEX);
    if (!arrival->number) {
        *piece =
            (struct stream_piece){STREAM_TABLE_END, table->position, table->chunk_count, {0}, 0};
        return !*found || end_table(table, arrival->member.content, error);
    }
    *piece = (struct stream_piece){STREAM_CHUNK, table->position, arrival->number,
                                   arrival->member.content, arrival->digest.rows};
    digest_add(&table->digest, &arrival->digest);
    table->chunk_count++;
    table->bytes += piece->rows.size;
    return true;
}

static bool read_frame(struct stream_reader *reader, struct set_cursor *cursor,
                       struct stream_piece *piece, bool *found, struct error *error)
{
    pthread_mutex_lock(&reader->input_mutex);
    uint64_t turn = reader->frames_cut++;
    bool ok = cut_frame(reader, &cursor->frame, error);
    pthread_mutex_unlock(&reader->input_mutex);

    struct arrival arrival = {.frame = buffer_text(&cursor->frame)};
    ok = ok && (!arrival.frame.size || examine(reader, cursor->unpacker, &arrival, error));

    pthread_mutex_lock(&reader->turn_mutex);
    while (reader->frames_accounted != turn)
        pthread_cond_wait(&reader->turn_changed, &reader->turn_mutex);
    if (!reader->failure.kind && !(ok && account(reader, &arrival, piece, found, error))) {
        in_stream(error);
        reader->failure = *error;
    }
    ok = !reader->failure.kind;
    if (!ok)
        *error = reader->failure;
    reader->frames_accounted++;
    pthread_cond_broadcast(&reader->turn_changed);
    pthread_mutex_unlock(&reader->turn_mutex);
    return ok;
}

bool stream_reader_next(struct stream_reader *reader, struct set_cursor *cursor,
                        struct stream_piece *piece, struct error *error)
{
    if (!cursor->unpacker)
        cursor->unpacker = unpacker_new();
    for (bool found = false; !found;)
        if (!job_running(reader->job, error) || !read_frame(reader, cursor, piece, &found, error))
            return false;
    return true;
}
