#include "recovery/judge_table.h"

#include <stdlib.h>

#include "recovery/foreign_keys.h"
#include "sql/reference.h"
#include "sql/table_syntax.h"

static struct place target_of(const struct judgement *judgement, struct place table)
{
    return rewrite_plan_table(&judgement->scope->plan, table);
}

static void follow_name(struct judgement *judgement, size_t at)
{
    judgement_rename(judgement, at, judgement->target_database,
                     target_of(judgement, judgement_place(judgement, at)));
}

static void claim(struct judgement *judgement, struct place table)
{
    if (!judgement->head.temporary)
        replay_scope_claim(judgement->scope,
                           judgement->head.noun == NOUN_VIEW ? NOUN_VIEW : NOUN_TABLE, table,
                           target_of(judgement, table));
}

/* A backup's --only '*.t' saves no database that has no such table yet. */
static void warn_of_no_database(struct judgement *judgement, struct place table)
{
    struct replay_scope *scope = judgement->scope;
    if (scope->manifest->limits.filter.only.count && !judgement->head.temporary
        && manifest_admits(scope->manifest, &scope->catalog, table.database, table.name)
        && filter_takes(scope->filter, table.database, table.name))
        replay_scope_warn(scope, "%s is left out: the set lacks the database %s",
                          TABLE_NAME(&table), table.database);
}

/* The table at that token must be on the same side as the statement's own. */
static bool tie(struct judgement *judgement, struct place own, size_t at, struct error *error)
{
    struct place other = judgement_place(judgement, at);
    bool taken = replay_scope_takes(judgement->scope, other);
    if (taken != replay_scope_takes(judgement->scope, own))
        return judgement_refuse_mixture(taken ? other : own, taken ? own : other, error);
    follow_name(judgement, at);
    return true;
}

/* Rows that the set lacks are missed wherever they go. Under a new name they are mostly on their
 * way out, as when a log is rotated. */
static bool pass_rows(struct judgement *judgement, struct place from, struct place to,
                      struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    if (!replay_scope_takes(scope, to) || !replay_scope_lacks_rows(scope, from)
        || replay_scope_lacks_rows(scope, to))
        return true;
    if (!catalog_find_table(&scope->catalog, to.database, to.name)) {
        replay_scope_warn(scope, "%s gets the rows of %s, which the backup left out",
                          TABLE_NAME(&to), TABLE_NAME(&from));
        return true;
    }
    error_set(error, ERROR_FAILED, "it gives %s the rows of %s, which the backup left out",
              TABLE_NAME(&to), TABLE_NAME(&from));
    return error_hint(error, "stop before it, or leave both tables out with --exclude");
}

static bool move(struct judgement *judgement, struct place from, size_t at, struct error *error)
{
    struct place to = judgement_place(judgement, at);
    if (!tie(judgement, from, at, error) || !pass_rows(judgement, from, to, error))
        return false;
    replay_scope_learn_spelling(judgement->scope, to);
    replay_scope_learn_move(judgement->scope, from, to);
    replay_scope_forget_engine(judgement->scope, from);
    if (replay_scope_takes(judgement->scope, to))
        claim(judgement, to);
    else
        warn_of_no_database(judgement, to);
    return true;
}

/* Judges one element of a list of tables or of renames. */
static bool judge_element(struct judgement *judgement, struct sql_range element, bool *taken,
                          struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    struct place table = judgement_place(judgement, element.first);
    *taken = replay_scope_takes(scope, table);
    if (*taken) {
        claim(judgement, table);
        follow_name(judgement, element.first);
    }
    if (judgement->head.verb == VERB_RENAME)
        return move(judgement, table, sql_find_after(&judgement->sql, element, "TO"), error);
    if (!judgement->head.temporary)
        replay_scope_forget_engine(scope, table);
    if (*taken && !judgement->head.temporary && scope->filter->only.count
        && !replay_scope_takes(scope, (struct place){table.database, NULL}))
        replay_scope_warn(scope, "%s is dropped before the goal, and so in the copy too",
                          TABLE_NAME(&table));
    return true;
}

/* Cuts the list down to what is taken. Each element goes with the comma on its one side. */
static bool judge_list(struct judgement *judgement, struct error *error)
{
    struct sql_statement *sql = &judgement->sql;
    struct sql_range list = {judgement->head.name, sql->count};
    for (struct sql_range element; sql_list_next(sql, &list, &element);) {
        bool taken = false;
        size_t edits = sql->edit_count;
        if (!judge_element(judgement, element, &taken, error))
            return false;
        if (!taken) {
            sql->edit_count = edits;
            sql_replace(sql,
                        judgement->runs ? (struct sql_range){element.first - 1, element.end}
                                        : (struct sql_range){element.first, element.end + 1},
                        " ");
        }
        judgement->runs = judgement->runs || taken;
    }
    return true;
}

/* Foreign keys and checks are named per database, and restore has given a renamed table's others.
 */
static void follow_constraint(struct judgement *judgement, struct place table, size_t at)
{
    struct sql_statement *sql = &judgement->sql;
    at = table_constraint_name_at(sql, at);
    if (at == SQL_NOWHERE)
        return;
    const char *name = sql_value(sql, at).data;
    const char *renamed = rewrite_plan_dependent(&judgement->scope->plan, table, name);
    if (!string_equal(name, renamed) && !string_starts_with(name, "CONSTRAINT_"))
        sql_replace_name(sql, sql_one(at), NULL, renamed);
}

