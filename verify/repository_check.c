#include "verify/repository_check.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/label.h"
#include "base/moment.h"
#include "repository/timeline.h"
#include "verify/offline.h"

struct check {
    struct job *job;
    struct repository *repository;
    size_t threads;
    struct strings *problems;
};

static void add_problem(struct check *check, const char *problem)
{
    if (!strings_contain(check->problems, problem))
        strings_add(check->problems, problem);
}

/* A repository on a read-only medium can still be checked. A damaged note is left for the user,
 * since a new one would lack what the backup knew. */
static void write_note(struct job *job, struct repository *repository,
                       const struct repository_set *set)
{
    struct error error;
    if (!set->note_problem && !repository_write_note(repository, set->name, &set->note, &error))
        job_report(job, REPORT_WARNING, "the result is not recorded: %s", error.message);
}

static bool check_set(struct check *check, struct repository_set *entry, struct error *error)
{
    struct job *job = check->job;
    struct set set = {0};
    struct catalog catalog = {0};
    struct strings problems = {0};
    bool ok = set_open(&set, entry->path, error)
              && offline_verify_set(job, &set, check->threads, &catalog, &problems, error)
              && (!entry->problem || error_set(error, ERROR_DAMAGED, "%s", entry->problem));
    bool damaged = !ok && error->kind == ERROR_DAMAGED, pruned = access(entry->path, F_OK) != 0;
    if (damaged && !problems.count)
        strings_add(&problems, error->message);
    for (size_t i = 0; !pruned && i < problems.count; i++)
        add_problem(check, problems.items[i]);
    if (ok)
        job_report(job, REPORT_DETAIL, "%s is whole", entry->path);
    if (!pruned && (ok || damaged)) {
        entry->note.verified = ok ? moment_now() : entry->note.verified;
        entry->note.damage = ok ? NULL : arena_string(&check->repository->arena, problems.items[0]);
        write_note(job, check->repository, entry);
    }
    strings_free(&problems);
    catalog_free(&catalog);
    set_close(&set);
    return ok || damaged;
}

static bool ignore_event(void *context, const struct binlog_transaction *transaction,
                         const struct binlog_event *event, struct error *error)
{
    (void)context, (void)transaction, (void)event, (void)error;
    return true;
}

/* Earlier binlogs are prune's, which may be at work: it removes a set before its binlogs. */
static size_t first_needed(const struct repository *repository)
{
    size_t first = SIZE_MAX;
    for (size_t i = 0; i < repository->set_count; i++)
        if (access(repository->sets[i].path, F_OK) == 0)
            first = MIN_OF(first, timeline_first_needed(repository, &repository->sets[i]));
    return first;
}

static bool check_binlog(struct check *check, size_t index, uint64_t from, uint64_t to,
                         struct error *error)
{
    struct binlog_visitor visitor = {.from = from, .to = to, .event = ignore_event};
    if (binlog_file_walk(check->job, &check->repository->binlogs[index], &visitor, error))
        return true;
    if (error->kind == ERROR_DAMAGED && index >= first_needed(check->repository))
        add_problem(check, error->message);
    return error->kind == ERROR_DAMAGED;
}

static bool check_binlogs(struct check *check, struct error *error)
{
    const struct repository *repository = check->repository;
    bool ok = true;
    for (size_t i = 0; ok && i < repository->set_count; i++) {
        const struct repository_set *set = &repository->sets[i];
        uint64_t start = set->manifest.instant.coordinates.position;
        ok = !timeline_reach(repository, set).replays
             || check_binlog(check, timeline_first_needed(repository, set), start, start, error);
    }
    for (size_t i = first_needed(repository); ok && i < repository->binlog_count; i++)
        ok = check_binlog(check, i, BINLOG_START, UINT64_MAX, error);
    timeline_find_problems(repository, check->problems);
    return ok;
}

static void warn_of_old_gaps(const struct check *check)
{
    size_t count = 0;
    struct window *windows = timeline_windows(check->repository, &count);
    for (size_t i = 0; i + 1 < count; i++)
        if (windows[i].reach.end == REACH_GAP)
            job_report(check->job, REPORT_WARNING, "gap: %s", windows[i].reach.why);
    free(windows);
}

bool repository_check(struct job *job, struct repository *repository, size_t threads,
                      struct strings *problems, struct error *error)
{
    struct check check = {job, repository, threads, problems};
    for (size_t i = 0; i < repository->set_count; i++)
        if (!check_set(&check, &repository->sets[i], error))
            return false;
    if (!check_binlogs(&check, error))
        return false;
    warn_of_old_gaps(&check);
    if (problems->count) {
        error_set_list(error, ERROR_DAMAGED, "problems", problems);
        return error_hint(error,
                          "take a new backup; snapdump info shows what can still be restored");
    }
    job_report(job, REPORT_NOTE, "%s is whole: %s and %s", repository->path,
               label_count(repository->set_count, "set").text,
               label_count(repository->binlog_count, "binlog").text);
    return true;
}

void repository_check_record_drill(struct job *job, struct repository *repository,
                                   struct repository_set *set)
{
    set->note.drilled = set->note.verified = moment_now();
    set->note.damage = NULL;
    write_note(job, repository, set);
}
