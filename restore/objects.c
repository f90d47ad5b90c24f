#include "restore/objects.h"

#include <stdlib.h>

#include "formats/rows/column_sql.h"
#include "restore/accounts.h"
#include "restore/existing.h"
#include "schema/object_text.h"
#include "schema/portability.h"

bool objects_drop(const struct plan *plan, struct connection *connection, enum object_kind kind,
                  const char *database, const char *name, struct error *error)
{
    struct buffer sql = {0};
    quote_format(&sql, "DROP %S IF EXISTS %T", object_kind_name(kind), database, name);
    /* Older MariaDB knows packages only in this mode. */
    bool package = kind == OBJECT_PACKAGE || kind == OBJECT_PACKAGE_BODY;
    bool ok =
        (!package || connection_run(connection, error, "SET sql_mode = 'ORACLE'"))
        && target_change(&plan->target, connection, buffer_text(&sql), error)
        && (!package || connection_run(connection, error, "SET sql_mode = '" LOAD_SQL_MODE "'"));
    buffer_free(&sql);
    return ok;
}

/* By its exact name, as the preflight has compared it. One in another case is somebody else's. */
static bool target_has_trigger(const struct plan *plan, const struct object *trigger)
{
    const struct object *existing =
        existing_find_object(plan, OBJECT_TRIGGER, trigger->database, trigger->name);
    return existing && string_equal(existing->name, trigger->name);
}

static bool table_is_in_use(const struct plan *plan, const struct object *trigger)
{
    if (!journal_has(&plan->journal, JOURNAL_TABLES_READY, JOURNAL_HANDED_OVER))
        return false;
    for (size_t i = 0; i < plan->catalog->table_count; i++) {
        const struct table *table = &plan->catalog->tables[i];
        if (string_equal(table->name, trigger->table)
            && string_equal(table->database, trigger->database))
            return journal_has(&plan->journal, table->position, JOURNAL_HANDED_OVER);
    }
    return false;
}

bool objects_set_triggers_aside(struct plan *plan, struct error *error)
{
    struct connection *connection = plan->target.control;
    for (size_t i = 0; i < plan->catalog->object_count; i++) {
        const struct object *object = &plan->catalog->objects[i];
        if (object->kind == OBJECT_TRIGGER && target_has_trigger(plan, object)
            && !table_is_in_use(plan, object)
            && !((journal_has(&plan->journal, JOURNAL_TRIGGER_DROPPED, i)
                  || journal_add(&plan->journal, connection, "", JOURNAL_TRIGGER_DROPPED, i, error))
                 && objects_drop(plan, connection, OBJECT_TRIGGER, object->database, object->name,
                                 error)))
            return false;
    }
    return true;
}

bool objects_drop_events(struct plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->object_count; i++) {
        const struct object *object = &plan->catalog->objects[i];
        if (object->kind == OBJECT_EVENT && object->definition.data
            && existing_find_object(plan, OBJECT_EVENT, object->database, object->name)
            && !objects_drop(plan, plan->target.control, OBJECT_EVENT, object->database,
                             object->name, error))
            return error_context(error, "cannot drop the event %s", TABLE_NAME(object));
    }
    return true;
}

/* A stored program keeps the collation that its database had when it was made. */
static bool switch_database_collation(struct plan *plan, const char *database,
                                      const char *collation, struct error *error)
{
    struct buffer sql = {0};
    quote_format(&sql, "ALTER DATABASE %N COLLATE %V", database, collation);
    bool ok = target_change(&plan->target, plan->target.control, buffer_text(&sql), error);
    buffer_free(&sql);
    return ok;
}

bool objects_reset_collations(struct plan *plan, struct error *error)
{
    struct connection *connection = plan->target.control;
    struct result notes = {0}, shown = {0};
    bool ok = journal_list_collations(&plan->journal, connection, &notes, error);
    for (size_t i = 0; ok && i < notes.row_count; i++) {
        const char *name = result_string(&notes, i, 0);
        uint64_t exists = 0;
        ok = connection_number(
                 connection, &exists, error,
                 "SELECT COUNT(*) FROM information_schema.SCHEMATA WHERE SCHEMA_NAME = %V", name)
             && (!exists
                 || switch_database_collation(plan, name, result_string(&notes, i, 1), error))
             && journal_forget_collation(&plan->journal, connection, result_number(&notes, i, 2),
                                         error);
        struct database *listed = catalog_find_database(&plan->existing, name);
        if (ok && listed
            && (ok = connection_query(connection, &shown, error, "SHOW CREATE DATABASE %N", name)))
            listed->definition = text_copy(&plan->existing.arena, result_text(&shown, 0, 1));
    }
    result_free(&notes);
    result_free(&shown);
    return ok || error_context(error, "cannot give a database its collation back");
}

