#include "recovery/scope_open.h"

#include "recovery/foreign_keys.h"
#include "recovery/programs.h"
#include "sql/object_syntax.h"

static void learn_catalog(struct replay_scope *scope)
{
    const struct catalog *catalog = &scope->catalog;
    for (size_t i = 0; i < catalog->database_count; i++)
        replay_scope_learn_spelling(scope, (struct place){catalog->databases[i].name, NULL});
    for (size_t i = 0; i < catalog->table_count; i++)
        replay_scope_learn_spelling(
            scope, (struct place){catalog->tables[i].database, catalog->tables[i].name});
    for (size_t i = 0; i < catalog->table_count; i++) {
        const struct table *table = &catalog->tables[i];
        struct sql_statement sql;
        sql_statement_read(&sql, table->definition, (struct sql_dialect){0});
        replay_scope_learn_keys(scope, (struct place){table->database, table->name}, &sql);
        sql_statement_free(&sql);
    }
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        struct object_syntax syntax = {0};
        if (!replay_scope_noun(object->kind))
            continue;
        if (object->definition.data)
            object_syntax_read(&syntax, object);
        replay_scope_learn_program(scope,
                                   (struct program){replay_scope_noun(object->kind),
                                                    {object->database, object->name},
                                                    object->table},
                                   &syntax.sql, syntax.body);
        sql_statement_free(&syntax.sql);
    }
}

bool replay_scope_open(struct replay_scope *scope, const struct manifest *manifest,
                       struct catalog *catalog, const struct filter *filter,
                       const struct rewrite_rules *rules, struct error *error)
{
    *scope = (struct replay_scope){.manifest = manifest,
                                   .filter = filter,
                                   .silent = job_new(NULL),
                                   .catalog = *catalog,
                                   .rules = json_object(),
                                   .claimed = json_object(),
                                   .spellings = json_object()};
    scope->plan =
        (struct rewrite_plan){.job = scope->silent,
                              .catalog = &scope->catalog,
                              .any_case = manifest->instant.server.lower_case_table_names};
    *catalog = (struct catalog){0};
    if (!rewrite_plan_read(&scope->plan, rules, error))
        return false;
    scope->everything = manifest->contents.all_databases && !manifest_has_limits(manifest)
                        && !filter_is_set(filter) && !rules->renames.count;
    for (size_t i = 0; i < manifest->database_count; i++)
        scope->everything = scope->everything && manifest->databases[i].whole;
    learn_catalog(scope);
    return true;
}
