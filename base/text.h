/* Borrowed runs of bytes, and lists of C strings that own their copies. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/memory.h"

/* May hold NULs and need not end in one. As an SQL value, NULL data is SQL's NULL. */
struct text {
    const char *data;
    size_t size;
};

/* For printf's "%.*s". */
#define TEXT_ARGUMENT(text) (int)MIN_OF((text).size, (size_t)INT32_MAX), (text).data

struct text text_of(const char *string);
/* The copy has a NUL after it. NULL data stays NULL. */
struct text text_copy(struct arena *arena, struct text text);
bool text_equal(struct text a, struct text b);
bool text_starts_with(struct text text, const char *prefix);
/* For keywords: ASCII case is ignored. Names are compared by base/name.h. */
bool text_is(struct text text, const char *word);
/* Of a text that is not empty. Gives its size in bytes, or 0 if it is not UTF-8. */
size_t text_first_character(struct text text, uint32_t *point);
bool text_is_utf8(struct text text);
/* Digits only, without overflow. */
bool text_to_unsigned(struct text text, uint64_t *value);

/* Two NULLs are equal. */
bool string_equal(const char *a, const char *b);
bool string_starts_with(const char *string, const char *prefix);
/* The list ends with NULL. ASCII case is ignored. */
bool text_is_one_of(struct text text, const char *const *words);
#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Starts as {0}. */
struct strings {
    char **items;
    size_t count;
};

void strings_add(struct strings *strings, const char *item);
/* Takes over a string from malloc. */
void strings_take(struct strings *strings, char *item);
bool strings_contain(const struct strings *strings, const char *item);
void strings_free(struct strings *strings);

/* Makes the lines an error's message: one alone, or "N `what`:" and as many as fit. Gives false. */
bool error_set_list(struct error *error, enum error_kind kind, const char *what,
                    const struct strings *lines);

#endif
