#include "schema/catalog_rewrite.h"

#include <stdlib.h>
#include <string.h>

#include "base/label.h"
#include "schema/object_text.h"
#include "schema/rewrite_names.h"
#include "sql/collation.h"

/* Collations and definers */

static const char *map_collation(struct rewrite_plan *plan, const char *collation)
{
    for (size_t i = 0; i < plan->collation_count; i++) {
        if (collation_equal(plan->collations[i].from, collation)) {
            plan->collations[i].uses++;
            return plan->collations[i].to;
        }
    }
    return collation;
}

/* Only in what a server printed does a bare character set tell its collation. */
static void map_collations(struct rewrite_plan *plan, struct sql_statement *sql, bool printed)
{
    struct collation_mention mention;
    for (struct sql_range rest = {0, sql->count};
         plan->collation_count && collation_next_mention(sql, &rest, &mention);) {
        const char *from =
            printed ? collation_of_mention(sql, mention) : sql_value(sql, mention.collation).data;
        const char *to = map_collation(plan, from);
        if (to != from)
            collation_set(sql, mention, to);
    }
}

static void map_definer(struct rewrite_plan *plan, const struct object *object,
                        struct object_syntax *syntax)
{
    struct sql_range clause = syntax->definer;
    if (clause.first == clause.end)
        return;
    const char *user = sql_value(&syntax->sql, clause.first + 2).data;
    struct text host = sql_value(&syntax->sql, clause.end - 1);
    struct definer_rule *chosen = NULL;
    for (size_t i = 0; i < plan->definer_count; i++) {
        struct definer_rule *rule = &plan->definers[i];
        if (rule->user ? string_equal(rule->user, user) && text_is(host, rule->host) : !chosen)
            chosen = rule;
    }
    if (!chosen || !chosen->clause)
        return;
    chosen->uses++;
    sql_replace(&syntax->sql, clause, chosen->clause);
    job_report(plan->job, REPORT_DETAIL, "%s %s: %.*s becomes %s", object_kind_name(object->kind),
               TABLE_NAME(object), TEXT_ARGUMENT(sql_source(&syntax->sql, clause)),
               *chosen->clause ? chosen->clause : "the restoring account");
}

static bool report_uses(const struct rewrite_plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->definer_count; i++) {
        const struct definer_rule *rule = &plan->definers[i];
        if (rule->user && !rule->uses)
            return error_set(error, ERROR_USAGE,
                             "--definer %s: nothing to restore has that definer", rule->text);
        if (rule->uses)
            job_report(plan->job, REPORT_NOTE, "--definer %s changes %s", rule->text,
                       label_count(rule->uses, "object").text);
    }
    for (size_t i = 0; i < plan->collation_count; i++) {
        const struct collation_rule *rule = &plan->collations[i];
        if (!rule->uses)
            return error_set(error, ERROR_USAGE, "--map-collation %s: nothing to restore uses %s",
                             rule->text, rule->from);
        job_report(plan->job, REPORT_NOTE, "collation %s becomes %s in %s", rule->from, rule->to,
                   label_count(rule->uses, "place").text);
    }
    for (size_t i = 0; i < plan->rename_count; i++) {
        struct place from = plan->renames[i].from, to = rewrite_plan_table(plan, from);
        if (from.name)
            job_report(plan->job, REPORT_NOTE, "%s is restored as %s", TABLE_NAME(&from),
                       TABLE_NAME(&to));
        else
            job_report(plan->job, REPORT_NOTE, "database %s is restored as %s", from.database,
                       to.database);
    }
    return true;
}

/* Definitions */

static bool rewrite_table(struct rewrite_plan *plan, struct table *table, struct error *error)
{
    if (!table->definition.size || (!plan->rename_count && !plan->collation_count))
        return true;
    struct table_syntax syntax;
    bool ok = table_syntax_read(&syntax, table->definition, error)
              && rewrite_names_in_table(plan, table, &syntax, error);
    map_collations(plan, &syntax.sql, true);
    table->definition = sql_apply_edits(&syntax.sql, &plan->catalog->arena);
    table_syntax_free(&syntax);
    return ok || error_context(error, "table %s", TABLE_NAME(table));
}

/* Rules are UTF-8. In text of another character set, a name beyond ASCII would be missed, or
 * written wrongly. */
