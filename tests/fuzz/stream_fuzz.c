/* Streams. The input is taken as a stream, and, to get past zstd's checksums, as parts to pack into
 * one, each ended by a NUL: the members' date, and then for each a path, a line feed and content.
 */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "formats/rows/rows.h"
#include "formats/set/stream_reader.h"
#include "tests/fuzz/fuzz.h"

/* A stream that is read to its end has handed out exactly the rows that its manifest counts. */
static void read_pieces(struct stream_reader *reader, const struct catalog *catalog)
{
    struct digest *digests = memory_new(catalog->table_count, sizeof *digests);
    struct set_cursor cursor = {0};
    struct stream_piece piece;
    struct error error = {0};
    bool ok = true;
    while ((ok = stream_reader_next(reader, &cursor, &piece, &error))
           && piece.event != STREAM_END) {
        REQUIRE(piece.position < catalog->table_count);
        REQUIRE(piece.event != STREAM_CHUNK
                || rows_check(piece.rows, rows_field_count(&catalog->tables[piece.position]),
                              &digests[piece.position], &error));
    }
    REQUIRE(ok || error.kind == ERROR_DAMAGED || error.kind == ERROR_FAILED);
    const struct manifest *manifest = stream_reader_manifest(reader);
    REQUIRE(!ok || manifest->table_count == catalog->table_count);
    for (size_t i = 0; ok && i < catalog->table_count; i++)
        REQUIRE(digest_equal(&digests[i], &manifest->tables[i].digest));
    set_cursor_free(&cursor);
    free(digests);
}

static void try_stream(struct text stream)
{
    struct error error = {0};
    int descriptor = memfd_create("stream", 0);
    REQUIRE(file_write(descriptor, stream, "the stream", &error));
    REQUIRE(lseek(descriptor, 0, SEEK_SET) == 0);
    struct job *job = job_new(NULL);
    struct catalog catalog = {0};
    struct stream_reader *reader =
        stream_reader_open(job, descriptor, text_of(""), &catalog, &error);
    REQUIRE(reader ? stream_is_stream(stream) : error.kind != ERROR_NONE);
    if (reader)
        read_pieces(reader, &catalog);
    stream_reader_close(reader);
    catalog_free(&catalog);
    job_free(job);
    close(descriptor);
}

static void pack_member(struct packer *packer, struct text member, struct buffer *stream)
{
    const char *end = memchr(member.data, '\n', member.size);
    size_t path_size = end ? (size_t)(end - member.data) : 0;
    char *path = memory_format("%.*s", (int)path_size, member.data);
    struct error error;
    struct text frame;
    if (end)
        buffer_add(packer_begin(packer), end + 1, member.size - path_size - 1);
    if (end ? packer_finish(packer, path, &frame, &error)
            : packer_end_of_archive(packer, &frame, &error))
        buffer_add_text(stream, frame);
    free(path);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum {
        MOST_MEMBERS = 32
    };
    struct text rest = {size ? (const char *)data : "", size};
    try_stream(rest);
    uint64_t date = 0;
    size_t date_size = strnlen(rest.data, rest.size);
    if (date_size == rest.size || !text_to_unsigned((struct text){rest.data, date_size}, &date))
        return 0;
    rest = (struct text){rest.data + date_size + 1, rest.size - date_size - 1};
    struct packer *packer = packer_new(1, (int64_t)(date % INT32_MAX));
    struct buffer stream = {0};
    const char *end = NULL;
    for (size_t n = 0; n < MOST_MEMBERS && (end = memchr(rest.data, '\0', rest.size)); n++) {
        size_t member_size = (size_t)(end - rest.data);
        pack_member(packer, (struct text){rest.data, member_size}, &stream);
        rest = (struct text){end + 1, rest.size - member_size - 1};
    }
    try_stream(buffer_text(&stream));
    buffer_free(&stream);
    packer_free(packer);
    return 0;
}
