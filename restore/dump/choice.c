#include "restore/dump/choice.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/label.h"

bool dump_choice_has_filter(const struct dump_choice *choice)
{
    return filter_is_set(&choice->options->filter);
}

bool dump_choice_provides(const struct dump_choice *choice, const char *database)
{
    return (database && string_equal(database, choice->options->database))
           || dump_rewrite_fills(&choice->rewrite, database);
}

static struct dump_object *renamed(struct dump_choice *choice,
                                   const struct dump_statement *statement)
{
    return dump_objects_get(&choice->objects, statement->noun,
                            dump_rewrite_name(&choice->rewrite, statement, 0));
}

static void warn_once(struct dump_choice *choice, const char *warning)
{
    if (!strings_contain(&choice->said, warning)) {
        strings_add(&choice->said, warning);
        job_report(choice->job, REPORT_WARNING, "%s", warning);
    }
}

/* Gives false. */
static bool leave_out(struct dump_choice *choice, const char *warning)
{
    warn_once(choice, warning);
    return false;
}

/* A replica is attached only once all is loaded, and only on request. Gives false. */
static bool put_off(struct dump_choice *choice, const struct dump_statement *statement)
{
    struct strings *steps = &choice->outcome->common.next_steps;
    char *sql = memory_format("%.*s", TEXT_ARGUMENT(buffer_text(&statement->heeded)));
    bool would_show_password = !choice->options->as_replica && strcasestr(sql, "PASSWORD");
    if (would_show_password)
        leave_out(choice, "a replication statement with a password was left out");
    else if (!strings_contain(steps, sql))
        strings_add(steps, sql);
    free(sql);
    return false;
}

static bool check_statement(const struct dump_choice *choice, const struct dump_reader *reader,
                            struct error *error)
{
    const struct dump_statement *statement = &reader->statement;
    if (statement->text.size + 2 > choice->packet_limit) {
        error_set(error, ERROR_FAILED,
                  "line %" PRIu64 " begins a statement of %s, and the server takes at most %s",
                  statement->line, label_bytes(statement->text.size).text,
                  label_bytes(choice->packet_limit).text);
        return error_hint(error, "raise its max_allowed_packet");
    }
    return statement->verb != DUMP_ROLLBACK || !reader->generated
           || error_set(error, ERROR_FAILED,
                        "line %" PRIu64 ": a dump's rows are committed as they load, so its "
                        "ROLLBACK cannot undo them",
                        statement->line);
}

/* The table or view by which a filter judges a statement, or NULL for its database. */
static const char *judged_by(const struct dump_statement *statement)
{
    enum dump_noun noun = statement->noun;
    return noun == NOUN_TABLE || noun == NOUN_VIEW || noun == NOUN_SEQUENCE
               ? statement->names[0].name
               : statement->table;
}

static bool passes_filter(struct dump_choice *choice, const struct dump_statement *statement)
{
    const struct filter *filter = &choice->options->filter;
    if (statement->name_count != 1)
        return leave_out(choice, "statements that do not belong to one object were left out, since "
                                 "--only and --exclude cannot judge them");
    const char *database = statement->names[0].database, *name = judged_by(statement);
    for (size_t i = 0; i < filter->only.count; i++)
        if (!strings_contain(&choice->matched, filter->only.items[i])
            && pattern_matches(filter->only.items[i], database, name))
            strings_add(&choice->matched, filter->only.items[i]);
    /* These could take away what is excluded. */
    if (statement->verb == DUMP_DROP && filter->exclude.count
        && (statement->noun == NOUN_DATABASE || statement->noun == NOUN_TRIGGER))
        return false;
    /* A trigger of a table that is taken needs its database's collation switched too. */
    if (statement->verb == DUMP_ALTER && statement->noun == NOUN_DATABASE)
        return renamed(choice, statement)->listed;
    return filter_takes(filter, database, name);
}

/* A grant must go with its account's CREATE, or it could make that account without a password. */
static bool takes_accounts(const struct dump_choice *choice, const struct dump_statement *statement)
{
    struct sql_statement sql;
    sql_statement_read(&sql, buffer_text(&statement->heeded), statement->sql.dialect);
    bool takes = true;
    for (size_t at = 1; takes && at < sql.count; at++) {
        bool has_host = sql_at(&sql, at + 1).kind == SQL_VARIABLE;
        if (!has_host
            && !sql_is_one_of(&sql, at - 1,
                              WORDS("TO", "FROM", "FOR", "USER", "ROLE", "EXISTS", "GRANT")))
            continue;
        const char *user = sql_value(&sql, at).data;
        char *account = has_host ? memory_format("%s@%s", user, sql_value(&sql, at + 1).data)
                                 : memory_string(user);
        bool keyword = !has_host && sql_at(&sql, at).kind == SQL_WORD
                       && (sql_is(&sql, at - 1, "GRANT") || sql_is(&sql, at, "IF"));
        takes = keyword || filter_takes_account(&choice->options->filter, account);
        if (!takes)
            filter_note_account(choice->job, account);
        free(account);
    }
    sql_statement_free(&sql);
    return takes;
}

