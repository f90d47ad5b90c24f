#include "sql/name.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum {
    LONGEST_NAME = 64,
    HASH_SUFFIX = 9,
};

/* The number of bytes in the first so many characters. */
static size_t prefix_size(const char *name, size_t characters)
{
    size_t size = 0;
    for (; name[size]; size++)
        if ((name[size] & 0xC0) != 0x80 && characters-- == 0)
            break;
    return size;
}

bool sql_name_is_valid(const char *name)
{
    struct text text = text_of(name);
    return name && text.size && text_is_utf8(text) && name[text.size - 1] != ' '
           && prefix_size(name, LONGEST_NAME) == text.size;
}

const char *sql_name_join(struct arena *arena, const char *first, const char *second)
{
    char *name = memory_format("%s_%s", first, second);
    if (name[prefix_size(name, LONGEST_NAME)]) {
        char *whole = name;
        name = memory_format("%.*s_%08" PRIx32, (int)prefix_size(whole, LONGEST_NAME - HASH_SUFFIX),
                             whole, (uint32_t)XXH3_64bits(whole, strlen(whole)));
        free(whole);
    }
    const char *copy = arena_string(arena, name);
    free(name);
    return copy;
}
