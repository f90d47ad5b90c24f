/* One tar member as one independent zstd frame, the unit of every archive and stream. A packer or
 * unpacker belongs to one thread, and owns what it gives out until its next use. */
#ifndef FORMATS_SET_MEMBER_H
#define FORMATS_SET_MEMBER_H

#include "base/buffer.h"
#include "formats/set/layout.h"

enum {
    MEMBER_HEADER_SIZE = 512
};

struct packer;

/* Members get `time`, in seconds since 1970, as their date. */
struct packer *packer_new(int level, int64_t time);
void packer_free(struct packer *packer);

/* Starts a member, and gives the buffer to which its content is added. The buffer already holds
 * MEMBER_HEADER_SIZE bytes, where the header will go, so the content is never copied. */
struct buffer *packer_begin(struct packer *packer);
struct text packer_content(const struct packer *packer);
bool packer_finish(struct packer *packer, const char *path, struct text *frame,
                   struct error *error);
/* The frame with the two empty blocks that end a tar archive. */
bool packer_end_of_archive(struct packer *packer, struct text *frame, struct error *error);

struct member {
    struct path path; /* empty for the end of an archive */
    struct text content;
};

struct unpacker;

struct unpacker *unpacker_new(void);
void unpacker_free(struct unpacker *unpacker);

/* `frame` must be exactly one frame, with a checksum, that holds exactly one member of at most
 * `limit` bytes. Anything else is ERROR_DAMAGED. */
bool unpacker_open(struct unpacker *unpacker, struct text frame, size_t limit,
                   struct member *member, struct error *error);
/* The path of the member with which `start` begins. Its frame may go on beyond that. */
bool unpacker_peek(struct unpacker *unpacker, struct text start, size_t limit, struct path *path,
                   struct error *error);

/* The size of the frame at the start of `data`, or 0 if it does not end there. */
bool member_frame_size(struct text data, size_t *size, struct error *error);
/* The largest that the frame of a member of that size can be. */
size_t member_frame_limit(size_t content_size);

#endif
