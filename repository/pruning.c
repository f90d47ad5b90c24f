#include "repository/pruning.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "formats/set/reader.h"
#include "repository/metadata_file.h"
#include "repository/timeline.h"

struct pruner {
    struct job *job;
    struct repository *repository;
    bool dry_run;
    struct pruning *result;
    struct retention_entry *entries;
};

static bool check_hashes(struct job *job, const char *path, struct error *error)
{
    struct set set = {0};
    struct set_cursor cursor = {0};
    bool ok = set_open(&set, path, error) && set_check_sums(&set, error)
              && set_check_file(&set, job, &cursor, &set.manifest.catalog, error);
    for (size_t i = 0; ok && i < set.manifest.table_count; i++)
        ok = set_check_file(&set, job, &cursor, &set.manifest.tables[i].file, error);
    set_cursor_free(&cursor);
    set_close(&set);
    return ok;
}

/* Nothing is given up for the sake of a set that has not just been read. */
static bool prove_newest(struct pruner *pruner, bool *proven, struct error *error)
{
    *proven = false;
    for (size_t i = pruner->repository->set_count; !*proven && i--;) {
        if (!pruner->entries[i].good)
            continue;
        *proven = check_hashes(pruner->job, pruner->repository->sets[i].path, error);
        if (!*proven && error->kind != ERROR_DAMAGED)
            return false;
        if (!*proven)
            job_report(pruner->job, REPORT_WARNING, "%s", error->message);
        pruner->entries[i].good = *proven;
    }
    return true;
}

