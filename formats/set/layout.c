#include "formats/set/layout.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "formats/rows/digest.h"

/* Two such names and a member's fit a plain ustar header. */
enum {
    LONGEST_NAME = 64,
    HASH_SUFFIX = 17
};

struct file_name {
    char text[LONGEST_NAME + 4];
};

static struct file_name escape(const char *name)
{
    struct file_name escaped = {{0}};
    size_t size = 0;
    bool capitals = false;
    for (const char *at = name; *at && size <= LONGEST_NAME; at++) {
        bool capital = *at >= 'A' && *at <= 'Z';
        capitals = capitals || capital;
        if (capital || strchr("abcdefghijklmnopqrstuvwxyz0123456789_", *at) || (*at == '-' && size))
            escaped.text[size++] = *at;
        else
            size += (size_t)snprintf(escaped.text + size, 4, "%%%02x", (unsigned char)*at);
    }
    if (capitals || size > LONGEST_NAME || !size) {
        size = MIN_OF(size, (size_t)(LONGEST_NAME - HASH_SUFFIX));
        snprintf(escaped.text + size, HASH_SUFFIX + 1, "~%.16s", short_hash(text_of(name)).text);
    }
    return escaped;
}

struct path layout_database(const char *database)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "data/%s", escape(database).text);
    return path;
}

static struct path table_path(const char *database, const char *table, const char *separator,
                              const char *rest)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "data/%s/%s%s%s", escape(database).text,
             escape(table).text, separator, rest);
    return path;
}

struct path layout_archive(const char *database, const char *table)
{
    return table_path(database, table, ".", "tar.zst");
}

struct path layout_member(const char *database, const char *table, const char *member)
{
    return table_path(database, table, "/", member);
}

struct path layout_chunk(const char *database, const char *table, uint64_t number)
{
    char member[32];
    snprintf(member, sizeof member, "%06" PRIu64 ".tsv", number);
    return layout_member(database, table, member);
}
