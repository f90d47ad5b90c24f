#include "formats/set/manifest.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/label.h"
#include "base/name.h"
#include "formats/set/instant_json.h"
#include "formats/set/layout.h"

enum {
    ID_DIGITS = 32
};

static void file_to_json(const struct manifest_file *file, json_t *object)
{
    json_object_set_new(object, "file", document_string(file->path));
    json_object_set_new(object, "size", document_number(file->size));
    json_object_set_new(object, "sha256", json_string(file->sha256.text));
}

static json_t *table_to_json(const struct manifest_table *table)
{
    json_t *object = json_pack(
        "{so so so ss so so so so so}", "database", document_string(table->database), "name",
        document_string(table->name), "rows", document_number(table->digest.rows), "digest",
        digest_to_hex(&table->digest).text, "bytes", document_number(table->bytes), "largest_value",
        document_number(table->largest_value), "inexact_values",
        document_number(table->inexact_values), "index_offset",
        document_number(table->index_offset), "index_size", document_number(table->index_size));
    file_to_json(&table->file, object);
    return object;
}

static json_t *names_to_json(const struct strings *names)
{
    json_t *list = json_array();
    for (size_t i = 0; i < names->count; i++)
        json_array_append_new(list, document_string(names->items[i]));
    return list;
}

static json_t *contents_to_json(const struct manifest *manifest)
{
    const struct contents *contents = &manifest->contents;
    const struct manifest_limits *limits = &manifest->limits;
    return json_pack(
        "{sb sb sb sb sb so so so so so}", "all_databases", contents->all_databases, "routines",
        contents->routines, "events", contents->events, "triggers", contents->triggers, "users",
        contents->users, "named_tables", names_to_json(&limits->named_tables), "ignored_databases",
        names_to_json(&limits->ignored_databases), "ignored_tables",
        names_to_json(&limits->ignored_tables), "only", names_to_json(&limits->filter.only),
        "exclude", names_to_json(&limits->filter.exclude));
}

static json_t *head_to_json(const struct manifest *manifest)
{
    json_t *head = json_pack("{si s[] so ss}", "format", MANIFEST_FORMAT, "requires", "tool",
                             document_string(manifest->tool), "id", manifest->id.text);
    instant_to_json(&manifest->instant, head);
    json_object_set_new(head, "seconds",
                        json_real((double)(int64_t)(manifest->seconds * 1e3) / 1e3));
    json_object_set_new(head, "contents", contents_to_json(manifest));
    json_t *catalog = json_object();
    file_to_json(&manifest->catalog, catalog);
    json_object_set_new(head, "catalog", catalog);
    return head;
}

void manifest_write(const struct manifest *manifest, struct buffer *out)
{
    size_t start = out->size;
    document_begin(out, head_to_json(manifest));
    document_begin_list(out, "warnings");
    for (size_t i = 0; i < manifest->warnings.count; i++)
        document_add(out, json_pack("{so}", "text", document_string(manifest->warnings.items[i])));
    document_end_list(out);
    document_begin_list(out, "databases");
    for (size_t i = 0; i < manifest->database_count; i++)
        document_add(out, json_pack("{so sb}", "name", document_string(manifest->databases[i].name),
                                    "whole", manifest->databases[i].whole));
    document_end_list(out);
    document_begin_list(out, "tables");
    for (size_t i = 0; i < manifest->table_count; i++)
        document_add(out, table_to_json(&manifest->tables[i]));
    document_end_list(out);
    /* So that damage to it can be told from damage to SHA256SUMS. */
    document_end_with_checksum(out, start);
}

static struct hex hex_from_json(struct fields *fields, const char *name, size_t size)
{
    struct hex hex = {{0}};
    const char *digits = fields_string(fields, name);
    bool valid = strlen(digits) == size && strspn(digits, "0123456789abcdef") == size;
    fields_require(fields, name, valid);
    if (valid)
        memcpy(hex.text, digits, size);
    return hex;
}

static void file_from_json(struct manifest_file *file, const char *path, struct fields *fields)
{
    file->path = fields_string(fields, "file");
    fields_require(fields, "file", string_equal(file->path, path));
    file->size = fields_number(fields, "size");
    file->sha256 = hex_from_json(fields, "sha256", SHA256_DIGITS);
}

