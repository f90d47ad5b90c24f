#include "formats/dump/script_positions.h"

#include "base/quote.h"
#include "sql/change_source.h"

static void add_statement(struct dump_script *script, enum sql_mention mention,
                          struct buffer *statement)
{
    buffer_add_byte(statement, ';');
    if (mention == MENTION_COMMENT)
        dump_script_add_comment(script, buffer_string(statement));
    else
        buffer_format(script->sql, "%s\n", buffer_string(statement));
    buffer_free(statement);
}

/* Spelled as the same server's own dump tool spells it, for the scripts that look for it. */
static void add_position(struct dump_script *script, enum sql_mention mention,
                         const struct channel *channel)
{
    const struct server_identity *server = &script->manifest->instant.server;
    struct change_source style = {.mariadb = server->mariadb,
                                  .modern = !server->mariadb && server->version_number >= 80200,
                                  .by_gtid = script->options->by_gtid};
    struct buffer sql = {0};
    change_source_sql(style, channel, &sql);
    add_statement(script, mention, &sql);
}

static bool lacks(const char *option, const char *what, struct error *error)
{
    error_set(error, ERROR_FAILED, "%s needs %s, which this backup lacks", option, what);
    return error_hint(error, "snapdump check tells what the server and the account allow");
}

static bool sets_gtid_purged(const struct dump_script *script)
{
    const struct instant *instant = &script->manifest->instant;
    return script->options->gtid_purged && !instant->server.mariadb && instant->coordinates.gtid
           && *instant->coordinates.gtid && instant->coordinates.exact;
}

static bool check_positions(const struct dump_script *script, struct error *error)
{
    const struct dump_script_options *options = script->options;
    const struct instant *instant = &script->manifest->instant;
    const struct coordinates *at = &instant->coordinates;
    if (options->by_gtid && !instant->server.mariadb) {
        error_set(error, ERROR_USAGE, "--gtid is for MariaDB");
        return error_hint(error, "MySQL has --set-gtid-purged");
    }
    if (options->gtids_required && (instant->server.mariadb || !at->gtid || !at->exact))
        return lacks("--set-gtid-purged", "an exact GTID set of MySQL's", error);
    if (options->source_positions) {
        bool known = at->exact && at->channel_count && (!options->by_gtid || at->applied_gtid);
        for (size_t i = 0; i < at->channel_count; i++)
            known &= at->channels[i].file || options->by_gtid;
        return known || lacks("--dump-replica", "exact positions in a replica's sources", error);
    }
    return !options->own_position || (at->exact && at->file && (!options->by_gtid || at->gtid))
           || lacks("--source-data", "an exact position in the binary log", error);
}

/* As with mysqldump, the sources' positions take the place of the server's own. */
bool dump_script_add_positions(struct dump_script *script, struct error *error)
{
    const struct dump_script_options *options = script->options;
    const struct coordinates *at = &script->manifest->instant.coordinates;
    if (!check_positions(script, error))
        return false;
    if (sets_gtid_purged(script))
        buffer_format(script->sql,
                      "%s/*!50700 SET @old_sql_log_bin = @@sql_log_bin */;\n"
                      "%s/*!50700 SET sql_log_bin = 0 */;\n",
                      options->skips_binlog ? "" : "-- ", options->skips_binlog ? "" : "-- ");
    buffer_add_byte(script->sql, '\n');
    for (size_t i = 0; options->source_positions && i < at->channel_count; i++)
        add_position(script, options->source_positions, &at->channels[i]);
    if (options->own_position && !options->source_positions)
        add_position(script, options->own_position,
                     &(struct channel){.name = "", .file = at->file, .position = at->position});
    return true;
}

/* Only at the end, so that a load that breaks off does not claim to hold the transactions. */
void dump_script_add_gtids(struct dump_script *script)
{
    const struct dump_script_options *options = script->options;
    const struct instant *instant = &script->manifest->instant;
    const struct coordinates *at = &instant->coordinates;
    struct buffer sql = {0};
    if (options->by_gtid && (options->source_positions || options->own_position)) {
        quote_format(&sql, "SET GLOBAL gtid_slave_pos=%V",
                     options->source_positions ? at->applied_gtid : at->gtid);
        add_statement(script,
                      options->source_positions ? options->source_positions : options->own_position,
                      &sql);
    }
    if (!sets_gtid_purged(script))
        return;
    struct buffer set = {0};
    buffer_format(&set, "%s%s", instant->server.version_number >= 80000 ? "+" : "", at->gtid);
    quote_format(&sql, "/*!50700 SET @@GLOBAL.GTID_PURGED=%V */", buffer_string(&set));
    add_statement(script, options->gtid_purged, &sql);
    buffer_free(&set);
    buffer_add_string(&sql, "/*!50700 SET sql_log_bin = @old_sql_log_bin */");
    add_statement(script, options->skips_binlog ? MENTION_STATEMENT : MENTION_COMMENT, &sql);
}
