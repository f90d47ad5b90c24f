/* Reads a set, believing nothing in it before it is checked. Whatever is wrong with the set is
 * ERROR_DAMAGED and names the file. Once open, a set may be read by many threads. */
#ifndef FORMATS_SET_READER_H
#define FORMATS_SET_READER_H

#include "base/job.h"
#include "formats/set/manifest.h"
#include "formats/set/member.h"
#include "formats/set/table_index.h"

struct set {
    char *path;
    int folder; /* holds a shared flock, by which others see that the set is in use */
    struct manifest manifest;
    struct buffer manifest_text;
};

/* Reads the manifest. Close the set whether or not this succeeds. */
bool set_open(struct set *set, const char *path, struct error *error);
void set_close(struct set *set);

/* One thread's buffers. Starts as {0}; what is read through it lasts until its next use. */
struct set_cursor {
    struct unpacker *unpacker;
    struct buffer frame;
};

void set_cursor_free(struct set_cursor *cursor);

/* The caller frees the catalog and the index whether or not these succeed. */
bool set_read_catalog(const struct set *set, struct catalog *catalog, struct error *error);
bool set_read_index(const struct set *set, struct set_cursor *cursor, const struct table *table,
                    struct table_index *index, struct error *error);
/* Gives the rows only if they are well formed and match the chunk's digest. */
bool set_read_chunk(const struct set *set, struct set_cursor *cursor, const struct table *table,
                    const struct chunk *chunk, struct text *rows, struct error *error);

/* Checks a file's size and SHA-256. */
bool set_check_file(const struct set *set, struct job *job, struct set_cursor *cursor,
                    const struct manifest_file *file, struct error *error);
bool set_check_sums(const struct set *set, struct error *error);

#endif
