/* Reads the fields of an event. Past the end it gives zeros and remembers, so that a whole event is
 * checked once. */
#ifndef FORMATS_BINLOG_BYTES_H
#define FORMATS_BINLOG_BYTES_H

#include "formats/binlog/event.h"

struct bytes {
    struct text rest;
    bool bad;
};

static inline struct text bytes_take(struct bytes *bytes, uint64_t size)
{
    if (size > bytes->rest.size) {
        *bytes = (struct bytes){{"", 0}, true};
        return bytes->rest;
    }
    struct text taken = {bytes->rest.data, (size_t)size};
    bytes->rest = (struct text){taken.data + taken.size, bytes->rest.size - taken.size};
    return taken;
}

/* Little-endian, of up to 8 bytes. */
static inline uint64_t bytes_number(struct bytes *bytes, size_t size)
{
    struct text digits = bytes_take(bytes, size);
    uint64_t number = 0;
    while (digits.size)
        number = number << 8 | (unsigned char)digits.data[--digits.size];
    return number;
}

static inline bool bytes_ok(const struct bytes *bytes, const struct binlog_event *event,
                            struct error *error)
{
    return !bytes->bad
           || error_set(error, ERROR_DAMAGED, "an event of type %u is malformed", event->type);
}

static inline void bytes_add(struct buffer *out, uint64_t number, size_t size)
{
    for (; size; size--, number >>= 8)
        buffer_add_byte(out, (char)(number & 0xFF));
}

#endif
