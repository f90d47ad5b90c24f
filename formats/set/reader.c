#include "formats/set/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "formats/rows/rows.h"
#include "formats/set/catalog_json.h"

enum {
    HASH_BLOCK = 256 * 1024
};

static bool in_file(const struct set *set, const char *path, struct error *error)
{
    return error_context(error, error->kind == ERROR_DAMAGED ? "%s/%s is damaged" : "%s/%s",
                         set->path, path);
}

/* Follows no link, since a link could lead out of the set. */
static int open_beneath(int folder, const char *path)
{
    const char *slash = strchr(path, '/');
    if (!slash)
        return openat(folder, path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    char *name = memory_format("%.*s", (int)(slash - path), path);
    int inner = openat(folder, name, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_DIRECTORY);
    int descriptor = inner < 0 ? -1 : open_beneath(inner, slash + 1), number = errno;
    if (inner >= 0)
        close(inner);
    free(name);
    errno = number;
    return descriptor;
}

static int open_inside(const struct set *set, const char *path, uint64_t *size, struct error *error)
{
    int descriptor = open_beneath(set->folder, path), number = errno;
    struct stat status;
    if (descriptor >= 0 && fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode)) {
        *size = (uint64_t)status.st_size;
        return descriptor;
    }
    if (descriptor >= 0 || number == ELOOP || number == ENOTDIR) {
        error_set(error, ERROR_DAMAGED, "%s/%s is not a regular file inside the set", set->path,
                  path);
    } else if (number == ENOENT) {
        error_set(error, ERROR_DAMAGED, "%s/%s is missing", set->path, path);
    } else {
        error_errno(error, "cannot read %s/%s", set->path, path);
        if (number != EMFILE && number != ENFILE && number != ENOMEM)
            error->kind = ERROR_DAMAGED;
    }
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

static int open_listed(const struct set *set, const struct manifest_file *file, struct error *error)
{
    uint64_t size = 0;
    int descriptor = open_inside(set, file->path, &size, error);
    if (descriptor < 0 || size == file->size)
        return descriptor;
    close(descriptor);
    error_set(error, ERROR_DAMAGED, "it has %" PRIu64 " bytes, not %" PRIu64, size, file->size);
    in_file(set, file->path, error);
    return -1;
}

static bool read_whole(const struct set *set, const char *path, size_t limit, struct buffer *into,
                       struct error *error)
{
    uint64_t size = 0;
    int descriptor = open_inside(set, path, &size, error);
    if (descriptor < 0)
        return false;
    bool ok = size <= limit ? file_read_at(descriptor, 0, (size_t)size, into, "it", error)
                            : error_set(error, ERROR_DAMAGED, "it is larger than %zu bytes", limit);
    close(descriptor);
    return ok || in_file(set, path, error);
}

bool set_open(struct set *set, const char *path, struct error *error)
{
    *set = (struct set){.path = memory_string(path)};
    set->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (set->folder < 0) {
        error_errno(error, "cannot open the backup %s", path);
        error->kind = ERROR_DAMAGED;
        return false;
    }
    if (flock(set->folder, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return error_set(error, ERROR_DAMAGED, "%s is being written or removed", path);
    if (!read_whole(set, LAYOUT_MANIFEST, MANIFEST_LIMIT, &set->manifest_text, error))
        return error_hint(error, "without its manifest a backup is unfinished, or not snapdump's");
    return manifest_read(&set->manifest, buffer_text(&set->manifest_text), error)
           || in_file(set, LAYOUT_MANIFEST, error);
}

void set_close(struct set *set)
{
    if (set->path && set->folder >= 0)
        close(set->folder);
    free(set->path);
    manifest_free(&set->manifest);
    buffer_free(&set->manifest_text);
    *set = (struct set){0};
}

void set_cursor_free(struct set_cursor *cursor)
{
    unpacker_free(cursor->unpacker);
    buffer_free(&cursor->frame);
    *cursor = (struct set_cursor){0};
}

static bool unpack(struct set_cursor *cursor, struct text frame, size_t limit, const char *path,
                   struct text *content, struct error *error)
{
    struct member member;
    if (!cursor->unpacker)
        cursor->unpacker = unpacker_new();
    if (!unpacker_open(cursor->unpacker, frame, limit, &member, error))
        return error_context(error, "%s", path);
    *content = member.content;
    return string_equal(member.path.text, path)
           || error_set(error, ERROR_DAMAGED, "it holds %s where %s belongs", member.path.text,
                        path);
}

struct place {
    uint64_t offset, size;
    size_t limit; /* on the member's content */
};

static bool read_member(const struct set *set, struct set_cursor *cursor,
                        const struct manifest_file *file, struct place place, const char *path,
                        struct text *content, struct error *error)
{
    int descriptor = open_listed(set, file, error);
    if (descriptor < 0)
        return false;
    buffer_clear(&cursor->frame);
    bool ok =
        place.offset + place.size <= file->size && place.size <= member_frame_limit(place.limit);
    ok = (ok || error_set(error, ERROR_DAMAGED, "%s has an impossible size", path))
         && file_read_at(descriptor, place.offset, (size_t)place.size, &cursor->frame, "it", error)
         && unpack(cursor, buffer_text(&cursor->frame), place.limit, path, content, error);
    close(descriptor);
    return ok || in_file(set, file->path, error);
}

static bool check_hash(const struct manifest_file *file, struct hex found, struct error *error)
{
    return string_equal(found.text, file->sha256.text)
           || error_set(error, ERROR_DAMAGED, "its SHA-256 is not the one in the manifest");
}

bool set_read_catalog(const struct set *set, struct catalog *catalog, struct error *error)
{
    const struct manifest_file *file = &set->manifest.catalog;
    struct set_cursor cursor = {0};
    if (!read_whole(set, file->path, member_frame_limit(CATALOG_LIMIT), &cursor.frame, error)) {
        set_cursor_free(&cursor);
        return false;
    }
    struct text frame = buffer_text(&cursor.frame), content;
    bool ok = check_hash(file, sha256_of(frame), error)
              && member_frame_size(frame, &frame.size, error)
              && unpack(&cursor, frame, CATALOG_LIMIT, LAYOUT_CATALOG, &content, error)
              && catalog_from_json(catalog, content, error)
              && manifest_matches_catalog(&set->manifest, catalog, error);
    set_cursor_free(&cursor);
    return ok || in_file(set, file->path, error);
}

bool set_read_index(const struct set *set, struct set_cursor *cursor, const struct table *table,
                    struct table_index *index, struct error *error)
{
    const struct manifest_table *entry = &set->manifest.tables[table->position];
    struct place place = {entry->index_offset, entry->index_size, TABLE_INDEX_LIMIT};
    struct text content;
    if (!read_member(set, cursor, &entry->file, place,
                     layout_member(entry->database, entry->name, LAYOUT_INDEX).text, &content,
                     error))
        return false;
    if (!table_index_read(index, content, error))
        return error_context(error, LAYOUT_INDEX) || in_file(set, entry->file.path, error);
    struct digest digest = table_index_digest(index);
    return (digest_equal(&digest, &entry->digest) && table_index_bytes(index) == entry->bytes)
           || error_set(error, ERROR_DAMAGED, "its index does not add up to the manifest's totals")
           || in_file(set, entry->file.path, error);
}

bool set_read_chunk(const struct set *set, struct set_cursor *cursor, const struct table *table,
                    const struct chunk *chunk, struct text *rows, struct error *error)
{
    const struct manifest_table *entry = &set->manifest.tables[table->position];
    struct place place = {chunk->offset, chunk->stored_size, (size_t)chunk->size};
    struct path path = layout_chunk(entry->database, entry->name, chunk->number);
    if (!read_member(set, cursor, &entry->file, place, path.text, rows, error))
        return false;
    struct digest digest = {0};
    return (rows_check(*rows, rows_field_count(table), &digest, error)
            && ((rows->size == chunk->size && digest_equal(&digest, &chunk->digest))
                || error_set(error, ERROR_DAMAGED, "the rows do not match their digest")))
           || error_context(error, "%s", path.text) || in_file(set, entry->file.path, error);
}

bool set_check_file(const struct set *set, struct job *job, struct set_cursor *cursor,
                    const struct manifest_file *file, struct error *error)
{
    int descriptor = open_listed(set, file, error);
    if (descriptor < 0)
        return false;
    struct sha256 *sha256 = sha256_new();
    bool ok = true;
    for (uint64_t at = 0; ok && at < file->size; at += HASH_BLOCK) {
        buffer_clear(&cursor->frame);
        ok = job_running(job, error)
             && file_read_at(descriptor, at, (size_t)MIN_OF(file->size - at, (uint64_t)HASH_BLOCK),
                             &cursor->frame, "it", error);
        sha256_add(sha256, buffer_text(&cursor->frame));
    }
    close(descriptor);
    struct hex found = sha256_finish(sha256);
    return (ok && check_hash(file, found, error)) || in_file(set, file->path, error);
}

bool set_check_sums(const struct set *set, struct error *error)
{
    struct buffer expected = {0}, found = {0};
    manifest_write_sums(&set->manifest, buffer_text(&set->manifest_text), &expected);
    bool ok = read_whole(set, LAYOUT_SUMS, expected.size, &found, error)
              && (text_equal(buffer_text(&expected), buffer_text(&found))
                  || error_set(error, ERROR_DAMAGED, "it does not agree with " LAYOUT_MANIFEST)
                  || in_file(set, LAYOUT_SUMS, error));
    buffer_free(&expected);
    buffer_free(&found);
    return ok;
}