static bool check_charset(const struct rewrite_plan *plan, const struct object *object,
                          const struct sql_statement *sql, struct error *error)
{
    if (object_text_is_utf8(object))
        return true;
    bool may_name = false;
    for (size_t at = 0; at < sql->count; at++)
        may_name |= sql_is_name(sql, at) && !sql_is_ascii(sql_at(sql, at).text);
    const char *culprit = NULL;
    for (size_t i = 0; may_name && i < plan->rename_count; i++) {
        struct place from = plan->renames[i].from;
        if (!sql_is_ascii(text_of(from.database)) || !sql_is_ascii(text_of(from.name)))
            culprit = plan->renames[i].text;
    }
    for (size_t i = 0; !culprit && i < sql->edit_count; i++)
        if (!sql_is_ascii(text_of(sql->edits[i].replacement)))
            culprit = sql->edits[i].replacement;
    if (!culprit)
        return true;
    error_write(error, ERROR_USAGE, "its text is in %s, in which snapdump cannot apply %s",
                object->charset, culprit);
    return error_hint(error, "choose ASCII names, or leave the object out with --exclude");
}

static bool rewrite_object(struct rewrite_plan *plan, struct object *object, struct error *error)
{
    object->collation = map_collation(plan, object->collation);
    object->database_collation = map_collation(plan, object->database_collation);
    if (!object->definition.data || object->kind == OBJECT_ACCOUNT)
        return true;
    struct object_syntax syntax;
    bool ok = object_syntax_read(&syntax, object) && object->database;
    if (object->kind == OBJECT_GRANT) {
        rewrite_names_in_grant(plan, &syntax.sql);
        ok = true;
    } else if (ok) {
        if (plan->rename_count)
            rewrite_names_in_object(plan, object, &syntax);
        map_definer(plan, object, &syntax);
        map_collations(plan, &syntax.sql, false);
        ok = check_charset(plan, object, &syntax.sql, error);
    } else {
        error_write(error, ERROR_FAILED, "cannot read its definition");
    }
    object->definition = sql_apply_edits(&syntax.sql, &plan->catalog->arena);
    sql_statement_free(&syntax.sql);
    return ok || error_context(error, "%s %s", object_kind_name(object->kind), TABLE_NAME(object));
}

static void rewrite_database(struct rewrite_plan *plan, struct database *database)
{
    struct sql_statement sql;
    sql_statement_read(&sql, database->definition, (struct sql_dialect){0});
    map_collations(plan, &sql, true);
    database->definition = sql_apply_edits(&sql, &plan->catalog->arena);
    sql_statement_free(&sql);
}

/* Names in the catalog */

static void name_database(struct catalog *catalog, struct database *database, const char *name)
{
    struct sql_statement sql;
    sql_statement_read(&sql, database->definition, (struct sql_dialect){0});
    size_t at = 2;
    sql_accept(&sql, &at, "IF NOT EXISTS");
    if (!string_equal(database->name, name) && at < sql.count)
        sql_replace_name(&sql, sql_one(at), NULL, name);
    database->name = name;
    database->definition = sql_apply_edits(&sql, &catalog->arena);
    sql_statement_free(&sql);
}

static bool holds_anything(const struct catalog *catalog, const char *database)
{
    for (size_t i = 0; i < catalog->table_count; i++)
        if (string_equal(catalog->tables[i].database, database))
            return true;
    for (size_t i = 0; i < catalog->object_count; i++)
        if (string_equal(catalog->objects[i].database, database))
            return true;
    return false;
}

/* A database that a table moves into is made like the one that it comes from. */
static void settle_databases(const struct rewrite_plan *plan, const struct rename_rule *rule,
                             bool adding)
{
    struct catalog *catalog = plan->catalog;
    struct database *origin =
        catalog_find_database(catalog, rewrite_plan_database(plan, rule->from.database));
    if (!origin || !rule->from.name || !rule->to.database)
        return;
    if (adding && !catalog_find_database(catalog, rule->to.database)) {
        struct database added = {.name = origin->name, .definition = origin->definition};
        name_database(catalog, &added, rule->to.database);
        struct database *grown = NULL;
        size_t count = 0;
        for (size_t i = 0; i <= catalog->database_count; i++)
            *ARRAY_ADD(grown, count) = i < catalog->database_count ? catalog->databases[i] : added;
        free(catalog->databases);
        catalog->databases = grown;
        catalog->database_count = count;
    } else if (!adding && !origin->whole && !holds_anything(catalog, origin->name)) {
        size_t later = (size_t)(catalog->databases + --catalog->database_count - origin);
        memmove(origin, origin + 1, later * sizeof *origin);
    }
}

