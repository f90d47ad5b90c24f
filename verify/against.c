#include "verify/against.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "backup/range.h"
#include "base/name.h"
#include "schema/definition_compare.h"
#include "schema/trigger_order.h"

enum {
    RETRIES = 3,
    MOST_RANGES_NAMED = 20
};

/* A sink that keeps nothing: the digests are made on the way to it. */
struct comparing {
    struct sink sink;
    const struct against_request *request;
    struct catalog expected; /* a shallow, sorted copy, named as the server would name it */
    enum comparison comparison;
    const struct catalog *found;
    struct buffer *buffers;
    pthread_mutex_t mutex;
    struct strings *differences;
};

static void differ(struct comparing *comparing, char *line)
{
    pthread_mutex_lock(&comparing->mutex);
    strings_take(comparing->differences, line);
    pthread_mutex_unlock(&comparing->mutex);
}

static void add_key(struct buffer *out, struct text key, const char *open_end)
{
    if (!key.data) {
        buffer_add_string(out, open_end);
    } else if (!text_is_utf8(key)) {
        buffer_add_string(out, "0x");
        buffer_add_hex(out, key);
    } else {
        buffer_add_byte(out, '(');
        for (size_t i = 0; i < key.size; i++)
            buffer_add_text(out,
                            key.data[i] == '\t' ? text_of(", ") : (struct text){key.data + i, 1});
        buffer_add_byte(out, ')');
    }
}

static bool same_key(const struct table *a, const struct table *b)
{
    bool same = a->key_count && a->key_count == b->key_count;
    for (size_t i = 0; same && i < a->key_count; i++)
        same = string_equal(a->columns[a->key[i]].name, b->columns[b->key[i]].name)
               && a->columns[a->key[i]].encoding == b->columns[b->key[i]].encoding;
    return same;
}

/* Each chunk answers for the keys from its first up to the next chunk's first. */
static bool name_ranges(const struct comparing *comparing, struct connection *connection,
                        const struct table *expected, const struct table *found, struct buffer *out,
                        struct error *error)
{
    struct table_index index = {0};
    struct set_cursor cursor = {0};
    bool ok =
        set_read_index(source_set(comparing->request->source), &cursor, expected, &index, error);
    for (size_t i = 0, named = 0; ok && i < index.chunk_count && named <= MOST_RANGES_NAMED; i++) {
        const struct chunk *chunk = &index.chunks[i];
        struct text from = i ? chunk->first_key : (struct text){0};
        struct text before = i + 1 < index.chunk_count ? chunk[1].first_key : (struct text){0};
        struct digest digest = {0};
        ok = range_digest(connection, found, from, before, &digest, error);
        if (!ok || digest_equal(&digest, &chunk->digest))
            continue;
        if (named++ == MOST_RANGES_NAMED) {
            buffer_add_string(out, "; and more");
            break;
        }
        buffer_add_string(out, "; keys from ");
        add_key(out, from, "the start");
        buffer_add_string(out, before.data ? " to before " : " to ");
        add_key(out, before, "the end");
    }
    set_cursor_free(&cursor);
    table_index_free(&index);
    return ok;
}

static bool inspect_rows(void *context, struct connection *connection, const struct table *found,
                         const struct digest *digest, struct error *error)
{
    struct comparing *comparing = context;
    const struct against_request *request = comparing->request;
    const struct table *expected =
        catalog_find_table(&comparing->expected, found->database, found->name);
    if (!expected || !expected->has_rows || !request->rows)
        return true;
    if (!found->has_rows) {
        differ(comparing, memory_format("the rows of %s cannot be compared: its engine is %s",
                                        TABLE_NAME(found), found->engine));
        return true;
    }
    const struct digest *wanted =
        &source_manifest(request->source)->tables[expected->position].digest;
    if (digest_equal(digest, wanted))
        return true;
    struct buffer line = {0};
    buffer_format(&line,
                  "the rows of %s differ: %" PRIu64 " in the backup, %" PRIu64 " on the server",
                  TABLE_NAME(found), wanted->rows, digest->rows);
    bool ok = !source_set(request->source) || !same_key(expected, found)
              || name_ranges(comparing, connection, expected, found, &line, error);
    differ(comparing, memory_string(buffer_string(&line)));
    buffer_free(&line);
    return ok;
}

static void judge(struct comparing *comparing, const char *kind, const char *name, bool present,
                  bool same, struct buffer *how)
{
    if (!present)
        differ(comparing, memory_format("the %s %s is missing on the server", kind, name));
    else if (!same)
        differ(comparing, memory_format("the %s %s differs: %s", kind, name, buffer_string(how)));
    buffer_clear(how);
}