static void follow_definition(struct judgement *judgement, struct place table,
                              struct sql_range range)
{
    struct sql_statement *sql = &judgement->sql;
    for (size_t at = range.first; at < range.end; at++) {
        size_t name = at;
        follow_constraint(judgement, table, at);
        if (sql_accept(sql, &name, "REFERENCES"))
            judgement_rename(judgement, name, target_of(judgement, table).database,
                             target_of(judgement, replay_scope_place_at(judgement->scope, sql, name,
                                                                        table.database)));
        else if (sql_accept(sql, &name, "NEXTVAL (") || sql_accept(sql, &name, "NEXT VALUE FOR"))
            follow_name(judgement, name);
    }
}

static bool judge_query(struct judgement *judgement, struct place table, size_t first,
                        struct error *error)
{
    struct sql_references references =
        sql_references_find(&judgement->sql, first, judgement->scope->plan.any_case);
    bool ok = true;
    for (size_t i = 0; ok && i < references.count; i++) {
        const struct sql_reference *reference = &references.items[i];
        if (reference->kind != REFERENCE_TABLE)
            continue;
        struct place source =
            judgement_place(judgement, MIN_OF(reference->database, reference->name));
        ok = judgement->scope->everything || replay_scope_rule(judgement->scope, source).taken
             || judgement_refuse_mixture(table, source, error);
    }
    free(references.items);
    judgement_rename_query(judgement, first);
    return ok;
}

static bool judge_create(struct judgement *judgement, struct place table, size_t rest,
                         struct error *error)
{
    struct replay_scope *scope = judgement->scope;
    const struct sql_statement *sql = &judgement->sql;
    if (!judgement->runs) {
        warn_of_no_database(judgement, table);
        return true;
    }
    claim(judgement, table);
    if (sql_accept(sql, &rest, "LIKE") || sql_accept(sql, &rest, "( LIKE"))
        return scope->everything || tie(judgement, table, rest, error);
    size_t query = rest;
    while (query < sql->count && !sql_is_one_of(sql, query, WORDS("SELECT", "TABLE")))
        query++;
    follow_definition(judgement, table, (struct sql_range){rest, query});
    return judge_query(judgement, table, query, error);
}

/* MariaDB logs such a statement without the values that it gave to the rows. MySQL refuses it. */
static void warn_of_new_values(struct judgement *judgement, struct place table, size_t rest)
{
    const struct sql_statement *sql = &judgement->sql;
    bool adding = false;
    for (size_t at = rest; judgement->runs && at < sql->count; at++) {
        adding = adding || sql_is(sql, at, "ADD");
        if (adding && sql_is(sql, at + 1, "(")
            && sql_is_one_of(sql, at,
                             WORDS("UUID", "UUID_SHORT", "UUID_V4", "UUID_V7", "SYS_GUID", "RAND",
                                   "RANDOM_BYTES", "SYSDATE")))
            replay_scope_warn(judgement->scope,
                              "a column is added to %s with values that the binlog does not hold, "
                              "so its rows get others than on the source",
                              TABLE_NAME(&table));
    }
}

static bool judge_alter(struct judgement *judgement, struct place table, size_t rest,
                        struct error *error)
{
    const struct sql_statement *sql = &judgement->sql;
    follow_definition(judgement, table, (struct sql_range){rest, sql->count});
    warn_of_new_values(judgement, table, rest);
    for (size_t at = rest; at < sql->count; at = sql_next(sql, at)) {
        size_t name = at;
        bool ok = true;
        if (sql_accept(sql, &name, "TABLE")) { /* a partition is exchanged or converted */
            struct place other = judgement_place(judgement, name);
            ok = tie(judgement, table, name, error) && pass_rows(judgement, other, table, error)
                 && pass_rows(judgement, table, other, error);
            if (ok && judgement->runs)
                claim(judgement, other);
        } else if (sql_accept(sql, &name, "RENAME")
                   && !sql_is_one_of(sql, name, WORDS("COLUMN", "INDEX", "KEY"))) {
            name += sql_is_one_of(sql, name, WORDS("TO", "AS", "="));
            ok = move(judgement, table, name, error);
        }
        if (!ok)
            return false;
    }
    return true;
}

static bool sets_engine_anew(const struct judgement *judgement, size_t rest)
{
    const struct sql_statement *sql = &judgement->sql;
    if (judgement->head.verb == VERB_CREATE)
        return !judgement->head.temporary && sql_is(sql, judgement->head.start + 1, "OR REPLACE");
    struct sql_range clauses = {rest, sql->count}; /* where a column may have that name */
    return sql_is(sql, rest, "ENGINE") || sql_has(sql, clauses, ", ENGINE")
           || sql_has(sql, clauses, "ENGINE =");
}

bool judge_table(struct judgement *judgement, struct error *error)
{
    struct sql_statement *sql = &judgement->sql;
    const struct statement_head *head = &judgement->head;
    size_t at = head->name;
    if (head->noun == NOUN_INDEX)
        at = sql_find_after(sql, (struct sql_range){at, sql->count}, "ON");
    else if (head->verb == VERB_DROP || head->verb == VERB_RENAME)
        return judge_list(judgement, error);
    struct place table = judgement_place(judgement, at);
    size_t rest = sql_qualified_name(sql, at).end;
    judgement->runs = replay_scope_takes(judgement->scope, table);
    follow_name(judgement, at);
    if (head->noun == NOUN_INDEX)
        return true;
    if (head->verb == VERB_TRUNCATE) {
        judgement->runs = judgement->runs && !replay_scope_is_remote(judgement->scope, table);
        return replay_scope_check_passing(judgement->scope, table, error);
    }
    replay_scope_learn_spelling(judgement->scope, table);
    if (sets_engine_anew(judgement, rest))
        replay_scope_forget_engine(judgement->scope, table);
    replay_scope_learn_keys(judgement->scope, table, sql);
    return (head->verb == VERB_CREATE ? judge_create : judge_alter)(judgement, table, rest, error);
}
