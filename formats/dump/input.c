#include "formats/dump/input.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "formats/dump/decompressor.h"

enum {
    TELLING_SIZE = 512
};

struct dump_input {
    struct decompressor *file;
    struct buffer raw; /* decompressed, and not yet decoded */
    bool begun, ended, utf16;
    bool pending_cr; /* the last text ended in a CR, which was kept back */
    iconv_t converter;
};

struct dump_input *dump_input_new(struct job *job, int descriptor, struct text start)
{
    struct dump_input *input = memory_new(1, sizeof *input);
    input->file = decompressor_new(job, descriptor, start);
    return input;
}

void dump_input_free(struct dump_input *input)
{
    if (!input)
        return;
    if (input->utf16)
        iconv_close(input->converter);
    decompressor_free(input->file);
    buffer_free(&input->raw);
    free(input);
}

bool dump_input_was_utf16(const struct dump_input *input)
{
    return input->utf16;
}

static bool has_at(const struct buffer *raw, size_t offset, const char *bytes)
{
    size_t size = strlen(bytes);
    return raw->size >= offset + size && memcmp(raw->data + offset, bytes, size) == 0;
}

static void drop_start(struct buffer *raw, size_t size)
{
    if (size)
        memmove(raw->data, raw->data + size, raw->size -= size);
}

static bool read_more(struct dump_input *input, struct buffer *into, struct error *error)
{
    size_t before = into->size;
    bool ok = decompressor_read(input->file, into, error);
    input->ended = into->size == before;
    return ok;
}

static bool refuse_other_formats(const struct buffer *raw, struct error *error)
{
    enum {
        TAR_MAGIC_AT = 257
    };
    const char *what = NULL;
    size_t size = MIN_OF(raw->size, (size_t)TELLING_SIZE);
    if (has_at(raw, 0, "age-encryption.org/") || has_at(raw, 0, "-----BEGIN "))
        what = "encrypted";
    else if (has_at(raw, TAR_MAGIC_AT, "ustar") && memchr(raw->data, 0, TAR_MAGIC_AT))
        what = "a tar archive, but does not begin as a snapdump stream does";
    else if (has_at(raw, 0, "PK\3\4"))
        what = "a zip archive";
    else if (memchr(raw->data, '\r', size - 1) && !memchr(raw->data, '\n', size)
             && !memchr(raw->data, 0, size))
        return error_set(error, ERROR_DAMAGED, "its lines end in CR alone")
               || error_hint(error, "convert it with tr '\\r' '\\n'");
    if (!what)
        return true;
    error_set(error, ERROR_DAMAGED, "it is %s", what);
    return error_hint(error, "name a set's folder, or pipe the stream or dump itself to restore -");
}

/* SQL begins with an ASCII character, so UTF-16 shows even without its mark. */
static bool begin(struct dump_input *input, struct error *error)
{
    struct buffer *raw = &input->raw;
    input->begun = true;
    while (!input->ended && raw->size < TELLING_SIZE)
        if (!read_more(input, raw, error))
            return false;
    if (raw->size < 4)
        return true;
    bool little = has_at(raw, 0, "\xff\xfe"), big = has_at(raw, 0, "\xfe\xff");
    bool marked = little || big;
    little |= raw->data[0] && !raw->data[1] && raw->data[2] && !raw->data[3];
    big |= !raw->data[0] && raw->data[1] && !raw->data[2] && raw->data[3];
    if (!refuse_other_formats(raw, error))
        return false;
    drop_start(raw, marked ? 2 : has_at(raw, 0, "\xef\xbb\xbf") ? 3 : 0);
    if (!little && !big)
        return true;
    input->converter = iconv_open("UTF-8", little ? "UTF-16LE" : "UTF-16BE");
    input->utf16 = (intptr_t)input->converter != -1;
    return input->utf16 || error_errno(error, "cannot read UTF-16");
}

static bool read_utf16(struct dump_input *input, struct buffer *into, struct error *error)
{
    struct buffer *raw = &input->raw;
    if (!read_more(input, raw, error) || !buffer_try_reserve(into, raw->size * 2, error))
        return false;
    char *from = raw->data, *to = into->data + into->size;
    size_t left = raw->size, room = raw->size * 2;
    if (left && iconv(input->converter, &from, &left, &to, &room) == (size_t)-1
        && (errno != EINVAL || input->ended))
        return error_set(error, ERROR_DAMAGED, "its UTF-16 text is damaged or cut off");
    into->size = (size_t)(to - into->data);
    drop_start(raw, raw->size - left);
    return true;
}

static bool read_text(struct dump_input *input, struct buffer *into, struct error *error)
{
    if (input->utf16)
        return read_utf16(input, into, error);
    buffer_add_text(into, buffer_text(&input->raw));
    buffer_clear(&input->raw);
    return read_more(input, into, error);
}

static void drop_returns(struct dump_input *input, struct buffer *text, size_t from)
{
    if (text->size == from)
        return;
    char *end = text->data + text->size, *to = memchr(text->data + from, '\r', text->size - from);
    if (!to)
        return;
    input->pending_cr = !input->ended && end[-1] == '\r';
    end -= input->pending_cr;
    for (const char *at = to; at < end; at++)
        if (*at != '\r' || at + 1 == end || at[1] != '\n')
            *to++ = *at;
    text->size = (size_t)(to - text->data);
}

bool dump_input_read(struct dump_input *input, struct buffer *into, struct error *error)
{
    size_t before = into->size;
    if (!input->begun && !begin(input, error))
        return false;
    do {
        if (input->pending_cr)
            buffer_add_byte(into, '\r');
        input->pending_cr = false;
        if (!read_text(input, into, error))
            return false;
        drop_returns(input, into, before);
    } while (into->size == before && !input->ended);
    return true;
}
