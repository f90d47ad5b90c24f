#include "recovery/judge.h"

#include <stdlib.h>
#include <string.h>

#include "formats/binlog/scan.h"
#include "recovery/judge_change.h"
#include "recovery/judge_table.h"
#include "recovery/programs.h"
#include "schema/rewrite_names.h"

enum {
    DATABASE_EXISTS = 1007
};

/* DROP DATABASE can be replayed if what it drops is exactly what was restored from there. */
static bool judge_drop_database(struct judgement *judgement, const char *name, struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    const struct database *database = replay_scope_database(scope, name);
    bool any = judgement->runs, all = judgement->runs && database->whole;
    for (size_t i = 0; i < scope->catalog.table_count + scope->claim_count; i++) {
        const struct table *table =
            i < scope->catalog.table_count ? &scope->catalog.tables[i] : NULL;
        struct place place = table ? (struct place){table->database, table->name}
                                   : scope->claims[i - scope->catalog.table_count].from;
        if (!string_equal(place.database, name) || !place.name)
            continue;
        bool taken = replay_scope_takes(scope, place);
        any = any || taken;
        all = all && taken
              && string_equal(rewrite_plan_table(&scope->plan, place).database,
                              rewrite_plan_database(&scope->plan, name));
    }
    if (!any || all)
        return true;
    return error_set(error, ERROR_FAILED, "it drops the database %s, of which a part is restored",
                     name);
}

static bool judge_database(struct judgement *judgement, struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    struct sql_statement *sql = &judgement->sql;
    enum statement_verb verb = judgement->head.verb;
    size_t at = judgement->head.name;
    bool named = verb != VERB_ALTER
                 || !sql_is_one_of(sql, at,
                                   WORDS("DEFAULT", "CHARACTER", "CHAR", "CHARSET", "COLLATE",
                                         "COMMENT", "ENCRYPTION", "READ"));
    const char *written = named ? sql_value(sql, at).data : judgement->database;
    struct place from =
        replay_scope_fold(scope, (struct place){written ? written : "", NULL}, &sql->arena);
    struct place to = {rewrite_plan_database(&scope->plan, from.database), NULL};
    if (verb == VERB_CREATE)
        replay_scope_learn_spelling(scope, from);
    bool replaces = verb == VERB_CREATE && sql_is(sql, judgement->head.start + 1, "OR REPLACE");
    if (verb == VERB_CREATE && scope->manifest->contents.all_databases
        && !replay_scope_database(scope, from.database) && !database_is_system(from.database)) {
        /* IF NOT EXISTS is logged for one that exists too, which the backup may have left out. */
        bool whole = !sql_is(sql, at - 1, "EXISTS")
                     || manifest_admits(scope->manifest, &scope->catalog, from.database, NULL);
        *ARRAY_ADD(scope->new_databases, scope->new_database_count) =
            (struct database){replay_scope_keep(scope, from).database,
                              text_copy(&scope->catalog.arena, sql->text), whole};
        json_object_clear(scope->rules);
    }
    judgement->runs = replay_scope_takes(scope, from);
    if (verb == VERB_DROP || replaces) {
        if (!judge_drop_database(judgement, from.database, error))
            return false;
        if (judgement->runs)
            replay_scope_claim(scope, NOUN_DATABASE, from, to);
        for (size_t i = 0; judgement->runs && i < scope->program_count; i++) {
            const struct program *event = &scope->programs[i];
            if (event->noun == NOUN_EVENT && string_equal(event->place.database, from.database))
                *ARRAY_ADD(scope->settled_events, scope->settled_event_count) =
                    replay_scope_keep(scope, (struct place){to.database, event->place.name});
        }
        judgement->dropped_database = to.database;
    }
    if (named && !place_equal(from, to))
        sql_replace_name(sql, sql_one(at), NULL, to.database);
    judgement->tolerated = verb == VERB_CREATE ? DATABASE_EXISTS : 0;
    return true;
}