static void read_table(void *context, struct fields *fields)
{
    struct manifest *manifest = context;
    struct manifest_table *table = ARRAY_ADD(manifest->tables, manifest->table_count);
    table->database = fields_string(fields, "database");
    table->name = fields_string(fields, "name");
    file_from_json(&table->file, layout_archive(table->database, table->name).text, fields);
    table->digest.rows = fields_number(fields, "rows");
    fields_require(fields, "digest",
                   digest_from_hex(&table->digest, fields_string(fields, "digest")));
    table->bytes = fields_number(fields, "bytes");
    table->largest_value = fields_number(fields, "largest_value");
    table->inexact_values = fields_number(fields, "inexact_values");
    table->index_offset = fields_number(fields, "index_offset");
    table->index_size = fields_number(fields, "index_size");
    fields_require(fields, "index_size",
                   table->index_offset + table->index_size <= table->file.size);
}

static void read_database(void *context, struct fields *fields)
{
    struct manifest *manifest = context;
    struct manifest_database *database = ARRAY_ADD(manifest->databases, manifest->database_count);
    database->name = fields_string(fields, "name");
    database->whole = fields_flag(fields, "whole");
}

static void read_warning(void *context, struct fields *fields)
{
    strings_add(&((struct manifest *)context)->warnings, fields_string(fields, "text"));
}

static void names_from_json(struct strings *names, struct fields *fields, const char *name)
{
    const json_t *list = json_object_get(fields->object, name) ? fields_array(fields, name) : NULL;
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *member =
            json_pack("{sO}", name, json_array_get(list, i)); /* getters take members */
        struct fields element = fields_of(fields, member);
        strings_add(names, fields_string(&element, name));
        fields_join(fields, &element);
        json_decref(member);
    }
}

static void read_head(struct manifest *manifest, struct fields *fields)
{
    manifest->tool = fields_string(fields, "tool");
    manifest->id = hex_from_json(fields, "id", ID_DIGITS);
    manifest->seconds = fields_real(fields, "seconds");
    instant_from_json(&manifest->instant, fields);
    struct fields contents = fields_inner(fields, "contents");
    manifest->contents.all_databases = fields_flag(&contents, "all_databases");
    manifest->contents.routines = fields_flag(&contents, "routines");
    manifest->contents.events = fields_flag(&contents, "events");
    manifest->contents.triggers = fields_flag(&contents, "triggers");
    manifest->contents.users = fields_flag(&contents, "users");
    names_from_json(&manifest->limits.named_tables, &contents, "named_tables");
    names_from_json(&manifest->limits.ignored_databases, &contents, "ignored_databases");
    names_from_json(&manifest->limits.ignored_tables, &contents, "ignored_tables");
    names_from_json(&manifest->limits.filter.only, &contents, "only");
    names_from_json(&manifest->limits.filter.exclude, &contents, "exclude");
    fields_join(fields, &contents);
    struct fields catalog = fields_inner(fields, "catalog");
    file_from_json(&manifest->catalog, LAYOUT_CATALOG_FILE, &catalog);
    fields_join(fields, &catalog);
}

/* Looks at the two members that every format starts with, before any other is believed. */
static bool check_format(struct text text, struct error *error)
{
    const char *end = memchr(text.data, ']', text.size);
    struct buffer start = {0};
    buffer_add(&start, text.data, end ? MIN_OF((size_t)(end - text.data) + 1, (size_t)4096) : 0);
    buffer_add_byte(&start, '}');
    json_t *head = json_loadb(start.data, start.size, 0, NULL);
    json_int_t format = json_integer_value(json_object_get(head, "format"));
    const json_t *features = json_object_get(head, "requires");
    const char *feature = json_string_value(json_array_get(features, 0));
    bool ok = format == MANIFEST_FORMAT && json_is_array(features) && !json_array_size(features);
    if (format > MANIFEST_FORMAT)
        error_set(error, ERROR_FAILED, "it has format %" JSON_INTEGER_FORMAT ", which is unknown",
                  format);
    else if (feature)
        error_set(error, ERROR_FAILED, "it requires the feature \"%s\", which is unknown", feature);
    else if (!ok)
        error_set(error, ERROR_DAMAGED, "it does not start with \"format\" and \"requires\"");
    if (!ok && error->kind == ERROR_FAILED)
        error_hint(error, "use the release of snapdump that wrote this backup, or a later one");
    json_decref(head);
    buffer_free(&start);
    return ok;
}

bool manifest_read(struct manifest *manifest, struct text text, struct error *error)
{
    static const struct document_list lists[] = {
        {"warnings", read_warning}, {"databases", read_database}, {"tables", read_table}};
    if (!document_matches_checksum(text))
        return error_set(error, ERROR_DAMAGED, "it does not match its own checksum");
    if (!check_format(text, error))
        return false;
    json_t *head = document_read(text, lists, COUNT_OF(lists), &manifest->arena, manifest, error);
    if (!head)
        return false;
    struct fields fields = {.object = head, .arena = &manifest->arena};
    read_head(manifest, &fields);
    json_decref(head);
    return fields_ok(&fields, error);
}

