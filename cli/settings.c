#include "cli/settings.h"

#include <sched.h>

#include "formats/set/writer.h"

/* More would take a large server from its application without being asked. */
enum {
    MOST_DEFAULT_THREADS = 16
};

static uint64_t default_threads(void)
{
    cpu_set_t processors;
    int count = sched_getaffinity(0, sizeof processors, &processors) ? 1 : CPU_COUNT(&processors);
    return (uint64_t)MIN_OF(MAX_OF(count, 2), MOST_DEFAULT_THREADS);
}

void settings_init(struct settings *settings)
{
    *settings = (struct settings){.command = COMMAND_NONE,
                                  .threads = default_threads(),
                                  .chunk_size = DEFAULT_CHUNK_SIZE,
                                  .compression_level = DEFAULT_COMPRESSION_LEVEL,
                                  .max_stall = 1,
                                  .lock_timeout = 60,
                                  .max_replica_lag = -1,
                                  .retries = 3,
                                  .tz_utc = true,
                                  .add_drop_table = true};
}

void settings_free(struct settings *settings)
{
    struct strings *lists[] = {&settings->operands,       &settings->ignored_databases,
                               &settings->ignored_tables, &settings->schema_only,
                               &settings->table_where,    &settings->rules.renames,
                               &settings->rules.definers, &settings->rules.collations,
                               &settings->assertions,     &settings->server_options};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        strings_free(lists[i]);
    filter_free(&settings->filter);
    arena_free(&settings->arena);
}

/* MySQL's clients have one mode, MariaDB's two flags. The mode wins if both are given. */
static enum tls_mode tls_mode(const struct settings *settings)
{
    if (settings->tls_mode != TLS_DEFAULT)
        return (enum tls_mode)settings->tls_mode;
    if (settings->tls_peer == TOGGLE_ON)
        return TLS_VERIFY_IDENTITY;
    if (settings->tls == TOGGLE_OFF)
        return TLS_DISABLED;
    bool has_authority = settings->connection.tls_ca || settings->connection.tls_capath;
    return settings->tls == TOGGLE_ON && !has_authority ? TLS_REQUIRED : TLS_DEFAULT;
}

struct connection_options settings_connection(const struct settings *settings)
{
    struct connection_options options = settings->connection;
    options.port = (unsigned)settings->port;
    options.connect_timeout = (unsigned)settings->connect_timeout;
    options.tls_mode = tls_mode(settings);
    options.local_infile = settings->command == COMMAND_RESTORE;
    return options;
}

struct snapshot_options settings_snapshot(const struct settings *settings)
{
    return (struct snapshot_options){
        .threads = settings->threads,
        .max_stall = settings->max_stall,
        .lock_timeout = settings->lock_timeout,
        .barrier = settings->lock_all_tables ? BARRIER_GLOBAL : (enum barrier)settings->lock_method,
        .on_ddl = (enum on_ddl)settings->on_ddl,
        .kill_blockers = settings->kill_blockers,
        .single_transaction = settings->single_transaction,
        .allow_inconsistent = settings->allow_inconsistent,
        .flush_logs = settings->flush_logs};
}

struct backup_options settings_backup(const struct settings *settings,
                                      const struct selection *selection)
{
    return (struct backup_options){.selection = selection,
                                   .snapshot = settings_snapshot(settings),
                                   .chunk_size = settings->chunk_size,
                                   .retries = (unsigned)settings->retries,
                                   .max_rate = settings->max_rate,
                                   .max_threads_running = settings->max_threads_running,
                                   .limit_replica_lag = settings->max_replica_lag >= 0,
                                   .max_replica_lag = settings->max_replica_lag};
}

struct restore_options settings_restore(const struct settings *settings)
{
    return (struct restore_options){.filter = settings->filter,
                                    .rules = settings->rules,
                                    .threads = settings->threads,
                                    .lock_timeout = settings->lock_timeout,
                                    .load_method = (enum load_method)settings->load_method,
                                    .overwrite = settings->overwrite,
                                    .resume = settings->resume,
                                    .dry_run = settings->dry_run,
                                    .no_data = settings->no_data,
                                    .data_only = settings->data_only,
                                    .users = settings->users == TOGGLE_ON,
                                    .skip_binlog = settings->skip_binlog,
                                    .as_replica = settings->as_replica,
                                    .database = settings->database};
}
