/* The part of preflight.h that asks what is already on the target. */
#include "base/name.h"
#include "restore/ddl.h"
#include "restore/earlier_run.h"
#include "restore/existing.h"
#include "restore/overwrite_losses.h"
#include "restore/preflight.h"
#include "sql/table_syntax.h"

static void collide(struct plan *plan, const char *kind, const char *database, const char *name,
                    struct strings *problems)
{
    if (plan->options->overwrite)
        strings_take(&plan->outcome->replaced,
                     memory_format("%s %s", kind, full_name(database, name).text));
    else
        strings_take(
            problems,
            memory_format("the %s %s already exists; --overwrite replaces it, and --rename "
                          "restores beside it",
                          kind, full_name(database, name).text));
}

static bool check_table(struct plan *plan, const struct table *table, struct strings *problems,
                        struct error *error)
{
    const struct table *existing = existing_find_table(plan, table->database, table->name);
    bool data_only = plan->options->data_only, in_the_way = true;
    if (!data_only && existing_find_object(plan, OBJECT_VIEW, table->database, table->name))
        collide(plan, "view", table->database, table->name, problems);
    if (!existing)
        return true;
    /* A run that was stopped before its first row has left only empty tables. */
    if ((data_only || plan->outcome->resumed)
        && !ddl_has_rows(plan->target.control, table, &in_the_way, error))
        return false;
    if (in_the_way && data_only && !ddl_can_empty(existing))
        strings_take(problems, memory_format("the table %s has rows, and its engine %s cannot "
                                             "remove them: drop it and create it again",
                                             TABLE_NAME(table), existing->engine));
    else if (in_the_way)
        collide(plan, data_only ? "data of" : "table", table->database, table->name, problems);
    return true;
}

static void check_object(struct plan *plan, const struct object *object, struct strings *problems)
{
    const struct object *existing =
        existing_find_object(plan, object->kind, object->database, object->name);
    if (existing && !existing->table)
        collide(plan, object_kind_name(object->kind), object->database, object->name, problems);
    else if (object->kind == OBJECT_VIEW
             && existing_find_table(plan, object->database, object->name))
        collide(plan, "table", object->database, object->name, problems);
}

/* InnoDB's own dictionary does not read them as UTF-8. */
static bool same_key_name(const struct plan *plan, struct text name, const char *other)
{
    return (server_identity_has_dictionary(&plan->target.server->identity) ? name_is
                                                                           : text_is)(name, other);
}

/* `taken` holds the name, table and type of each of one database's constraints that stay. */
static void check_constraint_names(const struct plan *plan, const struct table *table,
                                   const struct result *taken, struct strings *problems)
{
    struct sql_statement sql;
    sql_statement_read(&sql, table->definition, (struct sql_dialect){0});
    for (size_t at = 0; at < sql.count; at++) {
        size_t name = table_constraint_name_at(&sql, at);
        for (size_t i = 0; name != SQL_NOWHERE && i < taken->row_count; i++)
            if (sql_is(&sql, name + 1, result_string(taken, i, 2))
                && same_key_name(plan, result_text(taken, i, 0), sql_value(&sql, name).data)
                && !plan_restores_table(plan, table->database, result_string(taken, i, 1)))
                strings_take(problems,
                             memory_format("the %s %s of %s already exists, on the table %s: drop "
                                           "it there, or use --rename",
                                           result_string(taken, i, 2), result_string(taken, i, 0),
                                           TABLE_NAME(table), result_string(taken, i, 1)));
    }
    sql_statement_free(&sql);
}

