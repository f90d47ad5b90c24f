#include "formats/binlog/event.h"

#include <string.h>
#include <zlib.h>

#include "formats/binlog/bytes.h"

enum {
    CHECKSUM_SIZE = 4,
    TYPE_AT = 4,
    SIZE_AT = 9,
    FLAGS_AT = 17,
    LEAST_FORMAT_BODY = 58,
    TABLE_ID_SIZE = 6,
    ROWS_END_STATEMENT = 1,
    ROWS_NO_KEY_CHECKS = 2,
    ROWS_CASCADES_LOGGED = 16, /* by recent MySQL, unless innodb_native_foreign_keys is on */
};

size_t binlog_event_size(const char *header)
{
    return (size_t)bytes_number(&(struct bytes){.rest = {header + SIZE_AT, 4}}, 4);
}

/* The server clears a format event's "in use" flag without touching the checksum. */
static uint32_t checksum_of(struct text bytes)
{
    const Bytef *data = (const Bytef *)bytes.data;
    Bytef flags = data[FLAGS_AT];
    if (data[TYPE_AT] == BINLOG_FORMAT)
        flags &= (Bytef)~BINLOG_FLAG_IN_USE;
    uLong sum = crc32(crc32(0, data, FLAGS_AT), &flags, 1);
    return (uint32_t)crc32(sum, data + FLAGS_AT + 1, (uInt)(bytes.size - FLAGS_AT - 1));
}

static bool ends_in_checksum(struct text bytes)
{
    if (bytes.size < BINLOG_HEADER_SIZE + CHECKSUM_SIZE)
        return false;
    struct bytes all = {.rest = bytes};
    uint32_t sum = checksum_of(bytes_take(&all, bytes.size - CHECKSUM_SIZE));
    return sum == bytes_number(&all, CHECKSUM_SIZE);
}

bool binlog_format_has_checksums(const struct binlog_event *format)
{
    return format->body.data[format->body.size - 1] == 1;
}

bool binlog_event_read(struct text bytes, bool checksummed, struct binlog_event *event,
                       struct error *error)
{
    struct bytes fields = {.rest = bytes};
    event->time = (uint32_t)bytes_number(&fields, 4);
    event->type = (unsigned)bytes_number(&fields, 1);
    event->server_id = (uint32_t)bytes_number(&fields, 4);
    bool sized = bytes_number(&fields, 4) == bytes.size;
    event->next = (uint32_t)bytes_number(&fields, 4);
    event->flags = (unsigned)bytes_number(&fields, 2);
    bool format = event->type == BINLOG_FORMAT;
    event->body = bytes_take(&fields, (uint64_t)fields.rest.size
                                          - (checksummed || format ? CHECKSUM_SIZE : 0));
    fields.bad |= !sized || (format && event->body.size < LEAST_FORMAT_BODY);
    if (!bytes_ok(&fields, event, error))
        return false;
    return !(format ? binlog_format_has_checksums(event) : checksummed) || ends_in_checksum(bytes)
           || error_set(error, ERROR_DAMAGED, "an event does not match its checksum");
}

void binlog_event_write(const struct binlog_event *event, bool checksummed, struct buffer *out)
{
    size_t start = out->size;
    checksummed = checksummed || event->type == BINLOG_FORMAT;
    bytes_add(out, event->time, 4);
    bytes_add(out, event->type, 1);
    bytes_add(out, event->server_id, 4);
    bytes_add(out, BINLOG_HEADER_SIZE + event->body.size + (checksummed ? CHECKSUM_SIZE : 0), 4);
    bytes_add(out, event->next, 4);
    bytes_add(out, event->flags, 2);
    buffer_add_text(out, event->body);
    if (checksummed)
        bytes_add(out, checksum_of((struct text){out->data + start, out->size - start}), 4);
}

struct text binlog_rotate_name(struct text bytes)
{
    struct bytes fields = {.rest = bytes};
    fields.rest.size -= ends_in_checksum(bytes) ? CHECKSUM_SIZE : 0;
    bytes_take(&fields, BINLOG_HEADER_SIZE + 8);
    return fields.rest;
}