void objects_session_sql(const struct object *object, struct buffer *sql)
{
    quote_format(sql,
                 "SET sql_mode = %V, time_zone = %V, collation_connection = %V, "
                 "character_set_client = %V",
                 object->sql_mode ? object->sql_mode : "",
                 object->time_zone ? object->time_zone : "+00:00",
                 object->collation ? object->collation : "utf8mb4_general_ci",
                 object->charset ? object->charset : "utf8mb4");
}

bool objects_leave_session(struct connection *connection, struct error *error)
{
    return connection_run(connection, error,
                          "SET character_set_client = utf8mb4, character_set_connection = utf8mb4,"
                          " time_zone = '+00:00', sql_mode = '" LOAD_SQL_MODE "'");
}

static bool run_in_session(struct plan *plan, const struct object *object, struct text sql,
                           struct error *error)
{
    struct connection *connection = plan->target.control;
    struct buffer session = {0};
    objects_session_sql(object, &session);
    bool ok = connection_execute(connection, buffer_text(&session), error)
              && target_change(&plan->target, connection, sql, error);
    buffer_free(&session);
    struct error later;
    if (objects_leave_session(connection, &later))
        return ok;
    *error = later;
    return false;
}

/* `journal` is NULL once there is none. */
static bool run_under_collation(struct plan *plan, const struct journal *journal,
                                const struct object *object, struct text sql, const char *usual,
                                struct error *error)
{
    struct connection *connection = plan->target.control;
    uint64_t place = (uint64_t)(object - plan->catalog->objects);
    if (journal
        && !journal_note_collation(journal, connection, place, object->database, usual, error))
        return false;
    bool ok = switch_database_collation(plan, object->database, object->database_collation, error)
              && run_in_session(plan, object, sql, error);
    struct error later;
    if (!switch_database_collation(plan, object->database, usual, &later))
        job_report(plan->job, REPORT_WARNING,
                   "the database %s may be left with the collation %s instead of %s",
                   object->database, object->database_collation, usual);
    else if (!journal || journal_forget_collation(journal, connection, place, &later))
        return ok;
    if (ok)
        *error = later;
    return false;
}

static bool run_as_first_made(struct plan *plan, const struct journal *journal,
                              const struct object *object, struct text sql, struct error *error)
{
    struct connection *connection = plan->target.control;
    struct result now = {0};
    if (object->database
        && !(connection_run(connection, error, "USE %N", object->database)
             && connection_query(connection, &now, error, "SELECT @@collation_database")))
        return false;
    const char *usual = result_string(&now, 0, 0);
    bool ok = object->database_collation && !string_equal(usual, object->database_collation)
                  ? run_under_collation(plan, journal, object, sql, usual, error)
                  : run_in_session(plan, object, sql, error);
    result_free(&now);
    return ok;
}

/* A crash inside CREATE TRIGGER can leave MariaDB with the name alone, which it lists nowhere. */
static bool is_half_made(const struct plan *plan, const struct error *error)
{
    enum {
        TRIGGER_EXISTS = 1359
    };
    return error->server_code == TRIGGER_EXISTS && plan->outcome->resumed
           && plan->target.server->identity.mariadb;
}

static bool create_object(struct plan *plan, const struct object *object, struct error *error)
{
    if (!object->definition.data)
        return error_set(error, ERROR_FAILED, "its text is not in the backup");
    if (existing_find_object(plan, object->kind, object->database, object->name)
        && !objects_drop(plan, plan->target.control, object->kind, object->database, object->name,
                         error))
        return false;
    struct text sql = object->kind == OBJECT_EVENT
                          ? portability_event_disabled(object, &plan->catalog->arena)
                          : object_text_to_send(object, &plan->catalog->arena);
    return run_as_first_made(plan, &plan->journal, object, sql, error)
           || (is_half_made(plan, error)
               && objects_drop(plan, plan->target.control, object->kind, object->database,
                               object->name, error)
               && run_as_first_made(plan, &plan->journal, object, sql, error));
}

