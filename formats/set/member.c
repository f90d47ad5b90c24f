#include "formats/set/member.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

enum {
    TAR_BLOCK = 512,
    TAR_END_SIZE = 2 * TAR_BLOCK,
    LARGEST_BELIEVED = 32 * 1024 * 1024,
    REHEARSAL_BLOCK = 128 * 1024
};

struct packer {
    ZSTD_CCtx *zstd;
    struct archive *tar;
    struct archive_entry *entry;
    struct buffer member, frame;
    size_t written; /* how much of the member libarchive has given so far */
};

struct unpacker {
    ZSTD_DCtx *zstd;
    struct buffer member;
};

static size_t padded(size_t size)
{
    return (size + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
}

/* Without blocking, libarchive hands the content back by its address, and it is already there. */
static la_ssize_t place(struct archive *tar, void *context, const void *data, size_t size)
{
    (void)tar;
    struct packer *packer = context;
    if (packer->written + size > packer->member.size)
        return -1;
    if (data != packer->member.data + packer->written)
        memmove(packer->member.data + packer->written, data, size);
    packer->written += size;
    return (la_ssize_t)size;
}

struct packer *packer_new(int level, int64_t time)
{
    struct packer *packer = memory_new(1, sizeof *packer);
    packer->zstd = ZSTD_createCCtx();
    packer->tar = archive_write_new();
    packer->entry = archive_entry_new();
    if (!packer->zstd || !packer->tar || !packer->entry)
        memory_exhausted();
    ZSTD_CCtx_setParameter(packer->zstd, ZSTD_c_compressionLevel, level);
    ZSTD_CCtx_setParameter(packer->zstd, ZSTD_c_checksumFlag, 1);
    /* A table that fits the first cache is faster, and on rows it loses nothing. */
    if (level == 1)
        ZSTD_CCtx_setParameter(packer->zstd, ZSTD_c_hashLog, 12);
    archive_write_set_format_ustar(packer->tar);
    archive_write_set_bytes_per_block(packer->tar, 0);
    archive_write_open(packer->tar, packer, NULL, place, NULL);
    archive_entry_set_mode(packer->entry, AE_IFREG | 0600);
    archive_entry_set_mtime(packer->entry, (time_t)time, 0);
    return packer;
}

void packer_free(struct packer *packer)
{
    if (!packer)
        return;
    packer->written = 0;
    packer->member.size = 0;
    buffer_reserve(&packer->member, TAR_END_SIZE);
    packer->member.size = TAR_END_SIZE; /* libarchive ends its archive when it is freed */
    archive_write_free(packer->tar);
    archive_entry_free(packer->entry);
    ZSTD_freeCCtx(packer->zstd);
    buffer_free(&packer->member);
    buffer_free(&packer->frame);
    free(packer);
}

struct buffer *packer_begin(struct packer *packer)
{
    buffer_clear(&packer->member);
    buffer_reserve(&packer->member, MEMBER_HEADER_SIZE);
    packer->member.size = MEMBER_HEADER_SIZE;
    return &packer->member;
}

struct text packer_content(const struct packer *packer)
{
    return (struct text){packer->member.data + MEMBER_HEADER_SIZE,
                         packer->member.size - MEMBER_HEADER_SIZE};
}

static bool compress(struct packer *packer, struct text data, struct text *frame,
                     struct error *error)
{
    size_t room = ZSTD_compressBound(data.size);
    if (!buffer_try_reserve(&packer->frame, room, error))
        return false;
    size_t size = ZSTD_compress2(packer->zstd, packer->frame.data, room, data.data, data.size);
    if (ZSTD_isError(size))
        return error_set(error, ERROR_FAILED, "cannot compress: %s", ZSTD_getErrorName(size));
    *frame = (struct text){packer->frame.data, size};
    return true;
}

bool packer_finish(struct packer *packer, const char *path, struct text *frame, struct error *error)
{
    buffer_reserve(&packer->member, TAR_BLOCK);
    struct text content = packer_content(packer);
    packer->member.size = padded(packer->member.size);
    packer->written = 0;
    archive_entry_set_pathname(packer->entry, path);
    archive_entry_set_size(packer->entry, (la_int64_t)content.size);
    bool ok = archive_write_header(packer->tar, packer->entry) == ARCHIVE_OK
              && packer->written == MEMBER_HEADER_SIZE;
    for (size_t done = 0; ok && done < content.size;) {
        la_ssize_t size = archive_write_data(packer->tar, content.data + done, content.size - done);
        ok = size > 0;
        done += (size_t)size;
    }
    if (!ok || archive_write_finish_entry(packer->tar) != ARCHIVE_OK
        || packer->written != packer->member.size)
        return error_set(error, ERROR_FAILED, "cannot make a tar member of %s", path);
    return compress(packer, buffer_text(&packer->member), frame, error);
}

static const char end_blocks[TAR_END_SIZE];

bool packer_end_of_archive(struct packer *packer, struct text *frame, struct error *error)
{
    return compress(packer, (struct text){end_blocks, sizeof end_blocks}, frame, error);
}

struct unpacker *unpacker_new(void)
{
    struct unpacker *unpacker = memory_new(1, sizeof *unpacker);
    unpacker->zstd = ZSTD_createDCtx();
    if (!unpacker->zstd)
        memory_exhausted();
    return unpacker;
}

void unpacker_free(struct unpacker *unpacker)
{
    if (!unpacker)
        return;
    ZSTD_freeDCtx(unpacker->zstd);
    buffer_free(&unpacker->member);
    free(unpacker);
}

static bool starts_frame(struct text data)
{
    enum {
        DESCRIPTOR = 4,
        CHECKSUM_FLAG = 4
    };
    return data.size > DESCRIPTOR && memcmp(data.data, "\x28\xb5\x2f\xfd", DESCRIPTOR) == 0
           && (data.data[DESCRIPTOR] & CHECKSUM_FLAG);
}

bool member_frame_size(struct text data, size_t *size, struct error *error)
{
    *size = 0;
    if (data.size < 5)
        return true;
    if (!starts_frame(data))
        return error_set(error, ERROR_DAMAGED, "no zstd frame with a checksum starts here");
    size_t found = ZSTD_findFrameCompressedSize(data.data, data.size);
    if (!ZSTD_isError(found))
        *size = found;
    else if (ZSTD_getErrorCode(found) != ZSTD_error_srcSize_wrong)
        return error_set(error, ERROR_DAMAGED, "a bad zstd frame: %s", ZSTD_getErrorName(found));
    return true;
}

size_t member_frame_limit(size_t content_size)
{
    return ZSTD_compressBound(MEMBER_HEADER_SIZE + padded(content_size) + TAR_END_SIZE);
}

/* `start` holds the first block of a member that is `size` bytes long with its padding. */
static bool read_header(struct text start, size_t size, size_t limit, struct member *member,
                        struct error *error)
{
    struct archive *tar = archive_read_new();
    struct archive_entry *entry = NULL;
    if (!tar)
        memory_exhausted();
    archive_read_support_format_tar(tar);
    bool ok = start.size >= MEMBER_HEADER_SIZE
              && archive_read_open_memory(tar, start.data, MEMBER_HEADER_SIZE) == ARCHIVE_OK
              && archive_read_next_header(tar, &entry) == ARCHIVE_OK
              && archive_entry_filetype(entry) == AE_IFREG && archive_entry_pathname(entry)
              && *archive_entry_pathname(entry) && (uint64_t)archive_entry_size(entry) <= limit
              && MEMBER_HEADER_SIZE + padded((size_t)archive_entry_size(entry)) == size;
    if (ok) {
        snprintf(member->path.text, sizeof member->path.text, "%s", archive_entry_pathname(entry));
        member->content =
            (struct text){start.data + MEMBER_HEADER_SIZE, (size_t)archive_entry_size(entry)};
    }
    archive_read_free(tar);
    return ok || error_set(error, ERROR_DAMAGED, "a frame does not hold one tar member");
}

static bool zstd_ok(size_t result, struct error *error)
{
    if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation)
        return error_set(error, ERROR_FAILED, "there is not enough memory to decompress it");
    return !ZSTD_isError(result)
           || error_set(error, ERROR_DAMAGED, "a bad zstd frame: %s", ZSTD_getErrorName(result));
}

