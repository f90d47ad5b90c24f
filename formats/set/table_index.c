#include "formats/set/table_index.h"

#include <stdlib.h>

#include "formats/set/document.h"

void table_index_add(struct table_index *index, const struct chunk *chunk)
{
    struct chunk *copy = ARRAY_ADD(index->chunks, index->chunk_count);
    *copy = *chunk;
    copy->first_key = text_copy(&index->arena, chunk->first_key);
    copy->last_key = text_copy(&index->arena, chunk->last_key);
}

struct digest table_index_digest(const struct table_index *index)
{
    struct digest digest = {0};
    for (size_t i = 0; i < index->chunk_count; i++)
        digest_add(&digest, &index->chunks[i].digest);
    return digest;
}

uint64_t table_index_bytes(const struct table_index *index)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < index->chunk_count; i++)
        bytes += index->chunks[i].size;
    return bytes;
}

void table_index_write(const struct table_index *index, struct buffer *out)
{
    document_begin(out, json_object());
    document_begin_list(out, "chunks");
    for (size_t i = 0; i < index->chunk_count; i++) {
        const struct chunk *chunk = &index->chunks[i];
        document_add(
            out,
            json_pack("{so so so so so ss so so}", "number", document_number(chunk->number),
                      "offset", document_number(chunk->offset), "stored_size",
                      document_number(chunk->stored_size), "size", document_number(chunk->size),
                      "rows", document_number(chunk->digest.rows), "digest",
                      digest_to_hex(&chunk->digest).text, "first_key",
                      document_text(chunk->first_key), "last_key", document_text(chunk->last_key)));
    }
    document_end_list(out);
    document_end(out);
}

static void read_chunk(void *context, struct fields *fields)
{
    struct table_index *index = context;
    struct chunk *chunk = ARRAY_ADD(index->chunks, index->chunk_count);
    chunk->number = fields_number(fields, "number");
    chunk->offset = fields_number(fields, "offset");
    chunk->stored_size = fields_number(fields, "stored_size");
    chunk->size = fields_number(fields, "size");
    chunk->digest.rows = fields_number(fields, "rows");
    chunk->first_key = fields_text(fields, "first_key");
    chunk->last_key = fields_text(fields, "last_key");
    fields_require(fields, "digest",
                   digest_from_hex(&chunk->digest, fields_string(fields, "digest")));
    fields_require(fields, "size", chunk->size <= CHUNK_LIMIT);
    fields_require(fields, "rows", chunk->digest.rows > 0 && chunk->digest.rows <= chunk->size);
}

static bool check_numbers(const struct table_index *index, struct error *error)
{
    bool *seen = memory_new(index->chunk_count, sizeof *seen);
    bool ok = true;
    for (size_t i = 0; ok && i < index->chunk_count; i++) {
        uint64_t number = index->chunks[i].number;
        ok = number >= 1 && number <= index->chunk_count && !seen[number - 1];
        if (ok)
            seen[number - 1] = true;
    }
    free(seen);
    return ok || error_set(error, ERROR_DAMAGED, "its chunks are not numbered from 1 without gaps");
}

bool table_index_read(struct table_index *index, struct text text, struct error *error)
{
    static const struct document_list lists[] = {{"chunks", read_chunk}};
    json_t *rest = document_read(text, lists, COUNT_OF(lists), &index->arena, index, error);
    bool ok = rest && check_numbers(index, error);
    json_decref(rest);
    return ok;
}

void table_index_free(struct table_index *index)
{
    free(index->chunks);
    arena_free(&index->arena);
    *index = (struct table_index){0};
}
