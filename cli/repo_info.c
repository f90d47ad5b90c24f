#include "cli/repo_info.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/moment.h"
#include "cli/repo_report.h"
#include "cli/repo_statements.h"
#include "formats/set/instant_json.h"
#include "repository/timeline.h"

static json_t *describe_set(struct invocation *invocation, const struct repository_set *set)
{
    const char *damage = set->problem ? set->problem : set->note.damage;
    const struct set_note *note = &set->note;
    invocation_print(invocation, "%-25s %6zu %12" PRIu64 " %10s  %s", set->name, set->table_count,
                     set->totals.rows, label_bytes(set->totals.stored_bytes).text,
                     note->verified ? moment_local_second(note->verified).text : "never");
    if (note->drilled)
        invocation_print(invocation, ", drilled %s", moment_local_second(note->drilled).text);
    if (damage)
        invocation_print(invocation, "\n    DAMAGED: %s", damage);
    else if (!set->manifest.instant.consistent)
        invocation_print(invocation, "\n    NOT consistent");
    invocation_print(invocation, "\n");
    json_t *object = json_pack(
        "{ss so so so so so so so so so}", "name", set->name, "path", invocation_string(set->path),
        "instant", document_moment(set->instant), "tables", document_number(set->table_count),
        "rows", document_number(set->totals.rows), "bytes", document_number(set->totals.bytes),
        "stored_bytes", document_number(set->totals.stored_bytes), "verified",
        document_moment(note->verified), "drilled", document_moment(note->drilled), "damage",
        invocation_string(damage));
    if (!set->problem)
        instant_to_json(&set->manifest.instant, object);
    return object;
}

static json_t *list_sets(struct invocation *invocation, const struct repository *repository)
{
    json_t *list = json_array();
    invocation_print(invocation, "\n%-25s %6s %12s %10s  last verified\n", "set", "tables", "rows",
                     "size");
    for (size_t i = 0; i < repository->set_count; i++)
        json_array_append_new(list, describe_set(invocation, &repository->sets[i]));
    return list;
}

static json_t *list_binlogs(struct invocation *invocation, const struct repository *repository)
{
    json_t *list = json_array();
    uint64_t bytes = 0, stored = 0;
    for (size_t i = 0; i < repository->binlog_count; i++) {
        const struct binlog_file *file = &repository->binlogs[i];
        bytes += file->end;
        stored += file->stored_bytes;
        json_array_append_new(
            list, json_pack("{so so so so so so so so}", "name", invocation_string(file->name),
                            "stem", invocation_string(file->stem), "created",
                            document_moment(file->created), "end", document_number(file->end),
                            "transactions", document_number(file->transactions), "stored_bytes",
                            document_number(file->stored_bytes), "gap",
                            invocation_string(i ? file->gap : NULL), "damage",
                            invocation_string(file->problem)));
    }
    if (repository->binlog_count)
        invocation_print(invocation, "binlogs    %zu, from %s to %s: %s, stored as %s\n",
                         repository->binlog_count, repository->binlogs[0].name,
                         repository->binlogs[repository->binlog_count - 1].name,
                         label_bytes(bytes).text, label_bytes(stored).text);
    else
        invocation_print(invocation, "binlogs    none\n");
    return list;
}

static json_t *describe_window(struct invocation *invocation, const struct repository *repository,
                               const struct window *window)
{
    static const char *const ends[] = {[REACH_NEWEST] = "newest",
                                       [REACH_GAP] = "gap",
                                       [REACH_DAMAGE] = "damage",
                                       [REACH_UNLOGGED] = "unlogged"};
    const struct reach *reach = &window->reach;
    invocation_print(invocation, "  %s", moment_local(window->from).text);
    if (reach->until > window->from)
        invocation_print(invocation, " to %s", moment_local(reach->until).text);
    if (repository->binlog_count && reach->end != REACH_NEWEST)
        invocation_print(invocation, "\n    gap: %s", reach->why);
    invocation_print(invocation, "\n");
    return json_pack("{so so ss ss so}", "from", document_moment(window->from), "to",
                     document_moment(reach->until), "first_set",
                     repository->sets[window->first_set].name, "end", ends[reach->end], "reason",
                     invocation_string(reach->why));
}

static json_t *list_windows(struct invocation *invocation, const struct repository *repository)
{
    json_t *list = json_array();
    size_t count = 0;
    struct window *windows = timeline_windows(repository, &count);
    invocation_print(invocation, "\ncan be restored%s\n", count ? "" : ": nothing");
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, describe_window(invocation, repository, &windows[i]));
    free(windows);
    return list;
}

static void describe(struct invocation *invocation, const struct repository *repository)
{
    invocation_print(invocation, "server     %s\n", repository->origin);
    invocation_set(invocation, "binlogs", list_binlogs(invocation, repository));
    invocation_set(invocation, "sets", list_sets(invocation, repository));
    invocation_set(invocation, "windows", list_windows(invocation, repository));
}

bool repo_info(struct invocation *invocation, struct source *source, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    if (!settings->statements && (settings->since || settings->until))
        return error_set(error, ERROR_USAGE, "--since and --until go with --statements");
    if (!source_list(source, error))
        return false;
    repo_report(invocation, &source->repository);
    if (settings->statements)
        return repo_statements(invocation, &source->repository, error);
    describe(invocation, &source->repository);
    return true;
}