bool objects_is_wanted(const struct plan *plan, size_t place)
{
    const struct object *object = &plan->catalog->objects[place];
    return !plan->options->data_only
           || (object->kind == OBJECT_TRIGGER
               && (journal_has(&plan->journal, JOURNAL_TRIGGER_DROPPED, place)
                   || target_has_trigger(plan, object)));
}

/* After an earlier run has handed the rest over, triggers and events are at work and stay as they
 * are. Only a trigger that belongs behind a missing one is made again, to keep its place. */
static bool is_at_work(const struct plan *plan, const struct object *object)
{
    if (!journal_has(&plan->journal, JOURNAL_TABLES_READY, JOURNAL_HANDED_OVER))
        return false;
    if (object->kind != OBJECT_TRIGGER)
        return object->kind == OBJECT_EVENT
               && existing_find_object(plan, OBJECT_EVENT, object->database, object->name);
    for (const struct object *other = plan->catalog->objects; other <= object; other++)
        if (string_equal(other->table, object->table)
            && string_equal(other->database, object->database) && !target_has_trigger(plan, other))
            return false;
    return table_is_in_use(plan, object);
}

/* From here on it counts as broken, so that nothing compares or enables it. */
static void go_without(struct plan *plan, struct object *object, const struct error *error)
{
    char *message = memory_format("the %s %s was not restored: %s%s",
                                  object_kind_name(object->kind), TABLE_NAME(object),
                                  error->message, object->problem ? "; " MISSING_WAS_BROKEN : "");
    bool may_hold_password = object->kind == OBJECT_ACCOUNT || object->kind == OBJECT_GRANT;
    missing_add_item(&plan->outcome->missing, plan->job,
                     (struct missing_item){.message = message,
                                           .excused = object->problem != NULL,
                                           .database = object->database},
                     may_hold_password ? (struct text){0} : object->definition);
    object->problem = arena_string(&plan->catalog->arena, error->message);
    free(message);
}

static bool create_each(struct plan *plan, struct accounts *accounts, struct error *error)
{
    for (size_t i = 0; i < plan->catalog->object_count; i++) {
        struct object *object = &plan->catalog->objects[i];
        if (!objects_is_wanted(plan, i) || (plan->outcome->was_complete && object->database)
            || is_at_work(plan, object)
            || (object->database ? create_object(plan, object, error)
                                 : accounts_restore(accounts, plan, object, error)))
            continue;
        if (object->definition.data && !missing_is_refusal(error))
            return error_context(error, "cannot create the %s %s", object_kind_name(object->kind),
                                 TABLE_NAME(object));
        go_without(plan, object, error);
    }
    return true;
}

bool objects_create(struct plan *plan, struct error *error)
{
    struct accounts accounts = {0};
    bool ok = accounts_open(&accounts, plan, error) && create_each(plan, &accounts, error);
    accounts_free(&accounts);
    return ok;
}

/* A server drops an event whose time has passed as it is created, unless it is to be preserved. */
static bool has_expired(const struct plan *plan, const struct object *event,
                        const struct error *error)
{
    if (error->server_code != SERVER_UNKNOWN_EVENT)
        return false;
    job_report(plan->job, REPORT_WARNING,
               "the time of the event %s has passed, so the server dropped it without running it",
               TABLE_NAME(event));
    return true;
}

bool objects_enable_events(struct plan *plan, struct error *error)
{
    struct buffer sql = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < plan->catalog->object_count; i++) {
        const struct object *event = &plan->catalog->objects[i];
        if (event->kind != OBJECT_EVENT || event->problem || !objects_is_wanted(plan, i)
            || portability_event_status(event) == EVENT_DISABLED)
            continue;
        if (plan->options->as_replica) {
            job_report(plan->job, REPORT_NOTE, "the event %s stays disabled on the replica",
                       TABLE_NAME(event));
            continue;
        }
        buffer_clear(&sql);
        portability_event_restore_status(event, &sql);
        if (run_as_first_made(plan, NULL, event, buffer_text(&sql), error)
            || has_expired(plan, event, error))
            continue;
        error_write_context(error, "cannot enable the event %s", TABLE_NAME(event));
        ok = missing_is_refusal(error);
        if (ok)
            missing_add_item(
                &plan->outcome->missing, plan->job,
                (struct missing_item){.message = error->message, .database = event->database},
                buffer_text(&sql));
    }
    buffer_free(&sql);
    return ok;
}
