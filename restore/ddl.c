#include "restore/ddl.h"

#include "formats/rows/column_sql.h"
#include "restore/existing.h"
#include "restore/objects.h"
#include "sql/table_syntax.h"

enum {
    DEADLOCK_TRIES = 20,
    TRY_SECONDS = 1
};

/* The application may already be using the table, or the parent of one of its foreign keys. Unlike
 * target_change this always waits a moment, since an index build that fails for want of its last
 * lock is lost; and only the waits count towards the timeout. Workers on tables that foreign keys
 * join can also deadlock with each other. */
static bool run_patiently(const struct plan *plan, struct connection *connection, struct text sql,
                          struct error *error)
{
    double waited = 0;
    for (int deadlocks = 0; !connection_execute(connection, sql, error);) {
        if (error->server_code == SERVER_DEADLOCK && ++deadlocks < DEADLOCK_TRIES)
            continue;
        if (error->server_code != SERVER_LOCK_TIMEOUT)
            return false;
        waited += 2 * TRY_SECONDS;
        if (waited >= plan->target.lock_timeout)
            return error_hint(error,
                              "a transaction on the target is in the way: end that, or raise "
                              "--lock-timeout, and run the same command with --resume");
        if (!job_sleep(plan->job, TRY_SECONDS, error))
            return false;
    }
    return true;
}

static bool run_ddl(const struct plan *plan, struct connection *connection,
                    const struct table *table, struct text sql, struct error *error)
{
    bool ok = connection_run(connection, error,
                             "USE %N; SET lock_wait_timeout = %U, innodb_lock_wait_timeout = %U",
                             table->database, (uint64_t)TRY_SECONDS, (uint64_t)TRY_SECONDS)
              && run_patiently(plan, connection, sql, error);
    struct error ignored; /* a lost session shows at its next use */
    connection_run(connection, &ignored,
                   "SET lock_wait_timeout = 60, innodb_lock_wait_timeout = DEFAULT");
    return ok;
}

bool ddl_create(struct plan *plan, struct connection *connection, struct table_plan *entry,
                struct error *error)
{
    const struct table *table = entry->table;
    if (existing_find_object(plan, OBJECT_VIEW, table->database, table->name)
        && !objects_drop(plan, connection, OBJECT_VIEW, table->database, table->name, error))
        return false;
    if (run_ddl(plan, connection, table, buffer_text(&entry->stages.create), error))
        return true;
    /* A table outside the restore may refer to one of the indexes that were to wait. */
    if (server_error_is_fatal(error) || error->server_code == SERVER_LOCK_TIMEOUT
        || !entry->stages.indexes.size
        || !run_ddl(plan, connection, table, table->definition, error))
        return error_context(error, "cannot create it");
    table_stages_free(&entry->stages);
    return true;
}

/* An ALTER is atomic, so an index's name that is taken means that an earlier run got this far. */
static bool was_done_before(const struct plan *plan, const struct error *error)
{
    enum {
        DUPLICATE_INDEX = 1061
    };
    return plan->outcome->resumed && error->server_code == DUPLICATE_INDEX;
}

bool ddl_alter(struct plan *plan, struct connection *connection, const struct table *table,
               const struct buffer *clauses, struct error *error)
{
    struct buffer sql = {0};
    quote_format(&sql, "ALTER TABLE %N ", table->name);
    buffer_add_text(&sql, buffer_text(clauses));
    bool ok = !clauses->size || run_ddl(plan, connection, table, buffer_text(&sql), error)
              || was_done_before(plan, error);
    buffer_free(&sql);
    return ok;
}

static bool change(struct plan *plan, struct connection *connection, const char *format,
                   const struct table *table, struct error *error)
{
    struct buffer sql = {0};
    quote_format(&sql, format, table->database, table->name);
    bool ok = target_change(&plan->target, connection, buffer_text(&sql), error);
    buffer_free(&sql);
    return ok;
}

bool ddl_has_rows(struct connection *connection, const struct table *table, bool *found,
                  struct error *error)
{
    uint64_t one = 0;
    struct buffer from = {0};
    column_sql_from(table, &from);
    bool ok =
        table->sequence || !table->has_rows
        || connection_number(connection, &one, error, "SELECT 1%S LIMIT 1", buffer_string(&from));
    buffer_free(&from);
    *found = one;
    return ok;
}

bool ddl_can_empty(const struct table *existing)
{
    return !text_is(text_of(existing->engine), "ARCHIVE");
}

static bool check_empty(struct connection *connection, const struct table *table,
                        struct error *error)
{
    bool found = false;
    if (!ddl_has_rows(connection, table, &found, error))
        return false;
    return !found || error_set(error, ERROR_FAILED, "it has rows, which its engine cannot remove")
           || error_hint(error, "drop it, create it again, and run the same command with --resume");
}

/* TRUNCATE resets the counter, and new rows would get the ids of rows that had been deleted. */
static bool restore_counter(struct plan *plan, struct connection *connection,
                            const struct table *table, struct error *error)
{
    struct table_syntax syntax;
    struct buffer clause = {0};
    uint64_t counter = 0;
    bool ok = table_syntax_read(&syntax, table->definition, error);
    if (ok && text_to_unsigned(text_of(table_syntax_option(&syntax, "AUTO_INCREMENT")), &counter))
        quote_format(&clause, "AUTO_INCREMENT = %U", counter);
    ok = ok && ddl_alter(plan, connection, table, &clause, error);
    buffer_free(&clause);
    table_syntax_free(&syntax);
    return ok;
}

bool ddl_empty(struct plan *plan, struct connection *connection, struct table_plan *entry,
               struct error *error)
{
    enum {
        VERSIONED_TABLE = 4137
    };
    const struct table *table = entry->table;
    if (!entry->loads || table->sequence)
        return true;
    const struct table *existing = existing_find_table(plan, table->database, table->name);
    if (existing && !ddl_can_empty(existing))
        return check_empty(connection, table, error);
    if (change(plan, connection, "TRUNCATE TABLE %T", table, error))
        return restore_counter(plan, connection, table, error);
    return error->server_code == VERSIONED_TABLE
           && change(plan, connection, "DELETE FROM %T", table, error)
           && change(plan, connection, "DELETE HISTORY FROM %T", table, error);
}

bool ddl_drop(struct plan *plan, struct connection *connection, const struct table *table,
              struct error *error)
{
    return change(plan, connection, "DROP TABLE IF EXISTS %T", table, error);
}
