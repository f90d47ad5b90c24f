#include "repository/repository.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "base/moment.h"
#include "repository/metadata_file.h"

#define MARKER "repository.json"

const char *repository_path(struct repository *repository, const char *folder, const char *name)
{
    char *path = memory_format("%s/%s%s%s", repository->path, folder, *name ? "/" : "", name);
    const char *kept = arena_string(&repository->arena, path);
    free(path);
    return kept;
}

static bool has_entry(const char *folder, const char *name)
{
    char *path = memory_format("%s/%s", folder, name);
    bool found = access(path, F_OK) == 0;
    free(path);
    return found;
}

bool repository_exists(const char *path)
{
    return has_entry(path, MARKER) || (has_entry(path, "sets") && has_entry(path, "binlogs"));
}

static void start(struct repository *repository, const char *path)
{
    size_t size = strlen(path);
    while (size > 1 && path[size - 1] == '/')
        size--;
    *repository = (struct repository){.lock = -1};
    repository->path = arena_copy(&repository->arena, path, size);
}

static bool read_marker(struct repository *repository, struct error *error)
{
    const char *path = repository_path(repository, MARKER, "");
    json_t *object = metadata_file_read(path, error);
    if (!object)
        return error->kind == ERROR_DAMAGED
               && error_hint(error, "copy it from any other repository; each folder in sets/ can "
                                    "also be restored by itself");
    struct fields fields = {.object = object, .arena = &repository->arena};
    repository->origin = fields_string(&fields, "origin");
    json_decref(object);
    return fields_ok(&fields, error) || error_context(error, "%s is damaged", path);
}

static bool write_marker(struct repository *repository, const char *origin, struct error *error)
{
    repository->origin = arena_string(&repository->arena, origin);
    return metadata_file_write(repository_path(repository, MARKER, ""),
                               json_pack("{so}", "origin", document_string(origin)), error);
}

bool repository_open(struct repository *repository, const char *path, struct error *error)
{
    start(repository, path);
    if (repository_exists(path))
        return read_marker(repository, error);
    error_set(error, ERROR_FAILED, "%s is not a repository", path);
    return error_hint(error, "backup --repo makes one");
}

static bool check_empty(struct repository *repository, struct error *error)
{
    struct strings names = {0};
    bool ok = file_list(repository->path, &names, error);
    for (size_t i = 0; ok && i < names.count; i++) {
        const char *name = names.items[i];
        if (string_starts_with(name, MARKER) && metadata_file_is_draft(name)) {
            unlink(repository_path(repository, name, ""));
        } else if (!string_equal(name, "lost+found")) {
            error_set(error, ERROR_FAILED, "%s is neither a repository nor empty",
                      repository->path);
            ok = error_hint(error, "name a new or empty folder");
        }
    }
    strings_free(&names);
    return ok;
}

static bool claim(struct repository *repository, const char *origin, bool take_over,
                  struct error *error)
{
    if (!repository_exists(repository->path))
        return check_empty(repository, error) && write_marker(repository, origin, error);
    if (!read_marker(repository, error))
        return false;
    if (string_equal(repository->origin, origin))
        return true;
    if (take_over)
        return write_marker(repository, origin, error);
    error_set(error, ERROR_FAILED, "%s belongs to another server: %s, not %s", repository->path,
              repository->origin, origin);
    return error_hint(error, "give each server its own repository; if this one has taken the "
                             "other's place, add --allow-other-server once");
}

bool repository_open_for(struct repository *repository, const char *path, const char *origin,
                         bool take_over, struct error *error)
{
    start(repository, path);
    if (!file_make_folder(path, error))
        return false;
    int folder = file_lock_folder(path, error);
    bool ok = folder >= 0 && claim(repository, origin, take_over, error);
    for (const char *const *name = WORDS("sets", "binlogs"); ok && *name; name++)
        ok = file_make_folder(repository_path(repository, *name, ""), error);
    if (folder >= 0)
        close(folder);
    return ok;
}