static bool apply_policy(struct pruner *pruner, const struct retention *policy, struct error *error)
{
    size_t count = pruner->repository->set_count;
    bool removes = false, proven = true;
    retention_apply(policy, pruner->entries, count);
    for (size_t i = 0; i < count; i++)
        removes = removes || !pruner->entries[i].rules;
    if (removes && !prove_newest(pruner, &proven, error))
        return false;
    retention_apply(policy, pruner->entries, count);
    for (size_t i = 0; i < count; i++) {
        struct pruned_set *set = &pruner->result->sets[i];
        set->rules = pruner->entries[i].rules;
        if (!set->rules && !proven)
            set->spared = "no good set would be left";
        else if (!set->rules && pruner->repository->sets[i].problem)
            set->spared = "its manifest cannot be read, so its files are not known";
    }
    return true;
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* `own` is sorted. Gives false as well if it cannot look. */
static bool holds_only(const char *root, const char *inner, const struct strings *own)
{
    char *folder = memory_format("%s/%s", root, inner);
    struct strings names = {0};
    struct error ignored;
    bool only = file_list(folder, &names, &ignored);
    for (size_t i = 0; only && i < names.count; i++) {
        char *path = memory_format("%s%s%s", inner, *inner ? "/" : "", names.items[i]);
        char *full = memory_format("%s/%s", root, path);
        struct stat status;
        only = bsearch(&path, own->items, own->count, sizeof *own->items, compare_paths)
               && lstat(full, &status) == 0
               && (S_ISDIR(status.st_mode) ? holds_only(root, path, own) : S_ISREG(status.st_mode));
        free(full);
        free(path);
    }
    strings_free(&names);
    free(folder);
    return only;
}

static bool is_all_its_own(const struct set *set)
{
    struct strings own = {0};
    struct stat status;
    for (const char *const *name = WORDS(LAYOUT_MANIFEST, LAYOUT_SUMS, LAYOUT_CATALOG_FILE, "data");
         *name; name++)
        strings_add(&own, *name);
    for (size_t i = 0; i < set->manifest.table_count; i++) {
        strings_add(&own, layout_database(set->manifest.tables[i].database).text);
        strings_add(&own, set->manifest.tables[i].file.path);
    }
    qsort(own.items, own.count, sizeof *own.items, compare_paths);
    bool only = lstat(set->path, &status) == 0 && S_ISDIR(status.st_mode)
                && holds_only(set->path, "", &own);
    strings_free(&own);
    return only;
}

static bool discard(struct repository *repository, const char *path, struct error *error)
{
    const char *work = repository_path(repository, "work", "prune");
    return (rename(path, work) == 0 || error_errno(error, "cannot remove %s", path))
           && file_sync(repository_path(repository, "sets", ""), error)
           && file_remove_tree(work, error);
}

static bool remove_set(struct pruner *pruner, const struct repository_set *entry,
                       struct pruned_set *result, struct error *error)
{
    struct set set = {0};
    bool ok = true;
    if (!set_open(&set, entry->path, error))
        result->spared = "it cannot be opened";
    else if (!is_all_its_own(&set))
        result->spared = "it holds a file or link that snapdump did not write";
    else if (flock(set.folder, LOCK_EX | LOCK_NB) != 0)
        result->spared = errno == EWOULDBLOCK ? "it is in use" : "it cannot be locked";
    else
        ok = result->removed = pruner->dry_run || discard(pruner->repository, entry->path, error);
    pruner->result->bytes += result->removed ? entry->totals.stored_bytes : 0;
    set_close(&set);
    return ok;
}

static bool remove_file(const char *stem, const char *ending, struct error *error)
{
    char *path = memory_format("%s%s", stem, ending);
    bool ok = unlink(path) == 0 || errno == ENOENT || error_errno(error, "cannot remove %s", path);
    free(path);
    return ok;
}

/* The newest binlog stays in any case, since the archiver goes on from it. */
static bool remove_binlogs(struct pruner *pruner, struct error *error)
{
    const struct repository *repository = pruner->repository;
    size_t needed =
        repository->set_count && repository->binlog_count ? repository->binlog_count - 1 : 0;
    for (size_t i = 0; i < repository->set_count; i++)
        if (!pruner->result->sets[i].removed) {
            size_t first = timeline_first_needed(repository, &repository->sets[i]);
            needed = MIN_OF(needed, first);
        }
    for (; pruner->result->binlogs < needed; pruner->result->binlogs++) {
        const struct binlog_file *file = &repository->binlogs[pruner->result->binlogs];
        if (!pruner->dry_run
            && !(job_running(pruner->job, error) && remove_file(file->path, ".zst", error)
                 && remove_file(file->path, ".json", error)))
            return false;
        pruner->result->bytes += file->stored_bytes;
    }
    return true;
}

/* A running backup writes its note before its set appears, but that set is the newest. */
static bool remove_notes(struct repository *repository, struct error *error)
{
    const char *folder = repository_path(repository, "notes", "");
    struct strings names = {0};
    bool ok =
        !repository->set_count || access(folder, F_OK) != 0 || file_list(folder, &names, error);
    for (size_t i = 0; ok && i < names.count; i++) {
        const char *name = names.items[i], *ending = strstr(name, ".json");
        int64_t instant = 0;
        if (!ending || !(string_equal(ending, ".json") || metadata_file_is_draft(name)))
            continue;
        const char *set = arena_copy(&repository->arena, name, (size_t)(ending - name));
        if (repository_is_set_name(text_of(set), &instant)
            && instant < repository->sets[repository->set_count - 1].instant
            && access(repository_path(repository, "sets", set), F_OK) != 0)
            ok = remove_file(repository_path(repository, "notes", name), "", error);
    }
    strings_free(&names);
    return ok;
}

bool pruning_run(struct job *job, struct repository *repository, const struct retention *policy,
                 bool dry_run, struct pruning *pruning, struct error *error)
{
    struct pruner pruner = {job, repository, dry_run, pruning,
                            memory_new(repository->set_count, sizeof *pruner.entries)};
    pruning->sets = memory_new(repository->set_count, sizeof *pruning->sets);
    for (size_t i = 0; i < repository->set_count; i++)
        pruner.entries[i] = (struct retention_entry){
            repository->sets[i].instant, repository_set_is_good(&repository->sets[i]), 0};
    bool ok = apply_policy(&pruner, policy, error);
    for (size_t i = 0; ok && i < repository->set_count; i++)
        if (!pruning->sets[i].rules && !pruning->sets[i].spared)
            ok = job_running(job, error)
                 && remove_set(&pruner, &repository->sets[i], &pruning->sets[i], error);
    free(pruner.entries);
    return ok && remove_binlogs(&pruner, error) && (dry_run || remove_notes(repository, error));
}
