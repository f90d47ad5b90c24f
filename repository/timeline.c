#include "repository/timeline.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

PRINTF_LIKE(3, 4)
static void stop(struct reach *reach, enum reach_end end, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reach->why, sizeof reach->why, format, arguments);
    va_end(arguments);
    reach->end = end;
}

/* Names repeat after a reset and between servers, so all else that is known must agree too. */
static bool holds_coordinates(const struct binlog_file *file, const struct repository_set *set)
{
    const struct instant *instant = &set->manifest.instant;
    if (!string_equal(file->name, instant->coordinates.file))
        return false;
    return !file->origin
           || (file->server_id == instant->server.server_id && file->created <= set->instant
               && (!set->note.origin || string_equal(set->note.origin, file->origin))
               && (!set->note.binlog_created || set->note.binlog_created == file->created));
}

/* A later copy of a file counts, unless its index is lost or it would lead round a break. */
static bool find_start(const struct repository *repository, const struct repository_set *set,
                       size_t *start)
{
    bool found = false;
    for (size_t i = 0; i < repository->binlog_count; i++) {
        const struct binlog_file *file = &repository->binlogs[i];
        if (!holds_coordinates(file, set) || (found && !file->origin))
            continue;
        *start = i;
        found = true;
        if (file->broken && file->end >= set->manifest.instant.coordinates.position)
            break;
    }
    return found;
}

static bool has_later_changes(const struct repository *repository, int64_t instant)
{
    for (size_t i = 0; i < repository->binlog_count; i++) {
        const struct binlog_file *file = &repository->binlogs[i];
        if (file->created > instant || file->complete > instant)
            return true;
    }
    return false;
}

static void explain_absence(const struct repository *repository, const struct repository_set *set,
                            struct reach *reach)
{
    const struct coordinates *coordinates = &set->manifest.instant.coordinates;
    bool passed = has_later_changes(repository, set->instant);
    stop(reach, passed ? REACH_GAP : REACH_NEWEST, "%s:%" PRIu64 ", where the set %s starts, %s",
         coordinates->file, coordinates->position, set->name,
         passed ? "is missing from the archive: it was purged, reset or removed"
                : "is not archived yet");
}

static bool can_start(const struct repository_set *set, struct reach *reach)
{
    const struct coordinates *coordinates = &set->manifest.instant.coordinates;
    if (set->problem || set->note_problem)
        stop(reach, REACH_DAMAGE, "%s", set->problem ? set->problem : set->note_problem);
    else if (set->note.unlogged)
        stop(reach, REACH_UNLOGGED, "when the set %s was taken, %s", set->name, set->note.unlogged);
    else if (!coordinates->file || !coordinates->exact)
        stop(reach, REACH_UNLOGGED, "the set %s has no exact binlog coordinates", set->name);
    else
        return true;
    return false;
}

/* A backup may have seen a spell without logging that the archiver slept through. */
static const char *unlogged_between(const struct repository *repository,
                                    const struct binlog_file *file, const struct binlog_file *next)
{
    for (size_t i = 0; i < repository->set_count; i++) {
        const struct repository_set *set = &repository->sets[i];
        if (set->note.unlogged && string_equal(set->note.origin, next->origin)
            && (set->manifest.instant.coordinates.file
                    ? holds_coordinates(next, set)
                    : file->created <= set->instant && set->instant < next->created))
            return set->note.unlogged;
    }
    return NULL;
}

/* The same for a spell in the set's own binlog, if that was archived further afterwards. */
static const char *unlogged_within(const struct repository *repository,
                                   const struct repository_set *set, const struct binlog_file *file)
{
    for (size_t i = 0; i < repository->set_count; i++) {
        const struct repository_set *later = &repository->sets[i];
        if (later->note.unlogged && later->instant > set->instant && holds_coordinates(file, later)
            && (file->closed || file->complete > later->instant
                || file->end > later->manifest.instant.coordinates.position))
            return later->note.unlogged;
    }
    return NULL;
}

