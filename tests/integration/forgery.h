/* Makes false sets whose checksums are all right, as an attacker would. It belongs to the scope. */
#ifndef TESTS_INTEGRATION_FORGERY_H
#define TESTS_INTEGRATION_FORGERY_H

#include "formats/set/reader.h"
#include "tests/harness/harness.h"

/* A copy of a set with one table. Change these, then call the functions below. */
struct forgery {
    const char *path;
    struct set set;
    struct catalog catalog;
    struct table_index index;
};

struct forgery *forgery_open(const char *set);
/* Rewrites the table's archive as this frame for its one chunk, and the index. */
void forgery_write_archive(struct forgery *forgery, struct text chunk_frame);
/* The same with a frame in the place of the index. */
void forgery_write_index(struct forgery *forgery, struct text frame);
void forgery_write_catalog(struct forgery *forgery, struct text frame);
/* Writes the manifest and SHA256SUMS, and gives the set's path. */
const char *forgery_seal(struct forgery *forgery);

/* A true frame. */
struct text frame_of(const char *path, struct text content);
/* A few bytes that claim `claimed` and expand to `size`: a tar header for the claim if there is a
 * path, and then zeros. The checksum is wrong, but comes last. */
struct text frame_of_zeros(const char *path, uint64_t claimed, uint64_t size);

#endif
