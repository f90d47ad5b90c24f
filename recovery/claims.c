#include "recovery/claims.h"

#include <stdlib.h>

enum {
    DATABASE_EXISTS = 1007
};

/* Each query takes a database and a name, and gives the word for DROP if there is such a thing. */
#define ROUTINE(type)                                                                              \
    "SELECT ROUTINE_TYPE FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = %V"               \
    " AND ROUTINE_NAME = %V AND ROUTINE_TYPE = '" type "'"
#define TABLE_OR_VIEW                                                                              \
    "SELECT IF(TABLE_TYPE = 'VIEW', 'VIEW', 'TABLE') FROM information_schema.TABLES"               \
    " WHERE TABLE_SCHEMA = %V AND TABLE_NAME = %V"

static const char *const queries[] = {
    [NOUN_DATABASE] = "SELECT 'DATABASE' FROM information_schema.TABLES WHERE TABLE_SCHEMA = %V"
                      " LIMIT 1",
    [NOUN_TABLE] = TABLE_OR_VIEW,
    [NOUN_VIEW] = TABLE_OR_VIEW,
    [NOUN_TRIGGER] = "SELECT 'TRIGGER' FROM information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = %V"
                     " AND TRIGGER_NAME = %V",
    [NOUN_PROCEDURE] = ROUTINE("PROCEDURE"),
    [NOUN_FUNCTION] = ROUTINE("FUNCTION"),
    [NOUN_PACKAGE] = ROUTINE("PACKAGE"),
    [NOUN_PACKAGE_BODY] = ROUTINE("PACKAGE BODY"),
    [NOUN_EVENT] = "SELECT 'EVENT' FROM information_schema.EVENTS WHERE EVENT_SCHEMA = %V"
                   " AND EVENT_NAME = %V",
};

static bool look_up(const struct target *target, const struct claim *claim, struct result *found,
                    struct error *error)
{
    return connection_query(target->control, found, error, queries[claim->noun], claim->to.database,
                            claim->to.name);
}

/* The log does not show all that a database has on the target, such as a table made after the goal.
 */
static bool check_dropped(const struct replay_scope *scope, const struct claim *claim,
                          const struct target *target, struct error *error)
{
    struct result found = {0};
    struct arena arena = {0};
    bool ok =
        connection_query(target->control, &found, error,
                         "SELECT TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = %V",
                         claim->to.database);
    for (size_t i = 0; ok && i < found.row_count; i++) {
        struct place table = {claim->from.database, result_string(&found, i, 0)};
        ok = replay_scope_takes(scope, replay_scope_fold(scope, table, &arena))
             || error_set(error, ERROR_FAILED,
                          "the binlog drops the database %s, in which the target has %s, which is "
                          "not restored",
                          claim->to.database, table.name)
             || error_hint(error, "use --rename, or stop before that; nothing was changed");
    }
    arena_free(&arena);
    result_free(&found);
    return ok;
}

bool replay_claims_check(const struct replay_scope *scope, const struct target *target,
                         bool overwrite, struct error *error)
{
    struct strings problems = {0};
    struct result found = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < scope->claim_count; i++)
        ok = scope->claims[i].noun != NOUN_DATABASE
             || check_dropped(scope, &scope->claims[i], target, error);
    for (size_t i = 0; ok && !overwrite && i < scope->claim_count; i++) {
        const struct place *to = &scope->claims[i].to;
        ok = look_up(target, &scope->claims[i], &found, error);
        if (ok && found.row_count)
            strings_take(
                &problems,
                memory_format("the target has the %s %s, and the binlog makes or drops one "
                              "of that name",
                              result_string(&found, 0, 0),
                              to->name ? TABLE_NAME(to) : to->database));
    }
    ok = ok
         && (!problems.count
             || error_set_list(error, ERROR_FAILED, "things stand in the way", &problems)
             || error_hint(error, "use --overwrite, --rename or --exclude; nothing was changed"));
    result_free(&found);
    strings_free(&problems);
    return ok;
}

static bool drop(const struct target *target, const struct claim *claim, struct error *error)
{
    struct result found = {0};
    struct buffer sql = {0};
    bool ok = look_up(target, claim, &found, error);
    if (ok && found.row_count) {
        job_report(connection_job(target->control), REPORT_NOTE,
                   "replacing %s, which the binlog makes", TABLE_NAME(&claim->to));
        quote_format(&sql, "DROP %S IF EXISTS %T", result_string(&found, 0, 0), claim->to.database,
                     claim->to.name);
        ok = target_change(target, target->control, buffer_text(&sql), error);
    }
    buffer_free(&sql);
    result_free(&found);
    return ok;
}

bool replay_claims_prepare(const struct replay_scope *scope, const struct target *target,
                           bool overwrite, struct error *error)
{
    for (size_t i = 0; i < scope->claim_count; i++) {
        const struct claim *claim = &scope->claims[i];
        if (claim->database_sql
            && !connection_execute(target->control, text_of(claim->database_sql), error)
            && error->server_code != DATABASE_EXISTS)
            return error_context(error, "cannot create the database %s", claim->to.database);
        if (overwrite && claim->to.name && !drop(target, claim, error))
            return error_context(error, "cannot replace %s", TABLE_NAME(&claim->to));
    }
    return true;
}