/* A table that was renamed to make room keeps the names of its constraints. */
static bool check_constraints(const struct plan *plan, struct strings *problems,
                              struct error *error)
{
    const struct server_identity *target = &plan->target.server->identity;
    if (target->mariadb && target->version_number >= 120100) /* unique only in a table */
        return true;
    struct result taken = {0};
    bool ok = true;
    for (size_t d = 0; ok && d < plan->existing.database_count; d++) {
        const char *database = plan->existing.databases[d].name;
        ok = connection_query(plan->target.control, &taken, error,
                              "SELECT CONSTRAINT_NAME, TABLE_NAME, LOWER(CONSTRAINT_TYPE)"
                              " FROM information_schema.TABLE_CONSTRAINTS WHERE TABLE_SCHEMA = %V"
                              " AND CONSTRAINT_TYPE IN ('FOREIGN KEY' /*!80016 , 'CHECK' */)",
                              database);
        for (size_t i = 0; ok && taken.row_count && i < plan->catalog->table_count; i++)
            if (string_equal(plan->catalog->tables[i].database, database))
                check_constraint_names(plan, &plan->catalog->tables[i], &taken, problems);
    }
    result_free(&taken);
    return ok;
}

/* Patterns match the backup's spelling, but whoever protects a live table may use the target's. */
static void check_exclusions(const struct plan *plan, struct strings *problems)
{
    const struct filter *filter = &plan->options->filter;
    if (!filter->exclude.count || !plan->target.server->identity.lower_case_table_names)
        return;
    for (size_t i = 0; i < plan->catalog->table_count; i++) {
        const struct table *table = &plan->catalog->tables[i];
        if (filter_takes(filter, table->database, table->name)
            && filter_excludes_folded(filter, table->database, table->name)
            && existing_find_table(plan, table->database, table->name))
            strings_take(problems, memory_format("%s would replace a table that --exclude names in "
                                                 "another case: exclude it in this spelling too",
                                                 TABLE_NAME(table)));
    }
}

bool preflight_taken_names(const struct plan *plan, struct strings *problems, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->object_count; i++) {
        const struct object *object = &plan->catalog->objects[i];
        const struct object *existing =
            existing_find_object(plan, object->kind, object->database, object->name);
        if (existing && existing->table
            && !plan_restores_table(plan, existing->database, existing->table))
            strings_take(problems, memory_format("the trigger %s already exists, on the table %s",
                                                 TABLE_NAME(object), existing->table));
    }
    check_exclusions(plan, problems);
    return check_constraints(plan, problems, error);
}

bool preflight_verdict(const struct strings *problems, struct error *error)
{
    return !problems->count
           || error_set_list(error, ERROR_FAILED, "things stand in the way", problems)
           || error_hint(error, "nothing was changed");
}

static bool find_collisions(struct plan *plan, struct strings *problems, struct error *error)
{
    const struct catalog *catalog = plan->catalog;
    for (size_t i = 0; i < catalog->table_count; i++)
        if (!check_table(plan, &catalog->tables[i], problems, error))
            return false;
    if (plan->options->data_only)
        return true;
    for (size_t i = 0; i < catalog->object_count; i++)
        check_object(plan, &catalog->objects[i], problems);
    return preflight_taken_names(plan, problems, error);
}

bool preflight_collisions(struct plan *plan, struct strings *problems, struct error *error)
{
    if (!journal_open(&plan->journal, plan->target.control, plan->options->resume, error)
        || !earlier_run_check_journal(plan, error) || !existing_read(plan, error)
        || (plan->options->data_only && !preflight_data_only(plan, problems, error)))
        return false;
    plan->outcome->resumed = plan->options->resume && plan->journal.state == JOURNAL_OURS;
    if (journal_has(&plan->journal, JOURNAL_TABLES_READY, 0))
        return true;
    struct strings collisions = {0};
    bool ok =
        find_collisions(plan, &collisions, error)
        && (!collisions.count || problems->count || earlier_run_check_if_complete(plan, error));
    for (size_t i = 0; !plan->outcome->was_complete && i < collisions.count; i++)
        strings_add(problems, collisions.items[i]);
    strings_free(&collisions);
    return ok && (!plan->options->overwrite || overwrite_losses_warn(plan, error));
}
