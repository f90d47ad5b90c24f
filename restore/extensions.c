#include "restore/extensions.h"

#include <stdlib.h>

bool extensions_parses(struct connection *connection, const char *table_body, bool *parses,
                       struct error *error)
{
    char *sql = memory_format("CREATE TABLE _snapdump.probe %s", table_body);
    bool prepared =
        connection_run(connection, error, "PREPARE probe FROM %V; DEALLOCATE PREPARE probe", sql);
    free(sql);
    /* A server looks for the database, and for the right to it, only after it has parsed. */
    *parses =
        prepared || server_error_is_denial(error) || error->server_code == SERVER_UNKNOWN_DATABASE;
    return prepared || !server_error_is_fatal(error);
}

static bool list_dictionaries(struct connection *connection, struct portability_target *target,
                              struct error *error)
{
    struct result found = {0};
    target->lists_dictionaries = connection_query(
        connection, &found, error,
        target->version >= 80000 ? "SELECT DICT_NAME FROM information_schema.COMPRESSION_DICTIONARY"
                                 : "SELECT name FROM information_schema.XTRADB_ZIP_DICT");
    for (size_t i = 0; i < found.row_count; i++)
        strings_add(&target->dictionaries, result_string(&found, i, 0));
    result_free(&found);
    return target->lists_dictionaries || !server_error_is_fatal(error);
}

bool extensions_ask(struct connection *connection, struct portability_target *target,
                    struct error *error)
{
    return extensions_parses(connection, "(c BLOB COLUMN_FORMAT COMPRESSED)",
                             &target->compressed_columns, error)
           && extensions_parses(connection, "(c INT) ENCRYPTION_KEY_ID=1",
                                &target->encryption_key_ids, error)
           && (!target->compressed_columns || list_dictionaries(connection, target, error));
}
