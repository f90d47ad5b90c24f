#include "schema/catalog_rewrite.h"

#include <stdlib.h>
#include <string.h>

#include "schema/rewrite_clauses.h"
#include "schema/rewrite_names.h"

/* Definitions */

static bool rewrite_table(struct rewrite_plan *plan, struct table *table, struct error *error)
{
    if (!table->definition.size || (!plan->rename_count && !plan->collation_count))
        return true;
    struct table_syntax syntax;
    bool ok = table_syntax_read(&syntax, table->definition, error)
              && rewrite_names_in_table(plan, table, &syntax, error);
    rewrite_collations(plan, &syntax.sql, true);
    table->definition = sql_apply_edits(&syntax.sql, &plan->catalog->arena);
    table_syntax_free(&syntax);
    return ok || error_context(error, "table %s", TABLE_NAME(table));
}

static bool rewrite_object(struct rewrite_plan *plan, struct object *object, struct error *error)
{
    object->collation = rewrite_collation(plan, object->collation);
    object->database_collation = rewrite_collation(plan, object->database_collation);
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
        rewrite_definer(plan, object, &syntax);
        rewrite_collations(plan, &syntax.sql, false);
        ok = rewrite_check_charset(plan, object, &syntax.sql, error);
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
    rewrite_collations(plan, &sql, true);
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
    for (size_t i = 0; i < plan->rename_count; i++)
        if (!rewrite_plan_restores(plan, plan->renames[i].from))
            return rewrite_refuse_idle_rename(&plan->renames[i], error);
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
    return (!plan.rename_count || check_unique(catalog, error))
           && rewrite_report_uses(&plan, error);
}
