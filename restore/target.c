#include "restore/target.h"

#include <stdlib.h>

#include "base/clock.h"
#include "formats/rows/column_sql.h"

static const struct setting required_settings[] = {
    {"foreign_key_checks", "0"},
    {"unique_checks", "1"},
    {"check_constraint_checks", "0"},
    {"sql_mode", "'" LOAD_SQL_MODE "'"},
    {"system_versioning_insert_history", "1"},
    {"system_versioning_alter_history", "KEEP"},
};

/* Switches that some servers guard by a privilege, so each is tried alone. */
static const struct {
    const char *name;
    bool wanted;
} switches[] = {
    {"explicit_defaults_for_timestamp", true},
    {"sql_require_primary_key", false},
    {"sql_generate_invisible_primary_key", false},
    {"restrict_fk_on_non_standard_key", false},
    {"innodb_strict_mode", false},
};

static bool try_switches(struct target *target, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(switches); i++) {
        const char *name = switches[i].name, *value = switches[i].wanted ? "1" : "0";
        if (!server_variable(target->server, name)
            || server_variable_is_on(target->server, name) == switches[i].wanted)
            continue;
        if (connection_run(target->control, error, "SET %S = %S", name, value))
            buffer_format(&target->setup, ", %s = %s", name, value);
        else if (server_error_is_fatal(error))
            return false;
        else
            strings_add(&target->fixed, name);
    }
    return true;
}

static bool leave_binlog(struct target *target, struct error *error)
{
    if (!server_variable_is_on(target->server, "log_bin"))
        return true;
    buffer_add_string(&target->setup, ", sql_log_bin = 0");
    return connection_run(target->control, error, "SET sql_log_bin = 0")
           || error_context(error, "cannot restore without the binary log");
}

bool target_open(struct target *target, struct job *job, const struct server *server,
                 bool skip_binlog, double lock_timeout, struct error *error)
{
    *target = (struct target){.server = server, .lock_timeout = lock_timeout};
    buffer_add_string(&target->setup, "SET autocommit = 1");
    server_add_settings(server, required_settings, COUNT_OF(required_settings), &target->setup);
    target->control = server_connect(server, job, error);
    return target->control
           && connection_execute(target->control, buffer_text(&target->setup), error)
           && try_switches(target, error) && (!skip_binlog || leave_binlog(target, error));
}

bool target_open_workers(struct target *target, size_t count, struct error *error)
{
    target->workers = memory_new(count, sizeof *target->workers);
    while (target->worker_count < count) {
        struct connection *worker =
            server_connect(target->server, connection_job(target->control), error);
        if (!worker)
            return false;
        target->workers[target->worker_count++] = worker;
        if (!connection_execute(worker, buffer_text(&target->setup), error))
            return false;
    }
    return true;
}

void target_close_workers(struct target *target)
{
    while (target->worker_count)
        connection_close(target->workers[--target->worker_count]);
    free(target->workers);
    target->workers = NULL;
}

void target_close(struct target *target)
{
    target_close_workers(target);
    connection_close(target->control);
    buffer_free(&target->setup);
    strings_free(&target->fixed);
    *target = (struct target){0};
}

bool target_change(const struct target *target, struct connection *connection, struct text sql,
                   struct error *error)
{
    /* MariaDB can try without waiting at all; MySQL waits at least a second. */
    bool mariadb = target->server->identity.mariadb;
    double deadline = clock_now() + target->lock_timeout, pause = 0.01;
    for (unsigned tries = 0;; tries++) {
        if (!connection_run(connection, error,
                            "SET lock_wait_timeout = %S, innodb_lock_wait_timeout = 1",
                            mariadb && tries % 8 != 7 ? "0" : "1"))
            return false;
        bool ok = connection_execute(connection, sql, error);
        bool blocked =
            !ok
            && (error->server_code == SERVER_LOCK_TIMEOUT || error->server_code == SERVER_DEADLOCK);
        if (!blocked || clock_now() >= deadline) {
            struct error ignored; /* a lost session shows at its next use */
            connection_run(connection, &ignored,
                           "SET lock_wait_timeout = 60, innodb_lock_wait_timeout = DEFAULT");
            return ok
                   || (blocked
                       && error_hint(error, "a transaction on the target is using it: end that, or "
                                            "raise --lock-timeout"));
        }
        if (!job_sleep(connection_job(connection),
                       mariadb || error->server_code == SERVER_DEADLOCK ? pause : 1, error))
            return false;
        pause = MIN_OF(pause * 2, 1);
    }
}
