#include "base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct text text_of(const char *string)
{
    return (struct text){string, string ? strlen(string) : 0};
}

struct text text_copy(struct arena *arena, struct text text)
{
    return (struct text){text.data ? arena_copy(arena, text.data, text.size) : NULL, text.size};
}

bool text_equal(struct text a, struct text b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

bool text_starts_with(struct text text, const char *prefix)
{
    size_t size = strlen(prefix);
    return text.size >= size && memcmp(text.data, prefix, size) == 0;
}

bool text_is(struct text text, const char *word)
{
    return text.data && text.size == strlen(word) && strncasecmp(text.data, word, text.size) == 0;
}

bool text_is_one_of(struct text text, const char *const *words)
{
    for (; *words; words++)
        if (text_is(text, *words))
            return true;
    return false;
}

size_t text_first_character(struct text text, uint32_t *point)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text.data;
    *point = bytes[0];
    if (*point < 0x80)
        return 1;
    size_t more = *point >= 0xF0 ? 3 : *point >= 0xE0 ? 2 : 1;
    if (*point < 0xC2 || *point > 0xF4 || text.size <= more)
        return 0;
    *point &= 0x3FU >> more;
    for (size_t i = 1; i <= more; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        *point = *point << 6 | (bytes[i] & 0x3FU);
    }
    return *point < least[more] || *point > 0x10FFFF || (*point >= 0xD800 && *point <= 0xDFFF)
               ? 0
               : more + 1;
}

bool text_is_utf8(struct text text)
{
    uint32_t point = 0;
    for (size_t at = 0, size = 0; at < text.size; at += size) {
        size = text_first_character((struct text){text.data + at, text.size - at}, &point);
        if (!size)
            return false;
    }
    return true;
}

bool text_to_unsigned(struct text text, uint64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < text.size; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');
        if (digit > 9 || *value > (UINT64_MAX - digit) / 10)
            return false;
        *value = *value * 10 + digit;
    }
    return text.size > 0;
}

bool string_equal(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

bool string_starts_with(const char *string, const char *prefix)
{
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

void strings_add(struct strings *strings, const char *item)
{
    strings_take(strings, memory_string(item));
}

void strings_take(struct strings *strings, char *item)
{
    *ARRAY_ADD(strings->items, strings->count) = item;
}

bool strings_contain(const struct strings *strings, const char *item)
{
    for (size_t i = 0; i < strings->count; i++)
        if (strcmp(strings->items[i], item) == 0)
            return true;
    return false;
}

void strings_free(struct strings *strings)
{
    for (size_t i = 0; i < strings->count; i++)
        free(strings->items[i]);
    free(strings->items);
    *strings = (struct strings){0};
}

bool error_set_list(struct error *error, enum error_kind kind, const char *what,
                    const struct strings *lines)
{
    enum {
        ROOM_FOR_REST = 64
    };
    if (lines->count == 1)
        return error_set(error, kind, "%s", lines->items[0]);
    error_set(error, kind, "%zu %s:", lines->count, what);
    for (size_t i = 0; i < lines->count; i++) {
        size_t used = strlen(error->message), room = sizeof error->message - used;
        if (strlen(lines->items[i]) + ROOM_FOR_REST > room) {
            snprintf(error->message + used, room, "\n  and %zu more", lines->count - i);
            break;
        }
        snprintf(error->message + used, room, "\n  %s", lines->items[i]);
    }
    return false;
}
