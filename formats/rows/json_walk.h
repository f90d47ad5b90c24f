/* Walks the text that MySQL prints for a JSON value, and hands out each number and string with its
 * path. A JSON library would not do: it keeps neither a number's digits nor its place. */
#ifndef FORMATS_ROWS_JSON_WALK_H
#define FORMATS_ROWS_JSON_WALK_H

#include "base/buffer.h"

enum {
    JSON_DEEPEST = 128 /* a server allows 100 */
};

/* Starts as {0} and can be used again; released by json_walk_free. Malformed text ends a walk
 * early or gives odd paths, and does no other harm. */
struct json_walk {
    struct text scalar; /* as printed: a string has its quotes */

    const char *at, *end;
    size_t depth;
    struct {
        struct text key; /* with its quotes; NULL data until it has been read */
        size_t index;
        bool is_array;
    } levels[JSON_DEEPEST];
    struct buffer path;
};

void json_walk_start(struct json_walk *walk, struct text document);
/* Moves to the next number or string that is a value; false at the end. */
bool json_walk_next(struct json_walk *walk);
/* The scalar's path, such as $."a"[2]. It lasts until the next call. */
struct text json_walk_path(struct json_walk *walk);
/* Whether a key on that path is the empty string, which MySQL 5.7 cannot name. */
bool json_walk_has_empty_key(const struct json_walk *walk);
void json_walk_free(struct json_walk *walk);

#endif
