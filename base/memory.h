/* Allocation that cannot fail, growable arrays, and arenas that are freed as a whole.
 *
 * Running out of memory here ends the process with exit code 1, the one exit outside main: the
 * server then frees every lock, and a set without a manifest is never taken for a backup. A size
 * that comes from a file goes through buffer_try_reserve instead. */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stddef.h>

#include "base/error.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN_OF(a, b) ((a) < (b) ? (a) : (b))
#define MAX_OF(a, b) ((a) > (b) ? (a) : (b))

_Noreturn void memory_exhausted(void);
/* Zeroed; released with free(). */
void *memory_new(size_t count, size_t size) __attribute__((returns_nonnull));
char *memory_string(const char *text) __attribute__((returns_nonnull));
char *memory_format(const char *format, ...) PRINTF_LIKE(1, 2) __attribute__((returns_nonnull));
/* For tdestroy, where the tree does not own its entries. */
void memory_keep(void *pointer);

/* Room for one more zeroed element after `count`. The capacity follows from the count, so an
 * array is only a pointer and a count; it must have been made by this function alone. */
void *memory_grow(void *items, size_t count, size_t size) __attribute__((returns_nonnull));
/* Adds a zeroed element to an array and gives its address. Earlier addresses become invalid. */
#define ARRAY_ADD(items, count)                                                                    \
    ((items) = memory_grow((items), (count), sizeof *(items)), &(items)[(count)++])

/* Starts as {0}. One thread at a time. */
struct arena {
    struct arena_block *blocks;
};

void *arena_new(struct arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
/* The copy has a NUL after it. */
char *arena_copy(struct arena *arena, const void *data, size_t size)
    __attribute__((returns_nonnull));
/* NULL stays NULL. */
char *arena_string(struct arena *arena, const char *text);
void arena_free(struct arena *arena);

#endif