static void read_trigger(struct judgement *judgement, struct object *object,
                         struct object_syntax *syntax)
{
    struct replay_scope *scope = judgement->scope;
    struct sql_statement *sql = &judgement->sql;
    struct sql_range rest = {syntax->name.end, sql->count};
    if (judgement->head.verb != VERB_CREATE) {
        const struct program *known = replay_scope_program(
            scope, NOUN_TRIGGER, (struct place){object->database, object->name}, false);
        object->table = known ? known->table : NULL;
        syntax->table = sql_one(SQL_NOWHERE);
        return;
    }
    syntax->table = sql_qualified_name(sql, sql_find_after(sql, rest, "ON"));
    struct place table = replay_scope_place_at(scope, sql, syntax->table.first, object->database);
    object->table = table.name;
    syntax->body = sql_find_after(sql, rest, "FOR EACH ROW");
    if (!sql_is_one_of(sql, syntax->body, WORDS("FOLLOWS", "PRECEDES")))
        return;
    const char *other = sql_value(sql, syntax->body + 1).data;
    const char *renamed = other ? rewrite_plan_dependent(&scope->plan, table, other) : NULL;
    if (!string_equal(other, renamed))
        sql_replace_name(sql, sql_one(syntax->body + 1), NULL, renamed);
    syntax->body += 2;
}

static bool set_holds(const struct contents *contents, enum statement_noun noun)
{
    return noun == NOUN_VIEW      ? true
           : noun == NOUN_TRIGGER ? contents->triggers
           : noun == NOUN_EVENT   ? contents->events
                                  : contents->routines;
}

static bool settle_event(struct judgement *judgement, struct place to, struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    const struct sql_statement *sql = &judgement->sql;
    struct sql_range head = {judgement->head.name, sql->count};
    head.end = MIN_OF(head.end, sql_find(sql, head, "DO"));
    judgement->runs_last = true;
    if (judgement->head.verb != VERB_ALTER || sql_has(sql, head, "ENABLE")
        || sql_has(sql, head, "DISABLE"))
        *ARRAY_ADD(scope->settled_events, scope->settled_event_count) =
            replay_scope_keep(scope, to);
    if (!sql_has(sql, head, "RENAME TO"))
        return true;
    replay_scope_warn(scope, "the event %s is renamed: check whether it is enabled",
                      TABLE_NAME(&to));
    return scope->everything || error_set(error, ERROR_FAILED, "it renames an event");
}

static bool judge_program(struct judgement *judgement, struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    struct sql_statement *sql = &judgement->sql;
    enum statement_noun noun = judgement->head.noun;
    struct object_syntax syntax = {.name = sql_qualified_name(sql, judgement->head.name)};
    struct place from = judgement_place(judgement, syntax.name.first);
    if (noun != NOUN_VIEW && sql_is_name(sql, syntax.name.end - 1)) /* its case is kept */
        from.name = sql_value(sql, syntax.name.end - 1).data;
    struct object object = {
        .kind = replay_scope_kind(noun), .database = from.database, .name = from.name};
    syntax.body = syntax.name.end;
    if (noun == NOUN_TRIGGER)
        read_trigger(judgement, &object, &syntax);
    if (judgement->head.verb == VERB_CREATE || noun == NOUN_VIEW)
        replay_scope_learn_program(scope, (struct program){noun, from, object.table}, sql,
                                   syntax.body);
    judgement->runs =
        set_holds(&scope->manifest->contents, noun)
        && replay_scope_takes(
            scope, (struct place){from.database, noun == NOUN_VIEW ? from.name : object.table});
    if (!judgement->runs)
        return true;
    struct place to = rewrite_names_place(&scope->plan, &object);
    replay_scope_claim(scope, noun, from, to);
    /* Names in a view are taken from the default database, in the others from their own. */
    if (noun != NOUN_VIEW || string_equal(from.database, judgement->database))
        judgement->target_database = to.database;
    else if (scope->plan.rename_count && *judgement->database)
        return error_set(error, ERROR_FAILED,
                         "it defines the view %s from within another database, so its names "
                         "cannot be made to follow --rename",
                         TABLE_NAME(&from));
    judgement_rename_in(judgement, &object, syntax);
    return noun != NOUN_EVENT || settle_event(judgement, to, error);
}

