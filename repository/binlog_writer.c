#include "repository/binlog_writer.h"

#include <fcntl.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zstd.h>

#include "base/file.h"

enum {
    LEVEL = 3,
    OUTPUT_SIZE = 256 * 1024
};

struct binlog_writer {
    struct binlog_file *file;
    char *path;
    int descriptor;
    ZSTD_CCtx *zstd;
    EVP_MD_CTX *sha256; /* of all that is stored, and read at each commit */
    uint64_t stored_bytes, end;
    struct buffer last_event;
    char output[OUTPUT_SIZE];
};

static bool hash_piece(void *context, struct text piece, bool *enough, struct error *error)
{
    *enough = false;
    return EVP_DigestUpdate(context, piece.data, piece.size)
           || error_set(error, ERROR_FAILED, "cannot compute SHA-256");
}

static struct hex hash_so_far(const struct binlog_writer *writer)
{
    unsigned char sum[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    EVP_MD_CTX *copy = EVP_MD_CTX_new();
    if (!copy || !EVP_MD_CTX_copy_ex(copy, writer->sha256) || !EVP_DigestFinal_ex(copy, sum, &size))
        memory_exhausted();
    EVP_MD_CTX_free(copy);
    struct buffer digits = {0};
    struct hex hex = {{0}};
    buffer_add_hex(&digits, (struct text){(const char *)sum, size});
    memcpy(hex.text, digits.data, sizeof hex.text - 1);
    buffer_free(&digits);
    return hex;
}

static bool compress(struct binlog_writer *writer, struct text bytes, ZSTD_EndDirective directive,
                     struct error *error)
{
    ZSTD_inBuffer in = {bytes.data, bytes.size, 0};
    for (size_t left = 1; in.pos < in.size || (directive == ZSTD_e_end && left);) {
        ZSTD_outBuffer out = {writer->output, sizeof writer->output, 0};
        left = ZSTD_compressStream2(writer->zstd, &out, &in, directive);
        if (ZSTD_isError(left))
            return error_set(error, ERROR_FAILED, "cannot compress: %s", ZSTD_getErrorName(left));
        struct text piece = {writer->output, out.pos};
        bool enough = false;
        if (!file_write(writer->descriptor, piece, writer->path, error)
            || !hash_piece(writer->sha256, piece, &enough, error))
            return false;
        writer->stored_bytes += piece.size;
    }
    return true;
}

/* The index comes first, so that data without one is always a sign of damage. */
static bool prepare(struct binlog_writer *writer, struct job *job, struct error *error)
{
    struct binlog_file *file = writer->file;
    if (file->end) {
        if (!binlog_file_read(job, file, hash_piece, writer->sha256, error)
            || !binlog_file_check_hash(file, hash_so_far(writer), error))
            return false;
    } else {
        file->end = BINLOG_START;
        file->sha256 = hash_so_far(writer);
        if (!binlog_file_write_index(file, error))
            return false;
    }
    writer->stored_bytes = file->stored_bytes;
    writer->end = file->end;
    writer->descriptor =
        open(writer->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0600);
    return (writer->descriptor >= 0
            && ftruncate(writer->descriptor, (off_t)file->stored_bytes) == 0)
           || error_errno(error, "cannot write %s", writer->path);
}

struct binlog_writer *binlog_writer_open(struct job *job, struct binlog_file *file,
                                         struct error *error)
{
    struct binlog_writer *writer = memory_new(1, sizeof *writer);
    writer->file = file;
    writer->path = memory_format("%s.zst", file->path);
    writer->descriptor = -1;
    writer->zstd = ZSTD_createCCtx();
    writer->sha256 = EVP_MD_CTX_new();
    if (!writer->zstd || !writer->sha256 || !EVP_DigestInit_ex(writer->sha256, EVP_sha256(), NULL))
        memory_exhausted();
    ZSTD_CCtx_setParameter(writer->zstd, ZSTD_c_compressionLevel, LEVEL);
    ZSTD_CCtx_setParameter(writer->zstd, ZSTD_c_checksumFlag, 1);
    if (prepare(writer, job, error))
        return writer;
    binlog_writer_close(writer);
    return NULL;
}

void binlog_writer_close(struct binlog_writer *writer)
{
    if (!writer)
        return;
    if (writer->descriptor >= 0) {
        /* So that `zstd -d` reads it. If this fails, the index still says what counts. */
        if (writer->stored_bytes == writer->file->stored_bytes
            || ftruncate(writer->descriptor, (off_t)writer->file->stored_bytes) == 0)
            fsync(writer->descriptor);
        close(writer->descriptor);
    }
    ZSTD_freeCCtx(writer->zstd);
    EVP_MD_CTX_free(writer->sha256);
    buffer_free(&writer->last_event);
    free(writer->path);
    free(writer);
}

bool binlog_writer_add(struct binlog_writer *writer, struct text event, struct error *error)
{
    if (writer->end == BINLOG_START
        && !compress(writer, text_of(BINLOG_MAGIC), ZSTD_e_continue, error))
        return false;
    writer->end += event.size;
    buffer_clear(&writer->last_event);
    buffer_add_text(&writer->last_event, event);
    return compress(writer, event, ZSTD_e_continue, error);
}

uint64_t binlog_writer_pending(const struct binlog_writer *writer)
{
    return writer->end - writer->file->end;
}

bool binlog_writer_commit(struct binlog_writer *writer, struct error *error)
{
    struct binlog_file *file = writer->file;
    if (binlog_writer_pending(writer)) {
        if (!compress(writer, text_of(""), ZSTD_e_end, error)
            || !file_flush(writer->descriptor, writer->path, error))
            return false;
        file->end = writer->end;
        file->last_event = writer->end - writer->last_event.size;
        file->last_event_hash = short_hash(buffer_text(&writer->last_event));
        file->stored_bytes = writer->stored_bytes;
        file->sha256 = hash_so_far(writer);
    }
    return binlog_file_write_index(file, error);
}
