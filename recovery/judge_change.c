#include "recovery/judge_change.h"

#include <stdlib.h>

#include "recovery/foreign_keys.h"
#include "recovery/programs.h"
#include "sql/reference.h"

#define USE_ROWS "restore the whole server and copy from there; binlog_format=ROW avoids this"

struct reaches {
    struct place taken, left_out; /* the last of each side */
    struct place unseen;          /* the set does not show what lies behind it */
    struct place escaping;        /* a cascade from it reaches a table that is left out */
    bool indirect, cascades, parent_left_out;
};

static bool has_word(const struct sql_statement *sql, const char *phrase)
{
    return sql_has(sql, (struct sql_range){0, sql->count}, phrase);
}

static unsigned changes_of(const struct judgement *judgement)
{
    const struct sql_statement *sql = &judgement->sql;
    size_t verb = judgement->head.start;
    if (sql_is(sql, verb, "INSERT"))
        return CHANGE_INSERT | (has_word(sql, "ON DUPLICATE") ? CHANGE_UPDATE : 0U);
    if (sql_is_one_of(sql, verb, WORDS("UPDATE", "DELETE")))
        return sql_is(sql, verb, "UPDATE") ? CHANGE_UPDATE : CHANGE_DELETE;
    return CHANGE_INSERT | CHANGE_UPDATE | CHANGE_DELETE;
}

static bool is_seen(const struct replay_scope *scope, struct place place)
{
    const struct database *database = replay_scope_database(scope, place.database);
    if (!database)
        return database_is_system(place.database);
    const struct manifest *manifest = scope->manifest;
    return (place.name ? manifest->contents.triggers : manifest->contents.routines)
           && (database->whole
               || manifest_admits(manifest, &scope->catalog, place.database, place.name));
}

static bool reach_table(struct judgement *judgement, struct place table, struct reaches *reaches,
                        struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    struct row_rule rule = replay_scope_rule(scope, table);
    unsigned changes = changes_of(judgement);
    if (rule.refused & changes)
        return replay_scope_refuse(scope, table, rule.refused & changes, error);
    *(rule.taken ? &reaches->taken : &reaches->left_out) = table;
    if (!is_seen(scope, table))
        reaches->unseen = table;
    if (rule.escaping & changes)
        reaches->escaping = table;
    reaches->cascades = reaches->cascades || (rule.cascading & changes);
    reaches->parent_left_out = reaches->parent_left_out || rule.parent_left_out;
    reaches->indirect = reaches->indirect
                        || ((!scope->everything || !rule.taken)
                            && (replay_scope_program(scope, NOUN_TRIGGER, table, true)
                                || replay_scope_program(scope, NOUN_VIEW, table, false)));
    return true;
}

/* A name before parentheses is a built-in function, unless there is a stored one of that name. */
static void reach_function(const struct replay_scope *scope, struct place function, bool qualified,
                           struct reaches *reaches)
{
    struct place database = {function.database, NULL};
    if (!is_seen(scope, database))
        reaches->unseen = function;
    if (!qualified && !replay_scope_program(scope, NOUN_FUNCTION, function, false))
        return;
    *(replay_scope_takes(scope, database) ? &reaches->taken : &reaches->left_out) = function;
    reaches->indirect = true;
}

static bool find_reaches(struct judgement *judgement, struct reaches *reaches, struct error *error)
{
    struct sql_references references = sql_references_find(&judgement->sql, judgement->head.start,
                                                           judgement->scope->plan.any_case);
    bool ok = true;
    for (size_t i = 0; ok && i < references.count; i++) {
        const struct sql_reference *reference = &references.items[i];
        bool qualified = reference->database != SQL_NOWHERE;
        if (reference->kind != REFERENCE_TABLE && reference->kind != REFERENCE_CALL)
            continue;
        struct place place =
            judgement_place(judgement, qualified ? reference->database : reference->name);
        if (*place.database && reference->kind == REFERENCE_TABLE)
            ok = reach_table(judgement, place, reaches, error);
        else if (*place.database && !sql_is(&judgement->sql, reference->name, "VALUES"))
            reach_function(judgement->scope, place, qualified, reaches);
    }
    free(references.items);
    return ok;
}

/* Turning foreign keys off would stop cascades too, also those behind a trigger or function. */
static bool needs_cascades(const struct replay_scope *scope, const struct reaches *reaches)
{
    return reaches->cascades || (reaches->indirect && replay_scope_has_cascade(scope));
}

static bool check_reaches(const struct judgement *judgement, const struct reaches *reaches,
                          struct error *error)
{
    const struct replay_scope *scope = judgement->scope;
    if (reaches->taken.database && reaches->left_out.database)
        return judgement_refuse_mixture(reaches->taken, reaches->left_out, error);
    if (scope->everything && !reaches->unseen.database
        && !(reaches->left_out.database && reaches->indirect))
        return true;
    if (reaches->unseen.database)
        error_set(error, ERROR_FAILED,
                  "a change to %s was logged as a statement, and the set does not show which "
                  "tables its triggers, views or functions reach",
                  TABLE_NAME(&reaches->unseen));
    else if (!reaches->taken.database && !reaches->left_out.database)
        error_set(error, ERROR_FAILED, "there is no telling which tables a statement touches");
    else if (reaches->indirect && scope->crossing)
        error_set(error, ERROR_FAILED,
                  "a change was logged as a statement that runs a trigger, view or function, and "
                  "%s joins tables that are restored and tables that are not",
                  scope->crossing);
    else if (reaches->taken.database && reaches->parent_left_out
             && has_word(&judgement->sql, "IGNORE"))
        error_set(error, ERROR_FAILED,
                  "what a statement with IGNORE did to %s depends on a parent table that is not "
                  "restored",
                  TABLE_NAME(&reaches->taken));
    else if (reaches->escaping.database
             && (needs_cascades(scope, reaches) || has_word(&judgement->sql, "IGNORE")))
        error_set(error, ERROR_FAILED,
                  "a statement needs foreign keys in force, and one may cascade from %s to a table "
                  "that is not restored",
                  TABLE_NAME(&reaches->escaping));
    else
        return true;
    return error_hint(error, USE_ROWS);
}

bool judge_change(struct judgement *judgement, struct error *error)
{
    struct reaches reaches = {0};
    if (!find_reaches(judgement, &reaches, error) || !check_reaches(judgement, &reaches, error))
        return false;
    judgement->runs = !reaches.left_out.database;
    judgement->without_key_checks = (reaches.parent_left_out || reaches.escaping.database)
                                    && !needs_cascades(judgement->scope, &reaches);
    if (judgement->runs)
        judgement_rename_query(judgement, judgement->head.start);
    return true;
}
