#include "restore/dump/overwrites.h"

/* Outside its CREATE TABLE, an old dump spells a name in its own character set. */
static void add_match(struct buffer *sql, const char *column, const char *name)
{
    quote_format(sql, text_is_utf8(text_of(name)) ? " AND %S = %V" : " AND %S = _latin1 %V", column,
                 name);
}

/* A query for the noun of what the target has under that name. */
static void compose_lookup(const struct dump_object *object, struct buffer *sql)
{
    static const struct {
        const char *noun, *view, *database, *name;
    } lookups[NOUN_COUNT] = {
        [NOUN_NONE] = {"ROUTINE_TYPE", "ROUTINES", "ROUTINE_SCHEMA", "ROUTINE_NAME"},
        [NOUN_DATABASE] = {"'database'", "SCHEMATA", "SCHEMA_NAME", NULL},
        [NOUN_TABLE] = {"IF(TABLE_TYPE = 'VIEW', 'view', 'table')", "TABLES", "TABLE_SCHEMA",
                        "TABLE_NAME"},
        [NOUN_TRIGGER] = {"'trigger'", "TRIGGERS", "TRIGGER_SCHEMA", "TRIGGER_NAME"},
        [NOUN_EVENT] = {"'event'", "EVENTS", "EVENT_SCHEMA", "EVENT_NAME"},
    };
    enum dump_noun row = lookups[object->noun].view ? object->noun : NOUN_NONE;
    quote_format(sql, "SELECT %S FROM information_schema.%S WHERE TRUE", lookups[row].noun,
                 lookups[row].view);
    add_match(sql, lookups[row].database, object->database);
    if (lookups[row].name)
        add_match(sql, lookups[row].name, object->name);
    if (row == NOUN_NONE)
        quote_format(sql, " AND LOWER(ROUTINE_TYPE) = %V", dump_noun_name(object->noun));
}

static bool look_up(struct dump_choice *choice, struct dump_object *object, bool replaces,
                    struct error *error)
{
    struct buffer sql = {0};
    struct result found = {0};
    compose_lookup(object, &sql);
    bool ok =
        connection_query(choice->server->connection, &found, error, "%S", buffer_string(&sql));
    object->looked_up = true;
    object->was_there |= found.row_count > 0;
    if (found.row_count)
        object->existing = text_is(result_text(&found, 0, 0), "view") ? NOUN_VIEW : object->noun;
    if (found.row_count && replaces)
        strings_take(&choice->outcome->common.replaced,
                     dump_object_describe(object->existing, object));
    result_free(&found);
    buffer_free(&sql);
    return ok;
}

/* A view or a table that cannot be read is taken to have rows. */
static bool look_for_rows(struct dump_choice *choice, struct dump_object *object,
                          struct error *error)
{
    uint64_t found = 0;
    bool read = connection_number(choice->server->connection, &found, error,
                                  "SELECT 1 FROM %T LIMIT 1", object->database, object->name);
    object->has_live_rows = found || !read;
    return read || !server_error_is_fatal(error);
}

/* To empty or change a table that stays is to replace its rows. It is looked at before the file
 * first touches it. */
static bool find_changed_rows(struct dump_choice *choice, const struct dump_statement *statement,
                              struct error *error)
{
    for (size_t i = 0; statement->noun == NOUN_TABLE && i < statement->name_count; i++) {
        struct dump_object *object =
            dump_objects_get(&choice->objects, NOUN_TABLE, statement->names[i]);
        if (!object->looked_up && !look_up(choice, object, false, error))
            return false;
        /* What lies behind a view of the file's is not known. */
        if (object->view && statement->verb == DUMP_CHANGE && !object->emptiness_known) {
            strings_take(&choice->outcome->common.replaced,
                         memory_format("data of %s", TABLE_NAME(object)));
            object->emptiness_known = true;
        }
        if (!object->existing || object->replaced)
            continue;
        if (!object->emptiness_known && !look_for_rows(choice, object, error))
            return false;
        object->emptiness_known = true;
        if (object->has_live_rows && statement->destroys) {
            strings_take(&choice->outcome->common.replaced,
                         memory_format("data of %s", TABLE_NAME(object)));
            object->has_live_rows = false;
        } else if (object->has_live_rows && statement->verb == DUMP_INSERT) {
            if (!object->gets_rows)
                job_report(choice->job, REPORT_WARNING,
                           "%s is kept, so the file's rows are added to its own",
                           TABLE_NAME(object));
            object->gets_rows = true;
        }
    }
    return true;
}