static bool is_compared(const struct comparing *comparing, const struct object *object)
{
    return object->database && !object->problem
           && !(comparing->request->restored && object->kind == OBJECT_EVENT);
}

static bool keeps_order(const struct comparing *comparing, const struct object *found,
                        struct buffer *how)
{
    const struct object *intruder =
        found->table ? trigger_order_intruder(&comparing->expected, comparing->found, found) : NULL;
    if (intruder)
        buffer_format(how, "it fires after %s instead of before it", intruder->name);
    return !intruder;
}

static void compare_definitions(struct comparing *comparing)
{
    const struct catalog *expected = &comparing->expected, *found = comparing->found;
    enum comparison comparison = comparing->comparison;
    bool strict = comparing->request->definitions;
    struct buffer how = {0};
    for (size_t i = 0; i < expected->database_count; i++) {
        const struct database *a = &expected->databases[i],
                              *b = catalog_find_database(found, a->name);
        judge(comparing, "database", a->name, b,
              !b || !strict || !a->whole
                  || definition_compare_databases(a->definition, b->definition, &how),
              &how);
    }
    for (size_t i = 0; i < expected->table_count; i++) {
        const struct table *a = &expected->tables[i],
                           *b = catalog_find_table(found, a->database, a->name);
        judge(comparing, "table", TABLE_NAME(a), b,
              !b || !strict
                  || definition_compare_tables(a->definition, b->definition, comparison, &how),
              &how);
    }
    for (size_t i = 0; strict && i < expected->object_count; i++) {
        const struct object *a = &expected->objects[i],
                            *b = catalog_find_object(found, a->kind, a->database, a->name);
        if (is_compared(comparing, a))
            judge(comparing, object_kind_name(a->kind), TABLE_NAME(a), b,
                  !b
                      || (definition_compare_objects(a, b, comparison, &how)
                          && keeps_order(comparing, b, &how)),
                  &how);
    }
    buffer_free(&how);
}

static bool is_excluded(const struct comparing *comparing, const char *database, const char *name)
{
    const struct filter *filter = comparing->request->filter;
    return filter && patterns_match(&filter->exclude, database, name);
}

static void find_extras(struct comparing *comparing)
{
    const struct catalog *expected = &comparing->expected, *found = comparing->found;
    for (size_t i = 0; i < found->table_count; i++)
        if (!catalog_find_table(expected, found->tables[i].database, found->tables[i].name)
            && !is_excluded(comparing, found->tables[i].database, found->tables[i].name))
            differ(comparing, memory_format("the table %s is not in the backup",
                                            TABLE_NAME(&found->tables[i])));
    for (size_t i = 0; i < found->object_count; i++) {
        const struct object *object = &found->objects[i];
        const struct database *database = catalog_find_database(expected, object->database);
        /* A selection of tables says nothing about routines and events. */
        if ((object->table || (database && database->whole))
            && !catalog_find_object(expected, object->kind, object->database, object->name)
            && !is_excluded(comparing, object->database, filter_name_of(object)))
            differ(comparing, memory_format("the %s %s is not in the backup",
                                            object_kind_name(object->kind), TABLE_NAME(object)));
    }
}

static bool begin(struct sink *sink, struct job *job, const struct catalog *catalog,
                  struct manifest *manifest, size_t workers, struct error *error)
{
    (void)job, (void)manifest, (void)workers, (void)error;
    ((struct comparing *)sink)->found = catalog;
    return true;
}

static bool take_catalog(struct sink *sink, struct error *error)
{
    (void)error;
    struct comparing *comparing = (struct comparing *)sink;
    compare_definitions(comparing);
    if (!comparing->request->restored)
        find_extras(comparing);
    return true;
}

static struct buffer *begin_chunk(struct sink *sink, size_t worker)
{
    struct buffer *buffer = &((struct comparing *)sink)->buffers[worker];
    buffer_clear(buffer);
    return buffer;
}

static void discard(struct sink *sink)
{
    strings_free(((struct comparing *)sink)->differences);
}

static void add_exact_pattern(struct strings *patterns, const struct table *table)
{
    struct buffer pattern = {0};
    for (const char *const *part = WORDS(table->database, table->name); *part; part++) {
        buffer_separate(&pattern, ".");
        for (const char *at = *part; *at; at++)
            buffer_format(&pattern, strchr("\\*?[.", *at) ? "\\%c" : "%c", *at);
    }
    strings_add(patterns, buffer_string(&pattern));
    buffer_free(&pattern);
}

