#include "backup/json_probe.h"

#include <stdlib.h>
#include <string.h>

#include "base/quote.h"
#include "formats/rows/digest.h"

enum {
    SQL_PER_PATH = 48,
    /* A shared list may be this much longer than any one document needs. */
    SPARE_PATHS = 64,
    SPARE_FACTOR = 2,
};

static size_t cost_of(const struct json_probe *probe, struct text path)
{
    return path.size + strlen(probe->column) + SQL_PER_PATH;
}

/* One of 4096. */
static size_t bucket_of(struct text document)
{
    struct hex hash = sha256_of(document);
    hash.text[3] = '\0';
    return strtoul(hash.text, NULL, 16);
}

/* Gives the path of the walk's scalar; or NULL data if the server cannot be asked about it, or the
 * document has used up its budget. */
static struct text path_to_ask(struct json_probe *probe, size_t *spent)
{
    if (*spent > probe->budget || (probe->old_server && json_walk_has_empty_key(&probe->walk)))
        return (struct text){0};
    struct text path = json_walk_path(&probe->walk);
    *spent += cost_of(probe, path);
    return *spent > probe->budget ? (struct text){0} : path;
}

static size_t add_path(const struct json_probe *probe, json_t *list, struct text path)
{
    if (!list || json_object_getn(list, path.data, path.size))
        return 0;
    json_object_setn_new_nocheck(list, path.data, path.size,
                                 json_integer((json_int_t)json_object_size(list)));
    return cost_of(probe, path);
}

static json_t *open_bucket(struct json_probe *probe, struct text document)
{
    size_t number = bucket_of(document);
    while (json_array_size(probe->buckets) <= number)
        json_array_append_new(probe->buckets, json_null());
    if (json_is_null(json_array_get(probe->buckets, number)))
        json_array_set_new(probe->buckets, number, json_object());
    return json_array_get(probe->buckets, number);
}

void json_probe_begin_learning(struct json_probe *probe)
{
    json_decref(probe->buckets);
    probe->buckets = json_array();
    probe->bucket_bytes = 0;
    if (!probe->shared) {
        probe->shared = json_object();
        probe->shared_bytes = probe->most_scalars = 0;
    }
}

bool json_probe_learn(struct json_probe *probe, struct text document)
{
    bool room = probe->bucket_bytes < probe->budget;
    if (!probe->shared && !room)
        return false;
    json_t *bucket = NULL;
    size_t spent = 0, scalars = 0;
    for (json_walk_start(&probe->walk, document); json_walk_next(&probe->walk);) {
        struct text path = json_scalar_is_ambiguous(probe->walk.scalar) ? path_to_ask(probe, &spent)
                                                                        : (struct text){0};
        if (!path.data)
            continue;
        if (room && !bucket)
            bucket = open_bucket(probe, document);
        probe->bucket_bytes += add_path(probe, bucket, path);
        probe->shared_bytes += add_path(probe, probe->shared, path);
        scalars++;
    }
    probe->most_scalars = MAX_OF(probe->most_scalars, scalars);
    if (probe->shared_bytes > probe->budget
        || json_object_size(probe->shared) > SPARE_PATHS + SPARE_FACTOR * probe->most_scalars) {
        json_decref(probe->shared);
        probe->shared = NULL;
    }
    return true;
}

static void add_list(const struct json_probe *probe, json_t *list, struct buffer *sql)
{
    if (!json_object_size(list)) {
        buffer_add_string(sql, "''");
        return;
    }
    buffer_add_string(sql, "CONCAT_WS(','");
    for (void *at = json_object_iter(list); at; at = json_object_iter_next(list, at))
        quote_format(sql, ",IFNULL(JSON_TYPE(%N->%V),'')", probe->column, json_object_iter_key(at));
    buffer_add_byte(sql, ')');
}