static bool is_wanted(struct dump_choice *choice, const struct dump_reader *reader)
{
    const struct dump_statement *statement = &reader->statement;
    const char *database = statement->name_count ? statement->names[0].database : reader->database;
    switch (statement->verb) {
    case DUMP_SET:
    case DUMP_TRANSACTION:
    case DUMP_ROLLBACK:
        return true;
    case DUMP_NOTHING:
    case DUMP_USE:
    case DUMP_SET_BINLOG:
        return false;
    case DUMP_REPLICATION:
        return put_off(choice, statement);
    case DUMP_SET_GLOBAL:
        return leave_out(choice, "SET GLOBAL was left out: a restore changes no server setting");
    case DUMP_ACCOUNT:
        return choice->options->users
                   ? takes_accounts(choice, statement)
                   : leave_out(choice, "accounts and grants were left out; --users restores them");
    default:
        break;
    }
    if (database && database_is_system(database) && !choice->options->users)
        return leave_out(choice, "the system's databases, with their accounts, were left out; "
                                 "--users with --overwrite replaces them");
    if (statement->verb == DUMP_LOCK)
        return !dump_choice_has_filter(choice);
    if (choice->options->no_data
        && (statement->verb == DUMP_CHANGE
            || (statement->verb == DUMP_INSERT && !renamed(choice, statement)->sequence)))
        return false;
    /* These would reach the original of a table that is restored beside it. */
    if (statement->verb == DUMP_DROP && dump_rewrite_splits(&choice->rewrite, database)
        && (statement->noun == NOUN_DATABASE || statement->noun == NOUN_TRIGGER))
        return false;
    return !dump_choice_has_filter(choice) || passes_filter(choice, statement);
}

static bool check_names(const struct dump_choice *choice, const struct dump_statement *statement,
                        struct error *error)
{
    const char *given = choice->options->database;
    for (size_t i = 0; i < statement->name_count; i++) {
        const struct dump_name *name = &statement->names[i];
        if (!name->database) {
            error_set(error, ERROR_USAGE, "the file does not say which database it is for");
            return error_hint(error, "name one with --database");
        }
        if (given && !string_equal(given, name->database)) {
            error_set(error, ERROR_USAGE,
                      "--database is %s, but line %" PRIu64 " names the database %s", given,
                      statement->line, name->database);
            return error_hint(error, "%s",
                              statement->noun == NOUN_DATABASE
                                  ? "leave out --database; --only picks one of several"
                                  : "take that name out of the statement, or it would write there");
        }
        if (dump_choice_has_filter(choice)
            && !(text_is_utf8(text_of(name->database)) && text_is_utf8(text_of(name->name))))
            return error_set(error, ERROR_FAILED,
                             "--only and --exclude cannot judge a name that is not in UTF-8");
    }
    return true;
}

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

static char *describe(enum dump_noun noun, const struct dump_object *object)
{
    return memory_format("%s %s", dump_noun_name(noun),
                         *object->name ? TABLE_NAME(object) : object->database);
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
    if (found.row_count)
        object->existing = text_is(result_text(&found, 0, 0), "view") ? NOUN_VIEW : object->noun;
    if (found.row_count && replaces)
        strings_take(&choice->outcome->common.replaced, describe(object->existing, object));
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
            warn_once(choice,
                      "the file keeps tables that have rows, so its own are added to theirs");
        }
    }
    return true;
}