static struct text take_name(struct bytes *fields)
{
    struct text name = bytes_take(fields, bytes_number(fields, 1));
    bool ended = !bytes_number(fields, 1);
    fields->bad |= !ended || memchr(name.data, '\0', name.size);
    return name;
}

bool binlog_table_read(const struct binlog_event *event, struct binlog_table *table,
                       struct error *error)
{
    struct bytes fields = {.rest = event->body};
    table->head = bytes_take(&fields, TABLE_ID_SIZE + 2);
    table->id = bytes_number(&(struct bytes){.rest = table->head}, TABLE_ID_SIZE);
    table->database = take_name(&fields);
    table->name = take_name(&fields);
    table->columns = fields.rest;
    return bytes_ok(&fields, event, error);
}

static void add_name(struct buffer *body, struct text name)
{
    bytes_add(body, name.size, 1);
    buffer_add_text(body, name);
    buffer_add_byte(body, '\0');
}

void binlog_table_write(const struct binlog_table *table, struct buffer *body)
{
    buffer_add_text(body, table->head);
    add_name(body, table->database);
    add_name(body, table->name);
    buffer_add_text(body, table->columns);
}

enum binlog_change binlog_change_of(const struct binlog_event *event)
{
    enum {
        PARTIAL_UPDATE = 39
    };
    /* Each run of three is insert, update, delete: versions 1 and 2, and both compressed. */
    static const unsigned runs[] = {23, 30, 166, 169};
    static const enum binlog_change changes[] = {CHANGE_INSERT, CHANGE_UPDATE, CHANGE_DELETE};
    for (size_t i = 0; i < COUNT_OF(runs); i++)
        if (event->type >= runs[i] && event->type < runs[i] + COUNT_OF(changes))
            return changes[event->type - runs[i]];
    return event->type == PARTIAL_UPDATE ? CHANGE_UPDATE : CHANGE_NONE;
}

bool binlog_rows_read(const struct binlog_event *event, struct binlog_rows *rows,
                      struct error *error)
{
    struct bytes fields = {.rest = event->body};
    rows->table_id = bytes_number(&fields, TABLE_ID_SIZE);
    rows->ends_statement = bytes_number(&fields, 2) & ROWS_END_STATEMENT;
    rows->no_table = rows->table_id == 0xFFFFFF || rows->table_id == 0xFFFFFFFF
                     || rows->table_id == 0xFFFFFFFFFFFF;
    return bytes_ok(&fields, event, error);
}

void binlog_rows_write(const struct binlog_event *event, bool without_key_checks,
                       struct buffer *body)
{
    struct bytes fields = {.rest = event->body};
    buffer_add_text(body, bytes_take(&fields, TABLE_ID_SIZE));
    uint64_t flags = bytes_number(&fields, 2) | ROWS_END_STATEMENT;
    /* The server would run the cascades again, also those that the source did not. */
    if (without_key_checks || (flags & ROWS_CASCADES_LOGGED))
        flags |= ROWS_NO_KEY_CHECKS;
    bytes_add(body, flags, 2);
    buffer_add_text(body, fields.rest);
}

/* The client protocol's integer of 1, 3, 4 or 9 bytes. */
static uint64_t take_packed(struct bytes *fields)
{
    uint64_t first = bytes_number(fields, 1);
    if (first < 252)
        return first;
    return bytes_number(fields, first < 254 ? (size_t)first - 250 : 8);
}

bool binlog_payload_read(const struct binlog_event *event, struct text *content, bool *compressed,
                         struct error *error)
{
    enum {
        FIELD_COMPRESSION = 2,
        ZSTD = 0,
        UNCOMPRESSED = 255
    };
    struct bytes fields = {.rest = event->body};
    uint64_t method = UNCOMPRESSED;
    for (uint64_t field; (field = take_packed(&fields));) {
        struct bytes value = {.rest = bytes_take(&fields, take_packed(&fields))};
        if (field == FIELD_COMPRESSION)
            method = take_packed(&value);
    }
    *content = fields.rest;
    *compressed = method == ZSTD;
    fields.bad |= method != ZSTD && method != UNCOMPRESSED;
    return bytes_ok(&fields, event, error);
}
