/* backup --repo: adds a set to a repository. */
#include <stdlib.h>
#include <string.h>

#include "backup/binlog_copy.h"
#include "base/moment.h"
#include "cli/backup.h"
#include "cli/repo_commands.h"
#include "cli/repo_report.h"
#include "formats/set/writer.h"

/* A binlog is known by the second in which it was begun. A reset starts again with number 1, and
 * must not get the same second as the one before it. */
static void outlast_second(struct job *job, const struct instant *instant, int64_t created)
{
    const char *file = instant->coordinates.file, *number = file ? strrchr(file, '.') : NULL;
    int64_t left = MIN_OF(created + MOMENT_SECOND - instant->microseconds, MOMENT_SECOND);
    struct error ignored;
    if (string_equal(number, ".000001") && left > 0)
        job_sleep(job, (double)left / MOMENT_SECOND, &ignored);
}

/* The backup is good without this, so an account that may not look is no failure. */
static struct set_note describe_log(struct job *job, struct repository *repository,
                                    const struct server *server, const struct manifest *manifest)
{
    const char *file = manifest->instant.coordinates.file;
    struct set_note note = {.origin = repository->origin};
    struct binlog_state state = {0};
    struct error error;
    bool seen = binlog_state_read(server, &state, &error);
    if (seen)
        note.unlogged = binlog_archiver_unlogged(&state, manifest, &repository->arena);
    if (!seen || (file && !binlog_copy_created(server, job, file, &note.binlog_created, &error)))
        job_report(job, REPORT_DETAIL, "%s", error.message);
    outlast_second(job, &manifest->instant, note.binlog_created);
    if (note.unlogged)
        job_report(job, file ? REPORT_WARNING : REPORT_NOTE,
                   "this set can be restored only to its own instant: %s", note.unlogged);
    binlog_state_free(&state);
    return note;
}

static bool has_as_much(const struct manifest *manifest, const struct manifest_database *database)
{
    for (size_t i = 0; i < manifest->database_count; i++)
        if (string_equal(manifest->databases[i].name, database->name))
            return manifest->databases[i].whole || !database->whole;
    return false;
}

static void warn_of_less(struct job *job, const struct repository_set *before,
                         const struct manifest *manifest)
{
    for (size_t i = 0; before && i < before->manifest.database_count; i++)
        if (!has_as_much(manifest, &before->manifest.databases[i]))
            job_report(job, REPORT_WARNING,
                       "the set before this one holds the database %s, and this one lacks all or "
                       "part of it; "
                       "prune and restore treat all sets of a repository alike",
                       before->manifest.databases[i].name);
}

static bool add_set(struct invocation *invocation, struct repository *repository,
                    const struct server *server, const struct manifest *manifest,
                    struct error *error)
{
    struct job *job = invocation->job;
    struct set_note note = describe_log(job, repository, server, manifest);
    if (!repository_list(repository, error))
        return false;
    warn_of_less(job, repo_newest_good(repository), manifest);
    const char *name = repository_add_set(repository, repository_path(repository, "work", "backup"),
                                          manifest->instant.microseconds, &note, error);
    if (!name || !repository_list(repository, error))
        return false;
    const char *path = repository_path(repository, "sets", name);
    invocation_set(invocation, "set", invocation_string(name));
    invocation_set(invocation, "path", invocation_string(path));
    repo_report(invocation, repository);
    job_report(job, REPORT_NOTE, "added %s", path);
    return true;
}

static bool back_up(struct invocation *invocation, struct repository *repository,
                    const struct server *server, const struct selection *selection,
                    struct error *error)
{
    struct sink *sink = set_writer_new(repository_path(repository, "work", "backup"),
                                       (int)invocation->settings.compression_level, error);
    if (!sink)
        return false;
    struct manifest manifest = {0};
    bool ok = backup_into(invocation, server, selection, sink, &manifest, error);
    sink->free(sink);
    ok = ok && add_set(invocation, repository, server, &manifest, error);
    manifest_free(&manifest);
    return ok;
}

bool repo_backup(struct invocation *invocation, const struct server *server,
                 const struct selection *selection, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct repository repository;
    char *origin = binlog_origin(server);
    bool ok = repository_open_for(&repository, settings->repository, origin,
                                  settings->allow_other_server, error)
              && repository_lock(&repository, "backup", error)
              && back_up(invocation, &repository, server, selection, error);
    repository_close(&repository);
    free(origin);
    return ok;
}
