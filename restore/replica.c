#include "restore/replica.h"

#include "sql/change_source.h"

/* A backup of a replica seeds a sibling: it follows the same sources. Otherwise it follows the
 * server that was backed up. Gives NULL if the target is to go by file positions. */
static const char *gtids_to_set(const struct plan *plan)
{
    const struct instant *instant = &plan->manifest->instant;
    const struct server *server = plan->target.server;
    if (instant->server.mariadb != server->identity.mariadb)
        return NULL;
    if (!server->identity.mariadb)
        return server_variable_is_on(server, "gtid_mode") ? instant->coordinates.gtid : NULL;
    return instant->coordinates.channel_count ? instant->coordinates.applied_gtid
                                              : instant->coordinates.gtid;
}

static bool has_file_positions(const struct coordinates *coordinates)
{
    for (size_t i = 0; i < coordinates->channel_count; i++)
        if (!coordinates->channels[i].file)
            return false;
    return coordinates->channel_count || coordinates->file;
}

/* Whether MySQL's GTID state is still empty, or was already set by a run that is being resumed. */
static bool read_gtid_state(const struct plan *plan, const char *gtids, bool *empty, bool *set,
                            struct error *error)
{
    struct result state = {0};
    bool ok = connection_query(
        plan->target.control, &state, error,
        "SELECT @@global.gtid_executed = '', GTID_SUBSET(%V, @@global.gtid_executed)"
        " AND GTID_SUBSET(@@global.gtid_executed, %V)",
        gtids, gtids);
    *empty = result_number(&state, 0, 0);
    *set = result_number(&state, 0, 1);
    result_free(&state);
    return ok;
}

bool replica_preflight(const struct plan *plan, struct strings *problems, struct error *error)
{
    const struct coordinates *coordinates = &plan->manifest->instant.coordinates;
    const char *gtids = gtids_to_set(plan);
    if (!coordinates->exact || !(gtids || has_file_positions(coordinates)))
        strings_add(problems, "--as-replica needs exact coordinates, which this backup lacks");
    if (plan->options->no_data)
        strings_add(problems, "--as-replica needs the rows, which --no-data leaves out");
    bool empty = true, set = false;
    if (gtids && !plan->target.server->identity.mariadb
        && !read_gtid_state(plan, gtids, &empty, &set, error))
        return false;
    if (!empty && !set)
        strings_add(problems,
                    "--as-replica needs a target without GTIDs of its own: run RESET MASTER, or "
                    "RESET BINARY LOGS AND GTIDS, on it first");
    return true;
}

static void suggest(const struct plan *plan, const struct channel *source, bool by_gtid)
{
    const struct server_identity *target = &plan->target.server->identity;
    struct change_source style = {.mariadb = target->mariadb,
                                  .modern = !target->mariadb && target->version_number >= 80023,
                                  .with_address = true,
                                  .by_gtid = by_gtid};
    struct buffer sql = {0};
    change_source_sql(style, source, &sql);
    buffer_add_byte(&sql, ';');
    strings_add(&plan->outcome->next_steps, buffer_string(&sql));
    buffer_free(&sql);
}

bool replica_provision(const struct plan *plan, struct error *error)
{
    const struct instant *instant = &plan->manifest->instant;
    const struct coordinates *coordinates = &instant->coordinates;
    const char *gtids = gtids_to_set(plan);
    bool mariadb = plan->target.server->identity.mariadb, empty = true, set = false;
    if (gtids
        && !((mariadb || read_gtid_state(plan, gtids, &empty, &set, error))
             && (set
                 || connection_run(plan->target.control, error, "SET GLOBAL %S = %V",
                                   mariadb ? "gtid_slave_pos" : "gtid_purged", gtids))))
        return error_context(error, "cannot set the GTID position");
    for (size_t i = 0; i < coordinates->channel_count; i++)
        suggest(plan, &coordinates->channels[i], gtids != NULL);
    struct channel origin = {.name = "",
                             .host = instant->server.host,
                             .port = instant->server.port,
                             .file = coordinates->file,
                             .position = coordinates->position,
                             .lag = -1};
    if (!coordinates->channel_count)
        suggest(plan, &origin, gtids != NULL);
    return true;
}