void manifest_free(struct manifest *manifest)
{
    instant_free(&manifest->instant);
    free(manifest->databases);
    free(manifest->tables);
    strings_free(&manifest->warnings);
    strings_free(&manifest->limits.named_tables);
    strings_free(&manifest->limits.ignored_databases);
    strings_free(&manifest->limits.ignored_tables);
    filter_free(&manifest->limits.filter);
    arena_free(&manifest->arena);
    *manifest = (struct manifest){0};
}

static void copy_names(struct strings *to, const struct strings *from)
{
    for (size_t i = 0; i < from->count; i++)
        strings_add(to, from->items[i]);
}

void manifest_set_selection(struct manifest *manifest, const struct selection *selection)
{
    struct manifest_limits *limits = &manifest->limits;
    manifest->contents = selection->contents;
    for (size_t i = 0; i < selection->table_names.count; i++)
        strings_add(
            &limits->named_tables,
            full_name(selection->table_databases.items[i], selection->table_names.items[i]).text);
    copy_names(&limits->ignored_databases, &selection->ignored_databases);
    copy_names(&limits->ignored_tables, &selection->ignored_tables);
    copy_names(&limits->filter.only, &selection->filter.only);
    copy_names(&limits->filter.exclude, &selection->filter.exclude);
}

bool manifest_has_limits(const struct manifest *manifest)
{
    const struct manifest_limits *limits = &manifest->limits;
    return limits->named_tables.count || limits->ignored_databases.count
           || limits->ignored_tables.count || filter_is_set(&limits->filter);
}

/* Names are compared as the backup compared them. */
static bool is_listed(const struct manifest *manifest, const struct strings *names,
                      const char *name)
{
    return names_contain(names, name, manifest->instant.server.lower_case_table_names);
}

/* What the set holds was not ignored. Its writer may have folded only the letters of ASCII. */
static bool is_ignored(const struct manifest *manifest, const struct catalog *catalog,
                       const char *database, const char *name)
{
    const struct manifest_limits *limits = &manifest->limits;
    if (is_listed(manifest, &limits->ignored_databases, database)
        && !catalog_find_database(catalog, database))
        return true;
    return name && is_listed(manifest, &limits->ignored_tables, full_name(database, name).text)
           && !catalog_find_table(catalog, database, name)
           && !catalog_find_object(catalog, OBJECT_VIEW, database, name);
}

bool manifest_admits(const struct manifest *manifest, const struct catalog *catalog,
                     const char *database, const char *name)
{
    const struct manifest_limits *limits = &manifest->limits;
    return !is_ignored(manifest, catalog, database, name)
           && filter_takes(&limits->filter, database, name)
           && (!name || !limits->named_tables.count
               || is_listed(manifest, &limits->named_tables, full_name(database, name).text));
}

void manifest_write_sums(const struct manifest *manifest, struct text text, struct buffer *out)
{
    buffer_format(out, "%s  %s\n", sha256_of(text).text, LAYOUT_MANIFEST);
    buffer_format(out, "%s  %s\n", manifest->catalog.sha256.text, manifest->catalog.path);
    for (size_t i = 0; i < manifest->table_count; i++)
        buffer_format(out, "%s  %s\n", manifest->tables[i].file.sha256.text,
                      manifest->tables[i].file.path);
}

struct manifest_totals manifest_totals(const struct manifest *manifest)
{
    struct manifest_totals totals = {.stored_bytes = manifest->catalog.size};
    for (size_t i = 0; i < manifest->table_count; i++) {
        const struct manifest_table *table = &manifest->tables[i];
        totals.rows += table->digest.rows;
        totals.bytes += table->bytes;
        totals.stored_bytes += table->file.size;
        totals.inexact_values += table->inexact_values;
    }
    return totals;
}

bool manifest_matches_catalog(const struct manifest *manifest, const struct catalog *catalog,
                              struct error *error)
{
    bool same = manifest->table_count == catalog->table_count;
    for (size_t i = 0; same && i < catalog->table_count; i++)
        same = string_equal(manifest->tables[i].database, catalog->tables[i].database)
               && string_equal(manifest->tables[i].name, catalog->tables[i].name);
    return same
           || error_set(error, ERROR_DAMAGED, "%s and %s list different tables", LAYOUT_MANIFEST,
                        LAYOUT_CATALOG);
}

struct manifest_label manifest_label(const struct manifest *manifest)
{
    struct manifest_label label;
    struct manifest_totals totals = manifest_totals(manifest);
    snprintf(label.text, sizeof label.text, "%s, %s, %s",
             label_count(manifest->table_count, "table").text, label_count(totals.rows, "row").text,
             label_bytes(totals.bytes).text);
    return label;
}
