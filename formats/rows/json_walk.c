#include "formats/rows/json_walk.h"

#include <string.h>

void json_walk_start(struct json_walk *walk, struct text document)
{
    walk->at = document.data;
    walk->end = document.size ? document.data + document.size : document.data;
    walk->depth = 0;
}

static bool is_escaped(const char *open, const char *quote)
{
    const char *run = quote;
    while (run > open + 1 && run[-1] == '\\')
        run--;
    return (quote - run) % 2;
}

/* NULL if the string has no end. */
static const char *end_of_string(const char *open, const char *end)
{
    const char *quote = open;
    do
        quote = memchr(quote + 1, '"', (size_t)(end - quote - 1));
    while (quote && is_escaped(open, quote));
    return quote ? quote + 1 : NULL;
}

static const char *end_of_number(const char *at, const char *end)
{
    while (at < end
           && ((*at >= '0' && *at <= '9') || *at == '.' || *at == '-' || *at == '+' || *at == 'e'))
        at++;
    return at;
}

/* False if the document is nested too deeply. */
static bool take_mark(struct json_walk *walk, char mark)
{
    if (mark == '[' || mark == '{') {
        if (walk->depth == JSON_DEEPEST)
            return false;
        walk->levels[walk->depth].key = (struct text){0};
        walk->levels[walk->depth].index = 0;
        walk->levels[walk->depth++].is_array = mark == '[';
    } else if (walk->depth && (mark == ']' || mark == '}')) {
        walk->depth--;
    } else if (walk->depth && mark == ',') {
        walk->levels[walk->depth - 1].key = (struct text){0};
        walk->levels[walk->depth - 1].index++;
    }
    return true;
}

static bool expects_key(const struct json_walk *walk)
{
    return walk->depth && !walk->levels[walk->depth - 1].is_array
           && !walk->levels[walk->depth - 1].key.data;
}

bool json_walk_next(struct json_walk *walk)
{
    while (walk->at < walk->end) {
        const char *start = walk->at++;
        if (*start != '"' && *start != '-' && (*start < '0' || *start > '9')) {
            if (!take_mark(walk, *start))
                break;
            continue;
        }
        walk->at = (*start == '"' ? end_of_string : end_of_number)(start, walk->end);
        if (!walk->at)
            break;
        walk->scalar = (struct text){start, (size_t)(walk->at - start)};
        if (!expects_key(walk))
            return true;
        walk->levels[walk->depth - 1].key = walk->scalar;
    }
    walk->at = walk->end;
    return false;
}

struct text json_walk_path(struct json_walk *walk)
{
    buffer_clear(&walk->path);
    buffer_add_byte(&walk->path, '$');
    for (size_t i = 0; i < walk->depth; i++) {
        if (walk->levels[i].is_array) {
            buffer_format(&walk->path, "[%zu]", walk->levels[i].index);
        } else {
            buffer_add_byte(&walk->path, '.');
            buffer_add_text(&walk->path, walk->levels[i].key);
        }
    }
    return buffer_text(&walk->path);
}

bool json_walk_has_empty_key(const struct json_walk *walk)
{
    for (size_t i = 0; i < walk->depth; i++)
        if (!walk->levels[i].is_array && walk->levels[i].key.size == 2)
            return true;
    return false;
}

void json_walk_free(struct json_walk *walk)
{
    buffer_free(&walk->path);
}