void json_probe_sql(const struct json_probe *probe, struct buffer *sql)
{
    if (probe->shared || !json_array_size(probe->buckets)) {
        add_list(probe, probe->shared, sql);
        return;
    }
    quote_format(sql, "ELT(1 + CONV(LEFT(SHA2(%N, 256), 3), 16, 10)", probe->column);
    for (size_t i = 0; i < json_array_size(probe->buckets); i++) {
        buffer_add_byte(sql, ',');
        add_list(probe, json_array_get(probe->buckets, i), sql);
    }
    buffer_add_byte(sql, ')');
}

static void split_answer(struct json_probe *probe, struct text answer)
{
    buffer_clear(&probe->types);
    while (answer.size) {
        const char *comma = memchr(answer.data, ',', answer.size);
        struct text type = {answer.data, comma ? (size_t)(comma - answer.data) : answer.size};
        size_t used = type.size + (comma != NULL);
        buffer_add(&probe->types, &type, sizeof type);
        answer = (struct text){answer.data + used, answer.size - used};
    }
}

/* One document on its way. */
struct resolving {
    struct json_probe *probe;
    const json_t *list;
    size_t spent;
    enum probe_outcome outcome;
};

static struct text type_of_scalar(struct resolving *resolving)
{
    const struct buffer *types = &resolving->probe->types;
    struct text path = path_to_ask(resolving->probe, &resolving->spent), type = {0};
    const json_t *place =
        path.data ? json_object_getn(resolving->list, path.data, path.size) : NULL;
    size_t offset = (size_t)json_integer_value(place) * sizeof type;
    if (place && offset < types->size)
        memcpy(&type, types->data + offset, sizeof type);
    if (path.data && !place)
        resolving->outcome = PROBE_UNASKED;
    else if (!type.size)
        resolving->outcome = MAX_OF(resolving->outcome, PROBE_INEXACT);
    return type;
}

enum probe_outcome json_probe_resolve(struct json_probe *probe, struct text document,
                                      struct text answer, struct text *value)
{
    struct resolving resolving = {probe, probe->shared, 0, PROBE_EXACT};
    if (!probe->shared && answer.size)
        resolving.list = json_array_get(probe->buckets, bucket_of(document));
    split_answer(probe, answer);
    buffer_clear(&probe->letters);
    buffer_clear(&probe->text);
    const char *copied = document.data;
    bool typed = false;
    for (json_walk_start(&probe->walk, document); json_walk_next(&probe->walk);) {
        struct text scalar = probe->walk.scalar;
        if (!json_scalar_is_ambiguous(scalar)) {
            buffer_add_byte(&probe->letters, LETTER_PLAIN);
            continue;
        }
        struct text type = type_of_scalar(&resolving);
        bool nameless = probe->old_server && json_walk_has_empty_key(&probe->walk);
        enum json_letter letter = nameless ? LETTER_PLAIN : json_scalar_letter(scalar, type);
        if (!json_scalar_can_be_made(scalar, letter, !probe->old_server))
            resolving.outcome = MAX_OF(resolving.outcome, PROBE_INEXACT);
        typed = typed || letter != LETTER_PLAIN;
        buffer_add_byte(&probe->letters, (char)letter);
        if (probe->old_server) {
            buffer_add(&probe->text, copied, (size_t)(scalar.data - copied));
            json_scalar_print(scalar, type, &probe->text);
            copied = scalar.data + scalar.size;
        }
    }
    *value = document;
    if (!typed && copied == document.data)
        return resolving.outcome;
    buffer_clear(&probe->value);
    if (typed)
        buffer_format(&probe->value, "!%s ", buffer_string(&probe->letters));
    buffer_add_text(&probe->value, buffer_text(&probe->text));
    buffer_add(&probe->value, copied, document.size - (size_t)(copied - document.data));
    *value = buffer_text(&probe->value);
    return resolving.outcome;
}

void json_probe_free(struct json_probe *probe)
{
    json_decref(probe->shared);
    json_decref(probe->buckets);
    json_walk_free(&probe->walk);
    buffer_free(&probe->types);
    buffer_free(&probe->letters);
    buffer_free(&probe->text);
    buffer_free(&probe->value);
}