/* Names are compared and written as UTF-8. */
static bool has_readable_names(const struct judgement *judgement)
{
    const struct rewrite_plan *plan = &judgement->scope->plan;
    if (judgement->query->utf8)
        return true;
    for (size_t i = 0; i < judgement->sql.count; i++)
        if (sql_is_name(&judgement->sql, i) && !sql_is_ascii(sql_at(&judgement->sql, i).text))
            return false;
    for (size_t i = 0; i < plan->rename_count; i++)
        if (!sql_is_ascii(text_of(plan->renames[i].text)))
            return false;
    return true;
}

static bool judge_other(struct judgement *judgement, const char *why, struct error *error)
{
    judgement->runs = judgement->scope->everything;
    return judgement->runs || error_set(error, ERROR_FAILED, "%s", why)
           || error_hint(error, "restore the whole server from a backup -A, and copy from there");
}

static bool judge_by_names(struct judgement *judgement, struct error *error)
{
    const struct statement_head *head = &judgement->head;
    sql_statement_read(&judgement->sql, judgement->text, judgement->query->dialect);
    /* The FOR of SET STATEMENT must not make the verb after it look like FOR UPDATE. */
    if (head->start)
        judgement->sql.items[head->start - 1].token.kind = SQL_STRING;
    if (!has_readable_names(judgement)) {
        judgement->scope->unread_database |=
            head->verb == VERB_CREATE && head->noun == NOUN_DATABASE;
        json_object_clear(judgement->scope->rules);
        return judge_other(judgement, "a statement has names in another character set than UTF-8",
                           error);
    }
    if (head->verb == VERB_CHANGE)
        return judge_change(judgement, error);
    /* A parent table may be absent, or the live one. */
    judgement->without_key_checks = !judgement->scope->everything;
    if (head->noun == NOUN_DATABASE)
        return judge_database(judgement, error);
    if (head->noun == NOUN_TABLE || head->noun == NOUN_INDEX
        || (head->noun == NOUN_VIEW && head->verb == VERB_DROP))
        return judge_table(judgement, error);
    return judge_program(judgement, error);
}

static bool check_rules(const struct judgement *judgement, struct error *error)
{
    const struct rewrite_plan *plan = &judgement->scope->plan;
    for (size_t i = 0; judgement->head.has_definer && i < plan->definer_count; i++)
        if (plan->definers[i].clause)
            return error_set(error, ERROR_FAILED,
                             "it names a definer, and --definer does not apply to a binlog");
    for (size_t i = 0; i < plan->collation_count; i++)
        for (size_t at = 0; at < judgement->sql.count; at++)
            if (sql_is(&judgement->sql, at, plan->collations[i].from))
                return error_set(error, ERROR_FAILED,
                                 "it names %s, and --map-collation does not apply to a binlog",
                                 plan->collations[i].from);
    return true;
}

static bool judge(struct judgement *judgement, struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    switch (judgement->head.verb) {
    case VERB_UNKNOWN:
        return judge_other(judgement, "there is no telling which tables a statement touches",
                           error);
    case VERB_UPKEEP:
        return true;
    case VERB_SAVEPOINT:
        judgement->runs = true;
        return true;
    case VERB_ACCOUNT:
        judgement->runs = scope->users;
        return !scope->users || !scope->plan.rename_count
               || error_set(error, ERROR_FAILED,
                            "it changes accounts, which cannot follow --rename");
    case VERB_SERVER:
        if (scope->everything)
            replay_scope_warn(scope, "statements about the server itself, such as CREATE SERVER, "
                                     "are not replayed");
        return true;
    default:
        return judge_by_names(judgement, error);
    }
}

bool replay_judge(struct replay_scope *scope, const struct binlog_query *query,
                  struct judgement *judgement, struct error *error)
{
    struct arena arena = {0};
    struct place database = {arena_copy(&arena, query->database.data, query->database.size), NULL};
    *judgement = (struct judgement){.scope = scope,
                                    .query = query,
                                    .head = statement_head_of(query->sql, query->dialect),
                                    .text = binlog_without_start_transaction(query->sql)};
    judgement->database = replay_scope_fold(scope, database, &arena).database;
    judgement->arena = arena;
    judgement->target_database = rewrite_plan_database(&scope->plan, judgement->database);
    if (!judge(judgement, error) || (judgement->runs && !check_rules(judgement, error)))
        return false;
    if (judgement->sql.edit_count)
        judgement->text = sql_apply_edits(&judgement->sql, &judgement->arena);
    return true;
}
