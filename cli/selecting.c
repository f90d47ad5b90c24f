#include "cli/selecting.h"

#include <string.h>

static void add_all(struct strings *to, const struct strings *from)
{
    for (size_t i = 0; i < from->count; i++)
        if (!strings_contain(to, from->items[i]))
            strings_add(to, from->items[i]);
}

static bool read_operands(const struct settings *settings, struct selection *selection,
                          struct error *error)
{
    const struct strings *operands = &settings->operands;
    if (settings->all_databases && operands->count)
        return error_set(error, ERROR_USAGE, "-A takes every database, so '%s' is one too many",
                         operands->items[0]);
    if (!settings->all_databases && !operands->count)
        return error_set(error, ERROR_USAGE, "name a database, or take them all with -A");
    if (operands->count == 1 || (settings->databases && !settings->tables))
        add_all(&selection->databases, operands);
    else
        for (size_t i = 1; i < operands->count; i++)
            selection_add_table(selection, operands->items[0], operands->items[i]);
    return true;
}

static bool read_conditions(const struct strings *rules, struct selection *selection,
                            struct error *error)
{
    for (size_t i = 0; i < rules->count; i++) {
        const char *rule = rules->items[i], *equals = strchr(rule, '=');
        if (!equals || equals == rule || !equals[1])
            return error_set(error, ERROR_USAGE,
                             "--table-where takes DATABASE.TABLE=CONDITION, not '%s'", rule);
        strings_take(&selection->where_patterns, memory_format("%.*s", (int)(equals - rule), rule));
        strings_add(&selection->where_conditions, equals + 1);
    }
    return true;
}

static bool is_on(int toggle, bool by_default)
{
    return toggle == TOGGLE_UNSET ? by_default : toggle == TOGGLE_ON;
}

bool selecting_read(const struct settings *settings, struct selection *selection,
                    struct error *error)
{
    for (size_t i = 0; i < settings->ignored_tables.count; i++)
        if (!strchr(settings->ignored_tables.items[i], '.'))
            return error_set(error, ERROR_USAGE, "--ignore-table takes DATABASE.TABLE, not '%s'",
                             settings->ignored_tables.items[i]);
    if (!settings->tz_utc && (settings->where || settings->table_where.count)) {
        error_set(error, ERROR_USAGE,
                  "--skip-tz-utc cannot apply to a condition, whose times are always in UTC");
        return error_hint(error, "leave it out, and write local times as CONVERT_TZ('...', "
                                 "@@global.time_zone, '+00:00')");
    }
    if (!read_operands(settings, selection, error)
        || !read_conditions(&settings->table_where, selection, error))
        return false;
    /* Rows without their tables are meant for a database that has its routines too. */
    bool whole = !selection->table_names.count && !settings->no_create_info;
    selection->contents =
        (struct contents){.all_databases = settings->all_databases,
                          .routines = is_on(settings->routines, whole),
                          .events = is_on(settings->events, whole),
                          .triggers = is_on(settings->triggers, true),
                          .users = is_on(settings->users, settings->all_databases)};
    add_all(&selection->ignored_databases, &settings->ignored_databases);
    add_all(&selection->ignored_tables, &settings->ignored_tables);
    add_all(&selection->filter.only, &settings->filter.only);
    add_all(&selection->filter.exclude, &settings->filter.exclude);
    add_all(&selection->filter.excluded_users, &settings->filter.excluded_users);
    add_all(&selection->schema_only, &settings->schema_only);
    selection->no_data = settings->no_data;
    selection->where = settings->where;
    return true;
}
