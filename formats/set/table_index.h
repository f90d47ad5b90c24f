/* index.json: a table's chunks in key order. An index owns its chunks and their keys, and starts
 * as {0}. docs/format.md describes it. */
#ifndef FORMATS_SET_TABLE_INDEX_H
#define FORMATS_SET_TABLE_INDEX_H

#include "base/buffer.h"
#include "formats/rows/digest.h"

enum {
    TABLE_INDEX_LIMIT = 128 * 1024 * 1024
};
/* A row of 1 GiB, the most that a server sends, with every byte escaped, after a full chunk. */
#define CHUNK_LIMIT ((size_t)2304 * 1024 * 1024)

struct chunk {
    uint64_t number;              /* in its member's name; from 1, in the order written */
    uint64_t offset, stored_size; /* of its frame in the table's archive */
    uint64_t size;                /* of its rows */
    struct digest digest;
    struct text first_key, last_key; /* as rows_extract_key gives them; NULL data without a key */
};

struct table_index {
    struct arena arena;
    struct chunk *chunks;
    size_t chunk_count;
};

/* Copies the chunk and its keys. */
void table_index_add(struct table_index *index, const struct chunk *chunk);
struct digest table_index_digest(const struct table_index *index);
uint64_t table_index_bytes(const struct table_index *index);

void table_index_write(const struct table_index *index, struct buffer *out);
/* Anything wrong is ERROR_DAMAGED. Free the index whether or not this succeeds. */
bool table_index_read(struct table_index *index, struct text text, struct error *error);
void table_index_free(struct table_index *index);

#endif
