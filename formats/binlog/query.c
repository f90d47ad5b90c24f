/* Query events: a statement, and the session in which it ran. */
#include <zlib.h>

#include "formats/binlog/bytes.h"

enum {
    VARIABLE_OPTIONS = 0,
    VARIABLE_SQL_MODE = 1,
    VARIABLE_AUTO_INCREMENT = 3,
    VARIABLE_CHARSETS = 4,
    VARIABLE_CATALOG = 6,
    OPTION_NO_KEY_CHECKS = 1 << 26,
    MODE_ANSI_QUOTES = 1 << 2,
    MODE_MSSQL = 1 << 10,
    MODE_NO_BACKSLASH_ESCAPES = 1 << 20,
    LARGEST_STATEMENT = 1 << 30,
    MOST_DEFLATE_RATIO = 1032,
};

/* The collations, by number, of the character sets that matter to reading a statement. */
static const struct {
    unsigned first, last;
    enum sql_multibyte multibyte; /* safe ones here are UTF-8 */
} collations[] = {
    {1, 1, SQL_MULTIBYTE_BIG5},       {84, 84, SQL_MULTIBYTE_BIG5},
    {13, 13, SQL_MULTIBYTE_SJIS},     {88, 88, SQL_MULTIBYTE_SJIS},
    {95, 96, SQL_MULTIBYTE_SJIS},     {28, 28, SQL_MULTIBYTE_GBK},
    {87, 87, SQL_MULTIBYTE_GBK},      {248, 250, SQL_MULTIBYTE_GBK},
    {33, 33, SQL_MULTIBYTE_SAFE},     {45, 46, SQL_MULTIBYTE_SAFE},
    {63, 63, SQL_MULTIBYTE_SAFE},     {76, 76, SQL_MULTIBYTE_SAFE},
    {83, 83, SQL_MULTIBYTE_SAFE},     {192, 247, SQL_MULTIBYTE_SAFE},
    {255, 323, SQL_MULTIBYTE_SAFE},   {576, 610, SQL_MULTIBYTE_SAFE},
    {2048, 2559, SQL_MULTIBYTE_SAFE},
};

static void set_charset(struct binlog_query *query, uint64_t collation)
{
    enum {
        NO_PAD = 1024 /* MariaDB adds it to a collation's number */
    };
    if (collation / NO_PAD == 1)
        collation -= NO_PAD;
    query->utf8 = false;
    for (size_t i = 0; i < COUNT_OF(collations); i++)
        if (collation >= collations[i].first && collation <= collations[i].last) {
            query->dialect.multibyte = collations[i].multibyte;
            query->utf8 = collations[i].multibyte == SQL_MULTIBYTE_SAFE;
        }
}

/* The servers write these five before any other. */
static void read_session(struct binlog_query *query)
{
    for (struct bytes fields = {.rest = query->variables}; fields.rest.size;) {
        uint64_t variable = bytes_number(&fields, 1);
        if (variable == VARIABLE_SQL_MODE) {
            uint64_t mode = bytes_number(&fields, 8);
            query->dialect.ansi_quotes = mode & MODE_ANSI_QUOTES;
            query->dialect.no_backslash_escapes = mode & MODE_NO_BACKSLASH_ESCAPES;
            query->dialect.bracket_names = mode & MODE_MSSQL;
        } else if (variable == VARIABLE_OPTIONS || variable == VARIABLE_AUTO_INCREMENT) {
            bytes_take(&fields, 4);
        } else if (variable == VARIABLE_CATALOG) {
            bytes_take(&fields, bytes_number(&fields, 1));
        } else {
            if (variable == VARIABLE_CHARSETS)
                set_charset(query, bytes_number(&fields, 2));
            return;
        }
    }
}

/* A byte that gives the width of the size, the size with its highest byte first, and zlib data. */
static bool inflate_statement(struct bytes *fields, struct buffer *scratch, struct error *error)
{
    uint64_t size = 0;
    for (uint64_t width = bytes_number(fields, 1) & 7; width; width--)
        size = size << 8 | bytes_number(fields, 1);
    if (!size || size > LARGEST_STATEMENT || size / MOST_DEFLATE_RATIO > fields->rest.size) {
        fields->bad = true;
        return true;
    }
    buffer_clear(scratch);
    if (!buffer_try_reserve(scratch, (size_t)size, error))
        return false;
    uLongf inflated = (uLongf)size;
    fields->bad |= uncompress((Bytef *)scratch->data, &inflated, (const Bytef *)fields->rest.data,
                              fields->rest.size)
                       != Z_OK
                   || inflated != size;
    scratch->size = fields->bad ? 0 : (size_t)size;
    fields->rest = buffer_text(scratch);
    return true;
}

bool binlog_is_query(const struct binlog_event *event)
{
    return event->type == BINLOG_QUERY || event->type == BINLOG_COMPRESSED_QUERY;
}

bool binlog_query_read(const struct binlog_event *event, struct buffer *scratch,
                       struct binlog_query *query, struct error *error)
{
    struct bytes fields = {.rest = event->body};
    *query = (struct binlog_query){.thread = (uint32_t)bytes_number(&fields, 4), .utf8 = true};
    bytes_take(&fields, 4); /* how long it ran */
    uint64_t database_size = bytes_number(&fields, 1);
    query->error_code = (unsigned)bytes_number(&fields, 2);
    query->variables = bytes_take(&fields, bytes_number(&fields, 2));
    query->database = bytes_take(&fields, database_size);
    bool ended = !bytes_number(&fields, 1);
    fields.bad |= !ended;
    if (event->type == BINLOG_COMPRESSED_QUERY && !inflate_statement(&fields, scratch, error))
        return false;
    query->sql = fields.rest;
    read_session(query);
    return bytes_ok(&fields, event, error);
}

void binlog_query_drop_phase(struct binlog_query *query)
{
    enum {
        VARIABLE_PHASE = 130, /* the last of all: flags, and the number of the start's GTID */
        PHASE_SIZE = 10
    };
    struct text *variables = &query->variables;
    if (variables->size >= PHASE_SIZE
        && (unsigned char)variables->data[variables->size - PHASE_SIZE] == VARIABLE_PHASE)
        variables->size -= PHASE_SIZE;
}

void binlog_query_write(const struct binlog_query *query, bool without_key_checks,
                        struct buffer *body)
{
    bytes_add(body, query->thread, 4);
    bytes_add(body, 0, 4);
    bytes_add(body, query->database.size, 1);
    bytes_add(body, query->error_code, 2);
    bytes_add(body, query->variables.size, 2);
    struct bytes variables = {.rest = query->variables};
    if (without_key_checks && variables.rest.size >= 5
        && variables.rest.data[0] == VARIABLE_OPTIONS) {
        buffer_add_text(body, bytes_take(&variables, 1));
        bytes_add(body, bytes_number(&variables, 4) | OPTION_NO_KEY_CHECKS, 4);
    }
    buffer_add_text(body, variables.rest);
    buffer_add_text(body, query->database);
    buffer_add_byte(body, '\0');
    buffer_add_text(body, query->sql);
}
