/* Reads a stream once, from many threads, in bounded memory. Whatever is wrong with the stream,
 * an early end included, is ERROR_DAMAGED. */
#ifndef FORMATS_SET_STREAM_READER_H
#define FORMATS_SET_STREAM_READER_H

#include "formats/set/reader.h"

struct stream_reader;

/* Whether input that starts with these bytes is a stream. 128 KiB are always enough to tell. */
bool stream_is_stream(struct text start);

/* Reads the preface, and the catalog into `catalog`, which is the caller's to change and free.
 * `start` is what was already read from the descriptor. NULL on failure. */
struct stream_reader *stream_reader_open(struct job *job, int descriptor, struct text start,
                                         struct catalog *catalog, struct error *error);
void stream_reader_close(struct stream_reader *reader);
/* The preface, which lacks tables; after STREAM_END, the manifest. */
const struct manifest *stream_reader_manifest(const struct stream_reader *reader);

enum stream_event {
    STREAM_CHUNK,     /* well-formed rows that match their frame's checksum */
    STREAM_TABLE_END, /* all of the table's chunks were handed out, and match its index */
    STREAM_END,       /* all is read, and matches the manifest; every thread gets this */
};

struct stream_piece {
    enum stream_event event;
    size_t position;    /* of the table */
    uint64_t number;    /* of the chunk; at a table's end, how many it has */
    struct text rows;   /* in the cursor */
    uint64_t row_count; /* of the chunk */
};

bool stream_reader_next(struct stream_reader *reader, struct set_cursor *cursor,
                        struct stream_piece *piece, struct error *error);

#endif
