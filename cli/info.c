/* info: what a backup holds, and its instant. */
#include <inttypes.h>

#include "base/label.h"
#include "cli/command.h"
#include "cli/repo_info.h"
#include "cli/summary.h"
#include "formats/set/check.h"
#include "repository/source.h"

static void print_coordinates(struct invocation *invocation, const struct coordinates *coordinates)
{
    if (coordinates->file)
        invocation_print(invocation, "binlog     %s:%" PRIu64 "%s\n", coordinates->file,
                         coordinates->position, coordinates->exact ? "" : " (not exact)");
    if (coordinates->gtid && *coordinates->gtid)
        invocation_print(invocation, "gtid       %s\n", coordinates->gtid);
    for (size_t i = 0; i < coordinates->channel_count; i++) {
        const struct channel *channel = &coordinates->channels[i];
        invocation_print(invocation, "source     %s:%" PRIu64, channel->host, channel->port);
        if (*channel->name)
            invocation_print(invocation, " (%s)", channel->name);
        if (channel->file)
            invocation_print(invocation, " at %s:%" PRIu64, channel->file, channel->position);
        invocation_print(invocation, ", lag %s\n",
                         channel->lag < 0 ? "unknown" : label_duration((double)channel->lag).text);
    }
}

static void print_head(struct invocation *invocation, const struct manifest *manifest)
{
    const struct instant *instant = &manifest->instant;
    invocation_print(invocation, "instant    %s%s\n",
                     label_utc(instant->microseconds / 1000000).text,
                     instant->consistent ? "" : " (NOT consistent)");
    invocation_print(invocation, "server     %s, %s\n", instant->server.host,
                     instant->server.version);
    invocation_print(invocation, "strategy   %s: %s\n", instant->strategy, instant->reason);
    invocation_print(invocation, "took       %s, and held writers for %s\n",
                     label_duration(manifest->seconds).text,
                     label_duration(instant->lock_seconds).text);
    print_coordinates(invocation, &instant->coordinates);
    invocation_print(invocation, "holds      %s, stored as %s\n", manifest_label(manifest).text,
                     label_bytes(manifest_totals(manifest).stored_bytes).text);
    for (size_t i = 0; i < manifest->warnings.count; i++)
        invocation_print(invocation, "warning    %s\n", manifest->warnings.items[i]);
}

static json_t *list_tables(struct invocation *invocation, const struct manifest *manifest)
{
    json_t *list = json_array();
    invocation_print(invocation, "\n%14s %10s  table\n", "rows", "size");
    for (size_t i = 0; i < manifest->table_count; i++) {
        const struct manifest_table *table = &manifest->tables[i];
        invocation_print(invocation, "%14" PRIu64 " %10s  %s\n", table->digest.rows,
                         label_bytes(table->bytes).text, TABLE_NAME(table));
        json_array_append_new(
            list,
            json_pack("{so so so so so ss ss}", "database", invocation_string(table->database),
                      "name", invocation_string(table->name), "rows",
                      document_number(table->digest.rows), "bytes", document_number(table->bytes),
                      "stored_bytes", document_number(table->file.size), "digest",
                      digest_to_hex(&table->digest).text, "file", table->file.path));
    }
    return list;
}

static json_t *list_objects(struct invocation *invocation, const struct catalog *catalog)
{
    json_t *list = json_array();
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        if (object->kind == OBJECT_GRANT)
            continue;
        invocation_print(invocation, "%25s  %s\n", object_kind_name(object->kind),
                         TABLE_NAME(object));
        json_array_append_new(list, json_pack("{ss so so}", "kind", object_kind_name(object->kind),
                                              "database", invocation_string(object->database),
                                              "name", invocation_string(object->name)));
    }
    return list;
}

/* A stream's manifest is at its end. */
static bool describe(struct invocation *invocation, struct source *source, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    if (settings->statements || settings->since || settings->until)
        return error_set(error, ERROR_USAGE, "--statements takes a repository, which %s is not",
                         source->path);
    if (source->kind == SOURCE_SQL)
        return source_refuse(source, error);
    if (!source_read_catalog(source, invocation->job, error)
        || (source->stream
            && !set_check_stream(invocation->job, source->stream, settings->threads, error)))
        return false;
    const struct manifest *manifest = source_manifest(source);
    print_head(invocation, manifest);
    invocation_set(invocation, "backup", summary_to_json(manifest));
    invocation_set(invocation, "backup_warnings", invocation_list(&manifest->warnings));
    invocation_set(invocation, "tables", list_tables(invocation, manifest));
    invocation_set(invocation, "objects", list_objects(invocation, &source->catalog));
    return true;
}

bool command_info(struct invocation *invocation, struct error *error)
{
    const char *path = NULL;
    if (!invocation_operand(invocation, "backup", &path, error))
        return false;
    struct source source;
    bool ok = source_open(&source, invocation->job, path, error)
              && (source.kind == SOURCE_REPOSITORY ? repo_info(invocation, &source, error)
                                                   : describe(invocation, &source, error));
    source_close(&source);
    return ok;
}
