/* Frames. The input is taken as a frame, and, to get past zstd's checksum, as a frame's content. */
#include <zstd.h>

#include "formats/set/member.h"
#include "tests/fuzz/fuzz.h"

enum {
    LIMIT = 64 * 1024
};

static void try_frame(struct text frame)
{
    struct unpacker *unpacker = unpacker_new();
    struct buffer content = {0};
    struct member member;
    struct error error;
    if (unpacker_open(unpacker, frame, LIMIT, &member, &error)) {
        size_t size = 0;
        REQUIRE(member_frame_size(frame, &size, &error) && size == frame.size);
        REQUIRE(member.content.size <= LIMIT);
        buffer_add_text(&content, member.content); /* the sanitizer watches this read */
    } else {
        REQUIRE(error.kind == ERROR_DAMAGED);
    }
    buffer_free(&content);
    unpacker_free(unpacker);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_frame((struct text){(const char *)data, size});
    ZSTD_CCtx *zstd = ZSTD_createCCtx();
    size_t room = ZSTD_compressBound(size);
    char *frame = memory_new(room, 1);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1);
    try_frame((struct text){frame, ZSTD_compress2(zstd, frame, room, data, size)});
    free(frame);
    ZSTD_freeCCtx(zstd);
    return 0;
}