/* Decodes a frame into one small block over and over, so that a size that is false, or is not that
 * of a member, is found before memory is spent on it. */
static bool rehearse(struct unpacker *unpacker, struct text frame, size_t size, size_t limit,
                     struct error *error)
{
    struct buffer *block = &unpacker->member;
    struct member unused;
    buffer_reserve(block, REHEARSAL_BLOCK);
    ZSTD_DCtx_reset(unpacker->zstd, ZSTD_reset_session_only);
    ZSTD_inBuffer in = {frame.data, frame.size, 0};
    size_t done = 0;
    for (size_t wanted = 1; wanted;) {
        ZSTD_outBuffer out = {block->data, REHEARSAL_BLOCK, 0};
        wanted = ZSTD_decompressStream(unpacker->zstd, &out, &in);
        if (!zstd_ok(wanted, error)
            || (!done
                && !read_header((struct text){block->data, out.pos}, size, limit, &unused, error)))
            return false;
        done += out.pos;
        if (done > size)
            break;
    }
    return done == size || error_set(error, ERROR_DAMAGED, "a zstd frame gives a false size");
}

static bool decompress(struct unpacker *unpacker, struct text frame, size_t limit,
                       struct error *error)
{
    size_t frame_size = 0;
    if (!member_frame_size(frame, &frame_size, error))
        return false;
    if (!frame_size || frame_size != frame.size)
        return error_set(error, ERROR_DAMAGED, "a zstd frame has the wrong length");
    unsigned long long size = ZSTD_getFrameContentSize(frame.data, frame.size);
    if (size > MAX_OF(MEMBER_HEADER_SIZE + padded(limit), (size_t)TAR_END_SIZE))
        return error_set(error, ERROR_DAMAGED, "a member claims more than %zu bytes", limit);
    struct buffer *member = &unpacker->member;
    buffer_clear(member);
    if ((size > LARGEST_BELIEVED && !rehearse(unpacker, frame, (size_t)size, limit, error))
        || !buffer_try_reserve(member, (size_t)size, error))
        return false;
    size_t got =
        ZSTD_decompressDCtx(unpacker->zstd, member->data, (size_t)size, frame.data, frame.size);
    if (!zstd_ok(got, error))
        return false;
    member->size = got;
    return true;
}