bool dump_overwrites_find(struct dump_choice *choice, const struct dump_statement *statement,
                          struct error *error)
{
    /* An existing database is only filled, and a new trigger is on a table that was replaced. */
    bool adds = statement->noun == NOUN_DATABASE || statement->noun == NOUN_TRIGGER;
    if (statement->verb != DUMP_DROP && statement->verb != DUMP_CREATE)
        return find_changed_rows(choice, statement, error);
    for (size_t i = 0; i < statement->name_count; i++) {
        struct dump_object *object =
            dump_objects_get(&choice->objects, statement->noun, statement->names[i]);
        bool keeps = statement->if_not_exists
                     && (!choice->options->overwrite || database_is_system(object->database));
        bool replaces = statement->verb == DUMP_DROP || sql_is(&statement->sql, 1, "OR REPLACE")
                        || !(adds || keeps);
        if (object->looked_up && object->existing && replaces && !object->replaced)
            object->looked_up = false;
        if (!object->looked_up && (replaces || !adds) && !look_up(choice, object, replaces, error))
            return false;
        object->replaced |= replaces;
    }
    return true;
}

bool dump_overwrites_find_accounts(struct dump_choice *choice,
                                   const struct dump_statement *statement, struct error *error)
{
    struct sql_statement sql;
    sql_statement_read(&sql, buffer_text(&statement->heeded), statement->sql.dialect);
    struct strings *replaced = &choice->outcome->common.replaced;
    bool ok = true, drops = sql_is_one_of(&sql, 0, WORDS("DROP", "CREATE OR REPLACE"));
    for (size_t at = 2; ok && drops && at < sql.count; at++) {
        if (!sql_is_one_of(&sql, at - 1, WORDS("USER", "ROLE", "EXISTS", ","))
            || sql_is(&sql, at, "IF"))
            continue;
        const char *user = sql_value(&sql, at).data;
        const char *host =
            sql_at(&sql, at + 1).kind == SQL_VARIABLE ? sql_value(&sql, at + 1).data : "%";
        char *line = memory_format("account %s@%s", user, host);
        uint64_t exists = 0;
        ok = connection_number(choice->server->connection, &exists, error,
                               "SELECT 1 FROM mysql.user WHERE User = %V AND Host IN (%V, '')",
                               user, host)
             || !server_error_is_fatal(error);
        if (exists && !strings_contain(&choice->accounts, line))
            strings_add(replaced, line);
        strings_take(&choice->accounts, line);
    }
    sql_statement_free(&sql);
    return ok;
}

bool dump_overwrites_check(const struct dump_choice *choice, struct error *error)
{
    const struct strings *replaced = &choice->outcome->common.replaced;
    bool overwrite = choice->options->overwrite;
    if (!replaced->count || (overwrite && (choice->source->seekable || choice->options->dry_run)))
        return true;
    if (overwrite) {
        error_set(error, ERROR_FAILED,
                  "--overwrite would replace the %s for a pipe, which cannot be checked first",
                  replaced->items[0]);
        return error_hint(error,
                          "name the file instead, even a compressed one, or drop it yourself");
    }
    struct strings lines = {0};
    for (size_t i = 0; i < replaced->count; i++)
        strings_take(&lines, memory_format(string_starts_with(replaced->items[i], "data of")
                                               ? "the file would remove or change the %s"
                                               : "the %s exists",
                                           replaced->items[i]));
    error_set_list(error, ERROR_FAILED, "things stand in the way", &lines);
    strings_free(&lines);
    return error_hint(error, "--overwrite replaces what exists");
}
