/* Reads what a repository holds. It takes no lock, so a prune or an archiver may be at work. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "formats/set/layout.h"
#include "repository/metadata_file.h"
#include "repository/repository.h"

static bool is_absent(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

static bool list_folder(struct repository *repository, const char *folder, struct strings *names,
                        struct error *error)
{
    const char *path = repository_path(repository, folder, "");
    return is_absent(path) || file_list(path, names, error);
}

static void read_note(struct repository *repository, struct repository_set *set)
{
    char *path = memory_format("%s/notes/%s.json", repository->path, set->name);
    struct error error = {0};
    json_t *object = is_absent(path) ? NULL : metadata_file_read(path, &error);
    struct fields fields = {.object = object, .arena = &repository->arena};
    if (object) {
        struct set_note note = {
            fields_optional(&fields, "origin"),   fields_moment(&fields, "binlog_created"),
            fields_optional(&fields, "unlogged"), fields_moment(&fields, "verified"),
            fields_moment(&fields, "drilled"),    fields_optional(&fields, "damage")};
        if (fields_ok(&fields, &error) || error_context(&error, "%s is damaged", path))
            set->note = note;
    }
    if (error.kind)
        set->note_problem = arena_string(&repository->arena, error.message);
    json_decref(object);
    free(path);
}

static void read_manifest(struct repository *repository, struct repository_set *set)
{
    char *path = memory_format("%s/" LAYOUT_MANIFEST, set->path);
    struct manifest *manifest = &set->manifest;
    struct buffer text = {0};
    struct error error;
    if (!file_read_all(path, MANIFEST_LIMIT, &text, &error)
        || !(manifest_read(manifest, buffer_text(&text), &error)
             || error_context(&error, "%s", path))
        || !(manifest->instant.microseconds == set->instant
             || error_set(&error, ERROR_DAMAGED, "%s has another instant than its folder's name",
                          path))) {
        set->problem = arena_string(&repository->arena, error.message);
        manifest_free(manifest);
        *manifest = (struct manifest){0};
    }
    set->totals = manifest_totals(manifest);
    set->table_count = manifest->table_count;
    free(manifest->tables);
    manifest->tables = NULL;
    manifest->table_count = 0;
    buffer_free(&text);
    free(path);
}

static void add_set(struct repository *repository, const char *name)
{
    struct repository_set set = {0};
    if (!repository_is_set_name(text_of(name), &set.instant))
        return;
    set.name = arena_string(&repository->arena, name);
    set.path = repository_path(repository, "sets", name);
    read_manifest(repository, &set);
    read_note(repository, &set);
    if (!set.problem || !is_absent(set.path))
        *ARRAY_ADD(repository->sets, repository->set_count) = set;
}

static bool add_binlog(struct repository *repository, const char *name, struct error *error)
{
    struct binlog_file file = {0};
    size_t size = 0, count = repository->binlog_count;
    if (!binlog_file_is_named(name, &file.number, &size)
        || (count
            && text_equal(text_of(repository->binlogs[count - 1].stem), (struct text){name, size})))
        return true;
    file.stem = arena_copy(&repository->arena, name, size);
    file.name = strchr(file.stem, '-') + 1;
    file.path = repository_path(repository, "binlogs", file.stem);
    if (!binlog_file_read_index(&file, &repository->arena, error))
        return false;
    *ARRAY_ADD(repository->binlogs, repository->binlog_count) = file;
    return true;
}

bool repository_list(struct repository *repository, struct error *error)
{
    struct strings sets = {0}, binlogs = {0};
    for (size_t i = 0; i < repository->set_count; i++)
        manifest_free(&repository->sets[i].manifest);
    free(repository->sets);
    free(repository->binlogs);
    repository->sets = NULL;
    repository->binlogs = NULL;
    repository->set_count = repository->binlog_count = 0;
    bool ok = list_folder(repository, "sets", &sets, error)
              && list_folder(repository, "binlogs", &binlogs, error);
    for (size_t i = 0; ok && i < sets.count; i++)
        add_set(repository, sets.items[i]);
    for (size_t i = 0; ok && i < binlogs.count; i++)
        ok = add_binlog(repository, binlogs.items[i], error);
    strings_free(&sets);
    strings_free(&binlogs);
    return ok;
}
