/* restore REPO: its newest set, or the right set and the binlogs up to a goal. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/moment.h"
#include "cli/repo_commands.h"
#include "cli/repo_report.h"
#include "cli/repo_statements.h"
#include "cli/restore.h"
#include "recovery/replay.h"

struct recovery {
    struct invocation *invocation;
    struct repository repository;
    struct replay_span span;
    struct source source;
    struct server server;
    struct replay replay;
};

static bool read_goal(struct invocation *invocation, struct goal *goal, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    if (!!settings->until + !!settings->until_gtid + !!settings->until_position > 1)
        return error_set(error, ERROR_USAGE,
                         "give only one of --until, --until-gtid and --until-position");
    if (settings->no_data || settings->data_only || settings->as_replica)
        return error_set(error, ERROR_USAGE, "a point in time does not go with %s",
                         settings->no_data     ? "--no-data"
                         : settings->data_only ? "--data-only"
                                               : "--as-replica");
    if (settings->until_gtid)
        *goal = (struct goal){GOAL_GTID, 0, settings->until_gtid};
    else if (settings->until_position)
        *goal = (struct goal){GOAL_POSITION, 0, settings->until_position};
    else
        *goal = (struct goal){text_is(text_of(settings->until), "latest") ? GOAL_LATEST : GOAL_TIME,
                              0, settings->until};
    return goal->kind != GOAL_TIME
           || repo_read_time(invocation, "--until", goal->text, &goal->time, error);
}

/* Without a goal, an older set is never taken in place of the newest. */
static bool choose_newest(struct recovery *recovery, struct error *error)
{
    const struct repository *repository = &recovery->repository;
    if (!repository->set_count)
        return error_set(error, ERROR_DAMAGED, "%s holds no set", repository->path);
    const struct repository_set *set = &repository->sets[repository->set_count - 1];
    const struct repository_set *good = repo_newest_good(repository);
    recovery->span.set = set;
    if (!set->problem && !set->note.damage) {
        if (timeline_reach(repository, set).until > set->instant)
            job_report(recovery->invocation->job, REPORT_NOTE,
                       "the archive goes on after this set: --until latest would replay it");
        return true;
    }
    error_set(error, ERROR_DAMAGED, "the newest set is damaged: %s",
              set->problem ? set->problem : set->note.damage);
    return good
           && error_hint(error,
                         "--until latest starts from %s, which can also be restored by itself",
                         good->path);
}

static bool choose(struct recovery *recovery, struct error *error)
{
    struct invocation *invocation = recovery->invocation;
    const struct settings *settings = &invocation->settings;
    struct goal goal;
    if (!settings->until && !settings->until_gtid && !settings->until_position)
        return choose_newest(recovery, error);
    return read_goal(invocation, &goal, error)
           && goal_resolve(invocation->job, &recovery->repository, &goal, &recovery->span, error);
}

static void report(struct recovery *recovery)
{
    struct invocation *invocation = recovery->invocation;
    const struct replay_span *span = &recovery->span;
    const struct replay_feed *result = &recovery->replay.result;
    const struct binlog_transaction *last = &result->last;
    const char *file = span->files[span->count - 1].name;
    invocation_set(invocation, "replay",
                   json_pack("{so so so so so so}", "transactions",
                             document_number(result->counts.transactions), "left_out",
                             document_number(result->left_out), "file", invocation_string(file),
                             "position", document_number(span->to), "last_time",
                             document_moment(last->time), "last_gtid",
                             invocation_string(*last->gtid.text ? last->gtid.text : NULL)));
    char *text = memory_format(
        "%" PRIu64 " of %" PRIu64 " transactions, up to %s:%" PRIu64 "%s%s",
        result->counts.transactions, result->counts.transactions + result->left_out, file, span->to,
        last->end ? "; the last is from " : "", last->end ? moment_local(last->time).text : "");
    if (invocation->settings.dry_run)
        invocation_print(invocation, "would replay %s\n", text);
    else
        job_report(invocation->job, REPORT_NOTE, "replayed %s", text);
    free(text);
}

static bool replay_restored(void *context, const struct catalog *catalog, struct error *error)
{
    struct recovery *recovery = context;
    (void)catalog; /* it is the source's, which may be changed */
    return replay_run(&recovery->replay, &recovery->source.catalog, error);
}

static bool restore_and_replay(struct recovery *recovery, const struct restore_options *options,
                               struct error *error)
{
    struct invocation *invocation = recovery->invocation;
    struct replay *replay = &recovery->replay;
    struct restore_options narrowed = {0};
    *replay = (struct replay){.job = invocation->job,
                              .server = &recovery->server,
                              .set = &recovery->source.set,
                              .span = &recovery->span,
                              .options = options,
                              .tool = invocation->settings.binlog_tool};
    bool ok = replay_rehearse(replay, error);
    if (ok && replay_narrow(replay, &narrowed)) {
        narrowed.before_events = replay_restored;
        narrowed.context = recovery;
        ok = restore_from(invocation, &recovery->server, &recovery->source, &narrowed, error);
    } else if (ok && !options->dry_run) {
        ok = replay_run(replay, NULL, error);
    }
    if (ok)
        report(recovery);
    strings_free(&narrowed.filter.only);
    strings_free(&narrowed.rules.renames);
    replay_free(replay);
    return ok;
}

static bool restore_chosen(struct recovery *recovery, struct error *error)
{
    struct invocation *invocation = recovery->invocation;
    const struct repository_set *set = recovery->span.set;
    struct restore_options options = settings_restore(&invocation->settings);
    invocation_set(invocation, "set", invocation_string(set->name));
    job_report(invocation->job, REPORT_NOTE, "starting from the set of %s",
               moment_local_second(set->instant).text);
    bool ok = source_open(&recovery->source, invocation->job, set->path, error)
              && invocation_connect(invocation, &recovery->server, error)
              && (recovery->span.count ? restore_and_replay(recovery, &options, error)
                                       : restore_from(invocation, &recovery->server,
                                                      &recovery->source, &options, error));
    server_close(&recovery->server);
    source_close(&recovery->source);
    return ok;
}

bool repo_restore(struct invocation *invocation, const char *path, struct error *error)
{
    struct recovery recovery = {.invocation = invocation};
    bool ok = repository_open(&recovery.repository, path, error)
              && repository_list(&recovery.repository, error) && choose(&recovery, error)
              && restore_chosen(&recovery, error);
    repository_close(&recovery.repository);
    return ok;
}
