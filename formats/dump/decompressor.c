#include "formats/dump/decompressor.h"

#include <stdlib.h>
#include <string.h>

#include <archive.h>
#include <zlib.h>

#include "base/file.h"

enum {
    BLOCK_SIZE = 256 * 1024
};

struct decompressor {
    struct job *job;
    int descriptor;
    struct buffer block;
    bool block_is_new, ended;
    const char *format; /* NULL if the file is plain */
    int (*enable_filter)(struct archive *archive);
    struct archive *archive;
    struct error failure; /* of a read inside libarchive */
    z_stream gzip;
    bool gzip_open, inside_member;
};

/* libarchive does not check gzip's CRC, so that format alone goes through zlib. */
static const struct {
    const char *name;
    struct text magic;
    int (*enable_filter)(struct archive *archive);
} formats[] = {
    {"gzip", {"\x1f\x8b", 2}, NULL},
    {"xz", {"\3757zXZ", 5}, archive_read_support_filter_xz},
    {"bzip2", {"BZh", 3}, archive_read_support_filter_bzip2},
    {"zstd", {"\x28\xb5\x2f\xfd", 4}, archive_read_support_filter_zstd},
    {"zstd", {"\x50\x2a\x4d\x18", 4}, archive_read_support_filter_zstd}, /* as pzstd begins */
};

struct decompressor *decompressor_new(struct job *job, int descriptor, struct text start)
{
    struct decompressor *file = memory_new(1, sizeof *file);
    file->job = job;
    file->descriptor = descriptor;
    file->block_is_new = start.size;
    buffer_add_text(&file->block, start);
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (text_equal((struct text){start.data, MIN_OF(start.size, formats[i].magic.size)},
                       formats[i].magic)) {
            file->format = formats[i].name;
            file->enable_filter = formats[i].enable_filter;
        }
    return file;
}

void decompressor_free(struct decompressor *file)
{
    if (!file)
        return;
    if (file->gzip_open)
        inflateEnd(&file->gzip);
    archive_read_free(file->archive);
    buffer_free(&file->block);
    free(file);
}

static bool next_block(struct decompressor *file, struct error *error)
{
    if (!file->block_is_new) {
        buffer_clear(&file->block);
        if (!file_receive(file->job, file->descriptor, BLOCK_SIZE, &file->block, "it", error))
            return false;
    }
    file->block_is_new = false;
    job_advance(file->job, file->block.size);
    return true;
}

static bool damaged(const struct decompressor *file, const char *cause, struct error *error)
{
    return error_set(error, ERROR_DAMAGED, "its %s data is damaged or cut off: %s", file->format,
                     cause ? cause : "it cannot be unpacked");
}

static bool read_gzip(struct decompressor *file, struct buffer *into, struct error *error)
{
    enum {
        GZIP_ONLY = 16
    };
    z_stream *gzip = &file->gzip;
    if (!file->gzip_open && inflateInit2(gzip, MAX_WBITS + GZIP_ONLY) != Z_OK)
        memory_exhausted();
    file->gzip_open = true;
    gzip->next_out = (Bytef *)into->data + into->size;
    gzip->avail_out = BLOCK_SIZE;
    while (gzip->avail_out == BLOCK_SIZE) {
        if (!gzip->avail_in) {
            if (!next_block(file, error))
                return false;
            gzip->next_in = (Bytef *)file->block.data;
            gzip->avail_in = (uInt)file->block.size;
        }
        if (!gzip->avail_in && !file->inside_member)
            break;
        int status = inflate(gzip, Z_NO_FLUSH);
        file->inside_member = status != Z_STREAM_END;
        if (status == Z_STREAM_END)
            inflateReset(gzip); /* another member may follow */
        else if (status != Z_OK)
            return damaged(file, status == Z_BUF_ERROR ? "it ends early" : gzip->msg, error);
    }
    into->size += BLOCK_SIZE - gzip->avail_out;
    return true;
}

static la_ssize_t supply_block(struct archive *archive, void *context, const void **data)
{
    (void)archive;
    struct decompressor *file = context;
    if (!next_block(file, &file->failure))
        return ARCHIVE_FATAL;
    *data = file->block.data;
    return (la_ssize_t)file->block.size;
}

static bool archive_failed(const struct decompressor *file, struct error *error)
{
    *error = file->failure;
    return !error->kind && damaged(file, archive_error_string(file->archive), error);
}

static bool open_archive(struct decompressor *file, struct error *error)
{
    struct archive_entry *entry = NULL;
    file->archive = archive_read_new();
    if (!file->archive)
        memory_exhausted();
    /* A mere warning means that it would run a program. */
    if (file->enable_filter(file->archive) != ARCHIVE_OK) {
        error_set(error, ERROR_FAILED, "this system's libarchive cannot read %s", file->format);
        return error_hint(error, "unpack it into a pipe, and restore from -");
    }
    archive_read_support_format_raw(file->archive);
    if (archive_read_open(file->archive, file, NULL, supply_block, NULL) != ARCHIVE_OK
        || archive_read_next_header(file->archive, &entry) != ARCHIVE_OK)
        return archive_failed(file, error);
    return archive_filter_count(file->archive) > 1 || damaged(file, "its header is wrong", error);
}

static bool read_archive(struct decompressor *file, struct buffer *into, struct error *error)
{
    if (!file->archive && !open_archive(file, error))
        return false;
    la_ssize_t size = archive_read_data(file->archive, into->data + into->size, BLOCK_SIZE);
    if (size < 0)
        return archive_failed(file, error);
    into->size += (size_t)size;
    return true;
}

static bool read_plain(struct decompressor *file, struct buffer *into, struct error *error)
{
    if (!next_block(file, error))
        return false;
    buffer_add_text(into, buffer_text(&file->block));
    return true;
}

bool decompressor_read(struct decompressor *file, struct buffer *into, struct error *error)
{
    size_t before = into->size;
    if (file->ended)
        return true;
    bool ok = job_running(file->job, error) && buffer_try_reserve(into, BLOCK_SIZE, error)
              && (!file->format         ? read_plain
                  : file->enable_filter ? read_archive
                                        : read_gzip)(file, into, error);
    file->ended = into->size == before;
    return ok;
}