static bool goes_on(const struct repository *repository, struct reach *reach)
{
    const struct binlog_file *file = &repository->binlogs[reach->last], *next = file + 1;
    if (file->broken)
        stop(reach, REACH_GAP, "after %s, %s", file->name, file->broken);
    else if (reach->last + 1 == repository->binlog_count)
        stop(reach, REACH_NEWEST, "the archive ends at %s:%" PRIu64, file->name, file->end);
    else if (next->number != file->number + 1)
        stop(reach, REACH_DAMAGE, "a binlog is missing between %s and %s", file->path, next->stem);
    else if (next->problem)
        stop(reach, REACH_DAMAGE, "%s", next->problem);
    else if (next->gap)
        stop(reach, REACH_GAP, "after %s:%" PRIu64 ", %s", file->name, file->end, next->gap);
    else if (unlogged_between(repository, file, next))
        stop(reach, REACH_GAP, "after %s, %s", file->name,
             unlogged_between(repository, file, next));
    else if (!file->closed)
        stop(reach, REACH_DAMAGE, "%s is an older copy that lacks its end", file->path);
    else
        return true;
    return false;
}

struct reach timeline_reach(const struct repository *repository, const struct repository_set *set)
{
    struct reach reach = {.until = set->instant};
    if (!can_start(set, &reach))
        return reach;
    bool found = find_start(repository, set, &reach.first);
    if (found && repository->binlogs[reach.first].problem) {
        stop(&reach, REACH_DAMAGE, "%s", repository->binlogs[reach.first].problem);
    } else if (!found
               || repository->binlogs[reach.first].end
                      < set->manifest.instant.coordinates.position) {
        explain_absence(repository, set, &reach);
    } else if (unlogged_within(repository, set, &repository->binlogs[reach.first])) {
        stop(&reach, REACH_GAP, "after the set %s, %s", set->name,
             unlogged_within(repository, set, &repository->binlogs[reach.first]));
    } else {
        reach.replays = true;
        for (reach.last = reach.first;; reach.last++) {
            const struct binlog_file *file = &repository->binlogs[reach.last];
            reach.until = MAX_OF(reach.until, MAX_OF(file->complete, file->last_time));
            if (!goes_on(repository, &reach))
                break;
        }
    }
    return reach;
}

size_t timeline_first_needed(const struct repository *repository, const struct repository_set *set)
{
    size_t first = 0;
    if (!set->problem && find_start(repository, set, &first))
        return first;
    for (size_t i = 0; i < repository->binlog_count; i++)
        if (repository->binlogs[i].origin && repository->binlogs[i].created <= set->instant)
            first = i;
    return first;
}

struct window *timeline_windows(const struct repository *repository, size_t *count)
{
    struct window *windows = NULL;
    *count = 0;
    for (size_t i = 0; i < repository->set_count; i++) {
        const struct repository_set *set = &repository->sets[i];
        if (!repository_set_is_good(set))
            continue;
        struct reach reach = timeline_reach(repository, set);
        struct window *last = *count ? &windows[*count - 1] : NULL;
        if (last && last->reach.replays && reach.replays && reach.last == last->reach.last) {
            last->last_set = i;
            last->reach = reach;
        } else {
            *ARRAY_ADD(windows, *count) = (struct window){i, i, set->instant, reach};
        }
    }
    return windows;
}

void timeline_find_problems(const struct repository *repository, struct strings *problems)
{
    const struct repository_set *newest = repository_newest_good_set(repository);
    for (size_t i = 0; repository->sets && i < repository->set_count; i++) {
        const struct repository_set *set = &repository->sets[i];
        struct reach reach = timeline_reach(repository, set);
        bool current = set == newest && repository->binlog_count && reach.end != REACH_NEWEST;
        char *problem = memory_format("%s%s", reach.end == REACH_DAMAGE ? "" : "gap: ", reach.why);
        if (!set->problem && (current || reach.end == REACH_DAMAGE)
            && !strings_contain(problems, problem))
            strings_add(problems, problem);
        free(problem);
    }
}