void repository_close(struct repository *repository)
{
    for (size_t i = 0; i < repository->set_count; i++)
        manifest_free(&repository->sets[i].manifest);
    if (repository->path && repository->lock >= 0)
        close(repository->lock);
    free(repository->sets);
    free(repository->binlogs);
    arena_free(&repository->arena);
    *repository = (struct repository){0};
}

/* repository_is_locked holds a lock for a moment, which must not turn a run away. */
static bool take_lock(int descriptor)
{
    for (int tries = 0; tries < 5; tries++) {
        if (tries)
            usleep(20 * 1000);
        if (flock(descriptor, LOCK_EX | LOCK_NB) == 0)
            return true;
    }
    return false;
}

bool repository_lock(struct repository *repository, const char *command, struct error *error)
{
    const char *path = repository_path(repository, "locks", command);
    if (!file_make_folder(repository_path(repository, "locks", ""), error)
        || !file_make_folder(repository_path(repository, "work", ""), error))
        return false;
    repository->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (repository->lock >= 0 && take_lock(repository->lock))
        return file_remove_tree(repository_path(repository, "work", command), error);
    if (errno != EWOULDBLOCK)
        return error_errno(error, "cannot lock %s", path);
    error_set(error, ERROR_FAILED, "another snapdump %s is running in %s", command,
              repository->path);
    return error_hint(error, "wait for its end; the lock goes with the process");
}

bool repository_is_locked(struct repository *repository, const char *command)
{
    int lock = open(repository_path(repository, "locks", command), O_RDONLY | O_CLOEXEC);
    bool locked = lock >= 0 && flock(lock, LOCK_SH | LOCK_NB) != 0;
    if (lock >= 0)
        close(lock);
    return locked;
}

static struct label set_name(int64_t instant)
{
    struct label utc = moment_utc(instant), name;
    snprintf(name.text, sizeof name.text, "%.13s%.2s%.10s", utc.text, utc.text + 14, utc.text + 17);
    return name;
}

bool repository_is_set_name(struct text name, int64_t *instant)
{
    struct label copy;
    struct error ignored;
    bool local = false;
    snprintf(copy.text, sizeof copy.text, "%.*s", TEXT_ARGUMENT(name));
    return moment_read(copy.text, instant, &local, &ignored)
           && text_equal(name, text_of(set_name(*instant).text));
}

bool repository_write_note(struct repository *repository, const char *name,
                           const struct set_note *note, struct error *error)
{
    char *path = memory_format("%s/notes/%s.json", repository->path, name);
    bool ok =
        file_make_folder(repository_path(repository, "notes", ""), error)
        && metadata_file_write(
            path,
            json_pack("{so so so so so so}", "origin", document_string(note->origin),
                      "binlog_created", document_moment(note->binlog_created), "unlogged",
                      document_string(note->unlogged), "verified", document_moment(note->verified),
                      "drilled", document_moment(note->drilled), "damage",
                      document_string(note->damage)),
            error);
    free(path);
    return ok;
}

const char *repository_add_set(struct repository *repository, const char *from, int64_t instant,
                               const struct set_note *note, struct error *error)
{
    const char *name = arena_string(&repository->arena, set_name(instant).text);
    const char *path = repository_path(repository, "sets", name);
    bool ok = (access(path, F_OK) != 0 || error_set(error, ERROR_FAILED, "%s exists", path))
              && repository_write_note(repository, name, note, error)
              && (rename(from, path) == 0 || error_errno(error, "cannot create %s", path))
              && file_sync(repository_path(repository, "sets", ""), error)
              && file_sync(repository_path(repository, "work", ""), error);
    return ok ? name : NULL;
}

bool repository_set_is_good(const struct repository_set *set)
{
    return !set->problem && !set->note.damage && set->manifest.instant.consistent;
}

const struct repository_set *repository_newest_good_set(const struct repository *repository)
{
    for (size_t i = repository->set_count; i--;)
        if (repository_set_is_good(&repository->sets[i]))
            return &repository->sets[i];
    return NULL;
}
