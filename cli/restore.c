/* restore: checks its options against the kind of backup, and restores that. */
#include "cli/command.h"
#include "cli/restore_report.h"
#include "verify/read_back.h"

static bool has_goal(const struct settings *settings)
{
    return settings->until || settings->until_gtid || settings->until_position;
}

static bool read_goal(struct invocation *invocation, struct goal *goal, struct error *error)
{
    const struct settings *settings = &invocation->settings;
    if (!has_goal(settings)) {
        *goal = (struct goal){.kind = GOAL_NEWEST_SET};
        return true;
    }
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
           || invocation_time(invocation, "--until", goal->text, &goal->time, error);
}

static bool check_sql_options(const struct settings *settings, struct error *error)
{
    const struct {
        bool given;
        const char *name;
    } for_sets[] = {
        {settings->resume, "resume"},
        {settings->verify, "verify"},
        {settings->data_only, "data-only"},
        {settings->load_method == LOAD_INFILE, "load-method=infile"},
    };
    for (size_t i = 0; i < COUNT_OF(for_sets); i++)
        if (for_sets[i].given) {
            error_set(error, ERROR_USAGE,
                      "--%s works on snapdump's own backups, not on an SQL file", for_sets[i].name);
            return error_hint(error, "restore the file on a spare server, and back that up");
        }
    return !(settings->as_replica && settings->no_data)
           || error_set(error, ERROR_USAGE,
                        "--as-replica needs the rows, which --no-data leaves out");
}

static bool restore_sql(struct invocation *invocation, const struct source *source,
                        struct error *error)
{
    struct restore_options options = settings_restore(&invocation->settings);
    struct server server = {0};
    struct dump_outcome outcome = {0};
    bool ok = check_sql_options(&invocation->settings, error)
              && invocation_connect(invocation, &server, error)
              && (dump_restore(invocation->job, &server, source, &options, &outcome, error)
                  || error_context(error, "%s", source->path));
    if (ok)
        restore_report_sql(invocation, &outcome);
    restore_report_missing(invocation, &outcome.common.missing);
    dump_outcome_free(&outcome);
    server_close(&server);
    return ok;
}

static bool restore_one(struct invocation *invocation, struct source *source,
                        const struct restore_options *options, struct recovery_outcome *outcome,
                        struct error *error)
{
    struct server server = {0};
    outcome->restored =
        invocation_connect(invocation, &server, error)
        && source_read_catalog(source, invocation->job, error)
        && restore_run(invocation->job, &server, source, options, &outcome->restore, error);
    server_close(&server);
    return outcome->restored;
}

static bool recover(struct invocation *invocation, struct source *source,
                    const struct restore_options *restore, struct recovery_outcome *outcome,
                    struct error *error)
{
    struct recovery_options options = {.connection = settings_connection(&invocation->settings),
                                       .restore = *restore,
                                       .binlog_tool = invocation->settings.binlog_tool};
    return source_list(source, error) && read_goal(invocation, &options.goal, error)
           && recovery_run(invocation->job, source, &options, outcome, error);
}

/* A set, a stream or a repository. */
static bool restore_backup(struct invocation *invocation, struct source *source,
                           struct error *error)
{
    const struct settings *settings = &invocation->settings;
    struct restore_options options = settings_restore(settings);
    struct read_back read_back = {.job = invocation->job,
                                  .options = &options,
                                  .snapshot = settings_snapshot(settings),
                                  .wanted = settings->verify};
    options.hooks = read_back_hooks(&read_back);
    struct recovery_outcome outcome = {0};
    bool ok = source->kind == SOURCE_REPOSITORY
                  ? recover(invocation, source, &options, &outcome, error)
                  : restore_one(invocation, source, &options, &outcome, error);
    if (outcome.set)
        invocation_set(invocation, "set", invocation_string(outcome.set));
    if (read_back.compared)
        invocation_set(invocation, "differences", invocation_list(&read_back.differences));
    if (outcome.restored)
        restore_report_backup(invocation, source, &outcome.restore);
    if (outcome.replayed)
        restore_report_replay(invocation, &outcome.replay);
    restore_report_missing(invocation, &outcome.restore.missing);
    restore_outcome_free(&outcome.restore);
    strings_free(&read_back.differences);
    return ok;
}

static bool restore_source(struct invocation *invocation, struct source *source,
                           struct error *error)
{
    const struct settings *settings = &invocation->settings;
    if (source->kind != SOURCE_SQL && settings->database)
        return error_set(error, ERROR_USAGE, "--database is for SQL files; use --rename OLD=NEW");
    if (source->kind != SOURCE_REPOSITORY && has_goal(settings))
        return error_set(error, ERROR_USAGE,
                         "a point in time takes a repository with binlogs, which %s is not",
                         source->path);
    return source->kind == SOURCE_SQL ? restore_sql(invocation, source, error)
                                      : restore_backup(invocation, source, error);
}

bool command_restore(struct invocation *invocation, struct error *error)
{
    const char *path = NULL;
    if (invocation->settings.no_data && invocation->settings.data_only)
        return error_set(error, ERROR_USAGE, "--no-data and --data-only leave nothing to restore");
    if (invocation->settings.users == TOGGLE_ON && invocation->settings.data_only)
        return error_set(error, ERROR_USAGE, "--data-only restores no accounts: leave out --users");
    if (!invocation_operand(invocation, "backup", &path, error))
        return false;
    struct source source;
    bool ok = source_open(&source, invocation->job, path, error)
              && restore_source(invocation, &source, error);
    source_close(&source);
    return ok;
}