bool unpacker_peek(struct unpacker *unpacker, struct text start, size_t limit, struct path *path,
                   struct error *error)
{
    struct member member;
    size_t size = 0;
    if (!member_frame_size(start, &size, error))
        return false;
    char header[MEMBER_HEADER_SIZE];
    ZSTD_inBuffer in = {start.data, start.size, 0};
    ZSTD_outBuffer out = {header, sizeof header, 0};
    ZSTD_DCtx_reset(unpacker->zstd, ZSTD_reset_session_only);
    bool ok = size ? unpacker_open(unpacker, (struct text){start.data, size}, limit, &member, error)
                   : zstd_ok(ZSTD_decompressStream(unpacker->zstd, &out, &in), error)
                         && read_header((struct text){header, out.pos},
                                        (size_t)ZSTD_getFrameContentSize(start.data, start.size),
                                        limit, &member, error);
    if (ok)
        *path = member.path;
    return ok;
}

bool unpacker_open(struct unpacker *unpacker, struct text frame, size_t limit,
                   struct member *member, struct error *error)
{
    *member = (struct member){.content = {"", 0}};
    if (!decompress(unpacker, frame, limit, error))
        return false;
    struct text data = buffer_text(&unpacker->member);
    return text_equal(data, (struct text){end_blocks, sizeof end_blocks})
           || read_header(data, data.size, limit, member, error);
}
