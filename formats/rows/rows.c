#include "formats/rows/rows.h"

#include <inttypes.h>
#include <string.h>

#include "formats/rows/special_bytes.h"

/* The letter that follows the backslash for each special byte. */
static const char escape_letters[256] = {['\0'] = '0', ['\t'] = 't', ['\n'] = 'n', ['\\'] = '\\'};

static inline char *escape_bytewise(char *out, const char *in, const char *end)
{
    for (; in < end; in++) {
        char letter = escape_letters[(unsigned char)*in];
        if (__builtin_expect(letter, 0)) {
            *out++ = '\\';
            *out++ = letter;
        } else {
            *out++ = *in;
        }
    }
    return out;
}

/* Two pieces that overlap cover any size from one piece to two, with no loop. */
static inline bool copy_if_plain(char *out, const char *in, size_t size, size_t piece)
{
    uint64_t head = UINT64_MAX, tail = UINT64_MAX;
    memcpy(&head, in, piece);
    memcpy(&tail, in + size - piece, piece);
    memcpy(out, &head, piece);
    memcpy(out + size - piece, &tail, piece);
    return !special_bytes_in_words(head, tail);
}

/* Copies whole blocks, and may write up to one block past its result. */
static inline char *escape(char *out, const char *in, size_t size)
{
    const char *end = in + size;
    if (size < SPECIAL_BLOCK) {
        bool plain = size >= 8 ? copy_if_plain(out, in, size, 8)
                               : size >= 4 && copy_if_plain(out, in, size, 4);
        return plain ? out + size : escape_bytewise(out, in, end);
    }
    while (end - in >= SPECIAL_BLOCK) {
        unsigned mask = special_bytes(in);
        memcpy(out, in, SPECIAL_BLOCK);
        if (!mask) {
            in += SPECIAL_BLOCK;
            out += SPECIAL_BLOCK;
            continue;
        }
        int plain = __builtin_ctz(mask);
        out[plain] = '\\';
        out[plain + 1] = escape_letters[(unsigned char)in[plain]];
        in += plain + 1;
        out += plain + 2;
    }
    /* If the last block is plain, the part of it that is already copied was copied unchanged. */
    if (special_bytes(end - SPECIAL_BLOCK))
        return escape_bytewise(out, in, end);
    out += end - in;
    memcpy(out - SPECIAL_BLOCK, end - SPECIAL_BLOCK, SPECIAL_BLOCK);
    return out;
}

void rows_encode(struct buffer *rows, const struct text *fields, size_t count)
{
    size_t most = SPECIAL_BLOCK;
    for (size_t i = 0; i < count; i++)
        most += fields[i].size * 2 + 3;
    if (rows->capacity - rows->size <= most)
        buffer_reserve(rows, most);
    char *out = rows->data + rows->size;
    for (size_t i = 0; i < count; i++) {
        if (fields[i].data) {
            out = escape(out, fields[i].data, fields[i].size);
        } else {
            *out++ = '\\';
            *out++ = 'N';
        }
        *out++ = '\t';
    }
    out[-1] = '\n';
    rows->size = (size_t)(out - rows->data);
}

/* The rows end in a line feed, so the bytes looked at here exist. */
static bool is_escape(const char *backslash, const char *field)
{
    char letter = backslash[1];
    if (letter == 'N')
        return backslash == field && (backslash[2] == '\t' || backslash[2] == '\n');
    return letter == '0' || letter == 't' || letter == 'n' || letter == '\\';
}

bool rows_check(struct text rows, size_t field_count, struct digest *digest, struct error *error)
{
    if (rows.size && rows.data[rows.size - 1] != '\n')
        return error_set(error, ERROR_DAMAGED, "the last row has no end");
    const char *row = rows.data, *field = rows.data, *escaped = NULL;
    size_t fields = 1;
    for (size_t at = 0; at < rows.size; at += SPECIAL_BLOCK) {
        const char *block = rows.data + at;
        unsigned mask = rows.size - at >= SPECIAL_BLOCK
                            ? special_bytes(block)
                            : special_bytes_portable(block, rows.size - at);
        for (; mask; mask &= mask - 1) {
            const char *byte = block + __builtin_ctz(mask);
            if (*byte == '\t') {
                fields++;
                field = byte + 1;
            } else if (*byte == '\n' && fields == field_count) {
                digest_add_row(digest, row, (size_t)(byte - row));
                row = field = byte + 1;
                fields = 1;
            } else if (*byte == '\\' && (byte == escaped || is_escape(byte, field))) {
                escaped = byte == escaped ? NULL : byte + 1;
            } else {
                return error_set(error, ERROR_DAMAGED, "row %" PRIu64 " has %s", digest->rows + 1,
                                 *byte == '\n' ? "the wrong number of fields" : "a bad escape");
            }
        }
    }
    return true;
}

static struct text cut(struct text *rest, char end_mark)
{
    const char *end = rest->size ? memchr(rest->data, end_mark, rest->size) : NULL;
    struct text piece = {rest->data, end ? (size_t)(end - rest->data) : rest->size};
    size_t used = piece.size + (end != NULL);
    if (used)
        *rest = (struct text){rest->data + used, rest->size - used};
    return piece;
}

struct text rows_next_row(struct text *rest)
{
    return cut(rest, '\n');
}

struct text rows_next_field(struct text *rest)
{
    return cut(rest, '\t');
}

bool rows_field_is_null(struct text field)
{
    return field.size == 2 && field.data[0] == '\\' && field.data[1] == 'N';
}

void rows_decode_field(struct text field, struct buffer *value)
{
    buffer_reserve(value, field.size);
    for (size_t i = 0; i < field.size; i++) {
        char byte = field.data[i];
        if (byte == '\\' && i + 1 < field.size) {
            byte = field.data[++i];
            byte = (char)(byte == '0' ? '\0' : byte == 't' ? '\t' : byte == 'n' ? '\n' : byte);
        }
        value->data[value->size++] = byte;
    }
}

void rows_extract_key(const struct table *table, struct text row, struct buffer *key)
{
    buffer_clear(key);
    for (size_t part = 0; part < table->key_count; part++) {
        struct text rest = row;
        for (size_t skipped = 0; skipped < table->key[part]; skipped++)
            rows_next_field(&rest);
        if (part)
            buffer_add_byte(key, '\t');
        buffer_add_text(key, rows_next_field(&rest));
    }
}
