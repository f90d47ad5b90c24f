#include "cli/repo_report.h"

#include "repository/timeline.h"

void repo_report(struct invocation *invocation, const struct repository *repository)
{
    uint64_t set_bytes = 0, binlog_bytes = 0;
    for (size_t i = 0; i < repository->set_count; i++)
        set_bytes += repository->sets[i].totals.stored_bytes;
    for (size_t i = 0; i < repository->binlog_count; i++)
        binlog_bytes += repository->binlogs[i].stored_bytes;
    const struct repository_set *newest = repository_newest_good_set(repository);
    struct reach reach = newest ? timeline_reach(repository, newest) : (struct reach){0};
    invocation_set(
        invocation, "repository",
        json_pack("{so so so so so so so so sb}", "path", invocation_string(repository->path),
                  "origin", invocation_string(repository->origin), "sets",
                  document_number(repository->set_count), "set_bytes", document_number(set_bytes),
                  "binlogs", document_number(repository->binlog_count), "binlog_bytes",
                  document_number(binlog_bytes), "newest_set",
                  invocation_string(newest ? newest->name : NULL), "restorable_until",
                  document_moment(reach.until), "gap",
                  repository->binlog_count && reach.end != REACH_NEWEST));
}