static bool find_overwrites(struct dump_choice *choice, const struct dump_statement *statement,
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

static void warn_of_events(struct dump_choice *choice, const struct dump_statement *statement)
{
    if (statement->verb == DUMP_CREATE && statement->noun == NOUN_EVENT
        && choice->options->as_replica
        && !sql_has(&statement->sql, (struct sql_range){0, statement->sql.count}, "DISABLE"))
        warn_once(choice, "the file's events are enabled, so they would run on the replica too: "
                          "disable them, or keep its event_scheduler off");
}

static void note(struct dump_choice *choice, const struct dump_statement *statement)
{
    struct dump_name name = statement->names[0];
    dump_objects_get(&choice->objects, NOUN_DATABASE, (struct dump_name){name.database, NULL})
        ->listed = true;
    struct dump_object *object = dump_objects_get(&choice->objects, statement->noun, name);
    object->view = statement->verb == DUMP_CREATE ? statement->noun == NOUN_VIEW : object->view;
    if (statement->verb != DUMP_CREATE || object->listed)
        return;
    object->listed = true;
    object->sequence =
        statement->noun == NOUN_SEQUENCE
        || sql_has(&statement->sql, (struct sql_range){0, statement->sql.count}, "SEQUENCE =");
    if (statement->noun == NOUN_TABLE || statement->noun == NOUN_SEQUENCE)
        strings_add(&choice->outcome->tables, TABLE_NAME(object));
    else
        strings_take(&choice->outcome->objects, describe(statement->noun, object));
}

/* On a target that ignores case, the second of two such tables would drop the first. */
static bool check_letter_case(struct dump_choice *choice, const struct dump_statement *statement,
                              struct error *error)
{
    if (!choice->server->identity.lower_case_table_names || statement->verb != DUMP_CREATE)
        return true;
    const struct dump_object *object =
        dump_objects_get(&choice->objects, statement->noun, statement->names[0]);
    if (object->noun != NOUN_TABLE && object->noun != NOUN_DATABASE)
        return true;
    const struct dump_object *first = dump_objects_first_spelling(&choice->objects, object);
    if (first == object)
        return true;
    char *one = describe(first->noun, first), *other = describe(object->noun, object);
    error_set(error, ERROR_FAILED, "the %s and the %s are one on the target, which ignores case",
              one, other);
    free(one);
    free(other);
    return error_hint(error, "leave one out with --exclude");
}

static bool check_origin(struct dump_choice *choice, const struct dump_statement *original,
                         struct error *error)
{
    if (!choice->options->rules.renames.count)
        return true;
    struct dump_object *object = renamed(choice, original);
    struct dump_name name = original->names[0];
    char *origin = memory_string(name.name ? TABLE_NAME(&name) : name.database);
    if (!object->origin)
        object->origin = memory_string(origin);
    bool same = string_equal(object->origin, origin)
                || error_set(error, ERROR_USAGE, "after --rename, %s and %s would have one name",
                             object->origin, origin)
                || error_hint(error, "choose another name, or leave one out with --exclude");
    free(origin);
    return same;
}

/* A database that the filter does not take whole is created when the first thing in it is. */
static bool keep_for_later(struct dump_choice *choice, const struct dump_reader *reader,
                           struct error *error)
{
    const struct dump_statement *statement = &reader->statement;
    if (statement->verb != DUMP_CREATE || statement->noun != NOUN_DATABASE
        || !filter_reaches(&choice->options->filter, statement->names[0].database)
        || sql_is(&statement->sql, 1, "OR REPLACE"))
        return true;
    if (!dump_rewrite_take(&choice->rewrite, reader, error))
        return false;
    struct buffer *creation = &renamed(choice, statement)->creation;
    buffer_clear(creation);
    buffer_add_text(creation, choice->rewrite.statement->text);
    return true;
}

bool dump_choice_take(struct dump_choice *choice, const struct dump_reader *reader, bool *taken,
                      struct error *error)
{
    if (!check_names(choice, &reader->statement, error))
        return false;
    *taken = is_wanted(choice, reader);
    if (!*taken)
        return keep_for_later(choice, reader, error);
    if (!check_statement(choice, reader, error)
        || !dump_rewrite_take(&choice->rewrite, reader, error))
        return false;
    const struct dump_statement *statement = choice->rewrite.statement;
    if (!statement->name_count)
        return true;
    note(choice, statement);
    warn_of_events(choice, statement);
    return check_origin(choice, &reader->statement, error)
           && check_letter_case(choice, statement, error)
           && find_overwrites(choice, statement, error);
}

bool dump_choice_check_overwrites(const struct dump_choice *choice, struct error *error)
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

bool dump_choice_end(struct dump_choice *choice, struct error *error)
{
    const struct strings *only = &choice->options->filter.only;
    for (size_t i = 0; i < only->count; i++)
        if (!strings_contain(&choice->matched, only->items[i])) {
            error_set(error, ERROR_USAGE, "--only %s matches nothing", only->items[i]);
            return error_hint(error, "write DATABASE or DATABASE.TABLE; * and ? are wildcards");
        }
    return dump_rewrite_end(&choice->rewrite, error);
}

void dump_choice_free(struct dump_choice *choice)
{
    dump_objects_free(&choice->objects);
    dump_rewrite_free(&choice->rewrite);
    strings_free(&choice->matched);
    strings_free(&choice->said);
}