static void rename_catalog(const struct rewrite_plan *plan)
{
    struct catalog *catalog = plan->catalog;
    for (size_t i = 0; i < catalog->object_count; i++) {
        struct object *object = &catalog->objects[i];
        if (!object->database)
            continue;
        struct place to = rewrite_names_place(plan, object);
        if (object->kind == OBJECT_TRIGGER && !string_equal(to.name, object->name))
            job_report(plan->job, REPORT_NOTE, "trigger %s is restored as %s", TABLE_NAME(object),
                       TABLE_NAME(&to));
        if (object->table)
            object->table =
                rewrite_plan_table(plan, (struct place){object->database, object->table}).name;
        object->database = to.database;
        object->name = to.name;
    }
    for (size_t i = 0; i < catalog->table_count; i++) {
        struct table *table = &catalog->tables[i];
        struct place to = rewrite_plan_table(plan, (struct place){table->database, table->name});
        table->database = to.database;
        table->name = to.name;
    }
    for (size_t i = 0; i < catalog->database_count; i++)
        name_database(catalog, &catalog->databases[i],
                      rewrite_plan_database(plan, catalog->databases[i].name));
    for (size_t i = 0; i < plan->rename_count; i++)
        settle_databases(plan, &plan->renames[i], true);
    for (size_t i = 0; i < plan->rename_count; i++)
        settle_databases(plan, &plan->renames[i], false);
}

/* A name, and the kind of things among which it must be unique. */
struct claim {
    const char *noun, *database, *name;
};

static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = left, *b = right;
    int order = strcmp(a->noun, b->noun);
    order = order ? order : strcmp(a->database ? a->database : "", b->database ? b->database : "");
    return order ? order : strcmp(a->name, b->name);
}

static bool check_unique(const struct catalog *catalog, struct error *error)
{
    struct claim *claims = memory_new(
        catalog->database_count + catalog->table_count + catalog->object_count, sizeof *claims);
    size_t count = 0;
    for (size_t i = 0; i < catalog->database_count; i++)
        claims[count++] = (struct claim){"database", NULL, catalog->databases[i].name};
    for (size_t i = 0; i < catalog->table_count; i++)
        claims[count++] =
            (struct claim){"table", catalog->tables[i].database, catalog->tables[i].name};
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        const char *noun = object->kind == OBJECT_VIEW ? "table" : object_kind_name(object->kind);
        if (object->database)
            claims[count++] = (struct claim){noun, object->database, object->name};
    }
    qsort(claims, count, sizeof *claims, compare_claims);
    bool ok = true;
    for (size_t i = 1; ok && i < count; i++) {
        if (compare_claims(&claims[i - 1], &claims[i]) != 0)
            continue;
        error_write(error, ERROR_USAGE, "after --rename, two %ss would be named %s", claims[i].noun,
                    TABLE_NAME(&claims[i]));
        ok = error_hint(error, "choose another name, or leave one out with --exclude");
    }
    free(claims);
    return ok;
}

static bool check_renames_match(const struct rewrite_plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->rename_count; i++) {
        const struct rename_rule *rule = &plan->renames[i];
        if (rewrite_plan_restores(plan, rule->from))
            continue;
        error_write(error, ERROR_USAGE, "--rename %s: no such %s is being restored", rule->text,
                    rule->from.name ? "table or view" : "database");
        return error_hint(error, "`snapdump info` lists the backup; a table is named as DB.TABLE");
    }
    return true;
}

bool catalog_rewrite(struct job *job, struct catalog *catalog, const struct server_identity *source,
                     const struct rewrite_rules *rules, struct error *error)
{
    if (!rules->renames.count && !rules->definers.count && !rules->collations.count)
        return true;
    struct rewrite_plan plan = {
        .job = job, .catalog = catalog, .any_case = source->lower_case_table_names};
    if (!rewrite_plan_read(&plan, rules, error) || !check_renames_match(&plan, error))
        return false;
    for (size_t i = 0; i < catalog->database_count; i++)
        rewrite_database(&plan, &catalog->databases[i]);
    for (size_t i = 0; i < catalog->table_count; i++)
        if (!rewrite_table(&plan, &catalog->tables[i], error))
            return false;
    for (size_t i = 0; i < catalog->object_count; i++)
        if (!rewrite_object(&plan, &catalog->objects[i], error))
            return false;
    if (plan.rename_count)
        rename_catalog(&plan);
    return (!plan.rename_count || check_unique(catalog, error)) && report_uses(&plan, error);
}