/* Selects on the server what the backup selected. */
static void mirror_selection(const struct against_request *request, const struct catalog *catalog,
                             struct selection *selection)
{
    selection->contents = source_manifest(request->source)->contents;
    selection->contents.all_databases = selection->contents.users = false;
    selection->no_data = !request->rows;
    selection->allow_missing = true;
    for (size_t i = 0; i < catalog->database_count; i++)
        if (catalog->databases[i].whole)
            strings_add(&selection->databases, catalog->databases[i].name);
    for (size_t i = 0; i < catalog->table_count; i++) {
        const struct table *table = &catalog->tables[i];
        if (!strings_contain(&selection->databases, table->database))
            selection_add_table(selection, table->database, table->name);
        if (!table->has_rows)
            add_exact_pattern(&selection->schema_only, table);
        if (table->where && !request->restored) {
            add_exact_pattern(&selection->where_patterns, table);
            strings_add(&selection->where_conditions, table->where);
        }
    }
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        if (object->database && !strings_contain(&selection->databases, object->database))
            selection_add_table(selection, object->database,
                                object->kind == OBJECT_VIEW ? object->name : "");
    }
}

static void fold(struct arena *arena, const char **name)
{
    *name = name_lower_case(arena, *name);
}

static void fold_names(struct catalog *catalog)
{
    struct arena *arena = &catalog->arena;
    for (size_t i = 0; i < catalog->database_count; i++)
        fold(arena, &catalog->databases[i].name);
    for (size_t i = 0; i < catalog->table_count; i++) {
        fold(arena, &catalog->tables[i].database);
        fold(arena, &catalog->tables[i].name);
    }
    for (size_t i = 0; i < catalog->object_count; i++) {
        struct object *object = &catalog->objects[i];
        fold(arena, &object->database);
        fold(arena, object->kind == OBJECT_VIEW ? &object->name : &object->table);
    }
}

static void expect(const struct catalog *catalog, const struct server *server,
                   struct catalog *expected)
{
    for (size_t i = 0; i < catalog->database_count; i++)
        *ARRAY_ADD(expected->databases, expected->database_count) = catalog->databases[i];
    for (size_t i = 0; i < catalog->table_count; i++)
        *ARRAY_ADD(expected->tables, expected->table_count) = catalog->tables[i];
    for (size_t i = 0; i < catalog->object_count; i++)
        *ARRAY_ADD(expected->objects, expected->object_count) = catalog->objects[i];
    if (server->identity.lower_case_table_names == 1)
        fold_names(expected);
    catalog_sort_tables(expected);
}

static int compare_lines(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static bool judge_all(struct strings *differences, struct error *error)
{
    if (!differences->count)
        return true;
    qsort(differences->items, differences->count, sizeof *differences->items, compare_lines);
    return error_set_list(error, ERROR_DAMAGED, "differences", differences);
}

bool against_compare(struct job *job, const struct server *server,
                     const struct against_request *request, struct strings *differences,
                     struct error *error)
{
    const struct server_identity *origin = &source_manifest(request->source)->instant.server;
    struct comparing comparing = {
        .sink = {.begin = begin,
                 .catalog = take_catalog,
                 .begin_chunk = begin_chunk,
                 .discard = discard},
        .request = request,
        .comparison = server_identity_alike(origin, &server->identity) && !request->respelled
                          ? COMPARE_SAME_SERVER
                          : COMPARE_ACROSS_SERVERS,
        .buffers = memory_new(request->snapshot.threads, sizeof *comparing.buffers),
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .differences = differences};
    expect(&request->source->catalog, server, &comparing.expected);
    struct selection selection = {0};
    struct manifest unused = {0};
    mirror_selection(request, &comparing.expected, &selection);
    struct backup_options options = {.selection = &selection,
                                     .snapshot = request->snapshot,
                                     .chunk_size = DEFAULT_CHUNK_SIZE,
                                     .retries = RETRIES,
                                     .inspect = inspect_rows,
                                     .context = &comparing};
    bool ok = backup_run(job, server, &options, &comparing.sink, &unused, error)
              && judge_all(differences, error);
    for (size_t i = 0; i < request->snapshot.threads; i++)
        buffer_free(&comparing.buffers[i]);
    free(comparing.buffers);
    catalog_free(&comparing.expected);
    manifest_free(&unused);
    selection_free(&selection);
    return ok;
}
