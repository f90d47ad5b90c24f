#include "repository/binlog_walk.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

enum {
    INFLATE_STEP = 256 * 1024
};

typedef bool event_taker(struct binlog_walk *walk, struct text bytes, struct error *error);

/* Cuts a stream into events. Its memory follows the bytes that came, not the sizes they claim. */
struct splitter {
    ZSTD_DCtx *zstd;
    struct buffer plain;
    bool magic_due, inside_frame;
    event_taker *take;
};

struct binlog_walk {
    struct binlog_visitor visitor;
    struct binlog_scan scan;
    struct splitter file, payload;
    bool started, done;
};

static bool split(struct binlog_walk *walk, struct splitter *splitter, struct error *error)
{
    struct buffer *plain = &splitter->plain;
    size_t at = 0;
    if (plain->size < BINLOG_HEADER_SIZE)
        return true;
    if (splitter->magic_due) {
        if (memcmp(plain->data, BINLOG_MAGIC, BINLOG_START) != 0)
            return error_set(error, ERROR_DAMAGED, "it does not hold a binlog");
        splitter->magic_due = false;
        at = BINLOG_START;
    }
    while (!walk->done && plain->size - at >= BINLOG_HEADER_SIZE) {
        size_t size = MAX_OF(binlog_event_size(plain->data + at), (size_t)BINLOG_HEADER_SIZE);
        if (size > plain->size - at)
            break;
        if (!splitter->take(walk, (struct text){plain->data + at, size}, error))
            return false;
        at += size;
    }
    plain->size -= at;
    if (at)
        memmove(plain->data, plain->data + at, plain->size);
    return true;
}

static bool inflate_and_split(struct binlog_walk *walk, struct splitter *splitter,
                              struct text compressed, struct error *error)
{
    if (!splitter->zstd && !(splitter->zstd = ZSTD_createDCtx()))
        memory_exhausted();
    ZSTD_inBuffer in = {compressed.data, compressed.size, 0};
    for (bool full = false;
         !walk->done && (in.pos < in.size || (full && splitter->inside_frame));) {
        if (!buffer_try_reserve(&splitter->plain, INFLATE_STEP, error))
            return false;
        ZSTD_outBuffer out = {splitter->plain.data + splitter->plain.size, INFLATE_STEP, 0};
        size_t result = ZSTD_decompressStream(splitter->zstd, &out, &in);
        if (ZSTD_isError(result))
            return error_set(error, ERROR_DAMAGED, "%s", ZSTD_getErrorName(result));
        splitter->inside_frame = result != 0;
        splitter->plain.size += out.pos;
        full = out.pos == out.size;
        if (!split(walk, splitter, error))
            return false;
    }
    return true;
}

static bool take_packed_event(struct binlog_walk *walk, struct text bytes, struct error *error)
{
    struct binlog_event event;
    return binlog_event_read(bytes, false, &event, error)
           && walk->visitor.event(walk->visitor.context, &walk->scan.transaction, &event, error);
}

static bool unpack(struct binlog_walk *walk, const struct binlog_event *event, struct error *error)
{
    struct splitter *splitter = &walk->payload;
    struct text content;
    bool compressed = false;
    if (!binlog_payload_read(event, &content, &compressed, error))
        return false;
    if (splitter->zstd)
        ZSTD_DCtx_reset(splitter->zstd, ZSTD_reset_session_only);
    if (!compressed)
        buffer_add_text(&splitter->plain, content);
    return (compressed ? inflate_and_split(walk, splitter, content, error)
                       : split(walk, splitter, error))
           && (!splitter->plain.size
               || error_set(error, ERROR_DAMAGED, "a packed transaction ends inside an event"));
}

static bool note_place(struct binlog_walk *walk, struct error *error)
{
    const struct binlog_scan *scan = &walk->scan;
    if (!walk->started && scan->position >= walk->visitor.from) {
        if (scan->position != walk->visitor.from || scan->open)
            return error_set(error, ERROR_DAMAGED,
                             "position %" PRIu64 " does not lie between two transactions",
                             walk->visitor.from);
        walk->started = true;
    }
    walk->done = walk->started && !scan->open && scan->position >= walk->visitor.to;
    return true;
}

static bool take_event(struct binlog_walk *walk, struct text bytes, struct error *error)
{
    const struct binlog_visitor *visitor = &walk->visitor;
    struct binlog_scan *scan = &walk->scan;
    struct binlog_event event;
    if (!binlog_scan_next(scan, bytes, &event, error))
        return false;
    if (event.type == BINLOG_FORMAT && visitor->format
        && !visitor->format(visitor->context, &event, error))
        return false;
    if (walk->started && scan->cut_off)
        return error_set(error, ERROR_DAMAGED,
                         "the transaction before position %" PRIu64 " has no end",
                         scan->transaction.start);
    if (walk->started && visitor->event && (scan->open || scan->ended)
        && !(event.type == BINLOG_PAYLOAD
                 ? unpack(walk, &event, error)
                 : visitor->event(visitor->context, &scan->transaction, &event, error)))
        return false;
    if (walk->started && visitor->end && scan->ended
        && !visitor->end(visitor->context, &scan->transaction, true, error))
        return false;
    return note_place(walk, error);
}

struct binlog_walk *binlog_walk_new(const struct binlog_visitor *visitor)
{
    struct binlog_walk *walk = memory_new(1, sizeof *walk);
    *walk = (struct binlog_walk){.visitor = *visitor,
                                 .scan = {.position = BINLOG_START},
                                 .file = {.magic_due = true, .take = take_event},
                                 .payload = {.take = take_packed_event},
                                 .started = visitor->from <= BINLOG_START};
    return walk;
}

void binlog_walk_free(struct binlog_walk *walk)
{
    ZSTD_freeDCtx(walk->file.zstd);
    ZSTD_freeDCtx(walk->payload.zstd);
    buffer_free(&walk->file.plain);
    buffer_free(&walk->payload.plain);
    free(walk);
}

bool binlog_walk_add(struct binlog_walk *walk, struct text compressed, struct error *error)
{
    return inflate_and_split(walk, &walk->file, compressed, error);
}

bool binlog_walk_is_done(const struct binlog_walk *walk)
{
    return walk->done;
}

bool binlog_walk_finish(struct binlog_walk *walk, uint64_t end, struct error *error)
{
    const struct binlog_visitor *visitor = &walk->visitor;
    if (walk->done)
        return true;
    if (walk->file.inside_frame || walk->file.plain.size || walk->scan.position != end
        || !walk->started)
        return error_set(error, ERROR_DAMAGED, "it ends at position %" PRIu64 ", not %" PRIu64,
                         walk->scan.position, MAX_OF(end, visitor->from));
    return !walk->scan.open || !visitor->end
           || visitor->end(visitor->context, &walk->scan.transaction, false, error);
}
