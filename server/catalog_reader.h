/* Reads a server's catalog, in steps, because a backup takes locks between them. Everything goes
 * into the catalog's arena. The connection must have no default database. */
#ifndef SERVER_CATALOG_READER_H
#define SERVER_CATALOG_READER_H

#include "base/selection.h"
#include "server/server.h"

enum listing_flags {
    LIST_SIZES = 1,          /* also estimates, for which the server opens every table */
    LIST_DATABASES_ONLY = 2, /* and only their names, which takes no privilege on them */
    LIST_READABLE = 4,       /* without broken MERGE tables, which go into `left_out` */
};

/* Lists the selected databases with their definitions, the tables with their engines, sorted, and
 * the views by name. */
bool catalog_list(const struct server *server, struct connection *connection,
                  const struct selection *selection, unsigned flags, struct catalog *catalog,
                  struct error *error);

/* Adds by name the triggers of the listed tables, and routines and events, as `contents` asks. */
bool catalog_list_objects(struct connection *connection, const struct contents *contents,
                          struct catalog *catalog, struct error *error);
/* The same, and then reads the definitions of all the catalog's objects. */
bool catalog_read_objects(struct connection *connection, const struct contents *contents,
                          struct catalog *catalog, struct error *error);

/* Gives User, Host and whether it is a role of MariaDB, for all but the server's own accounts. */
bool catalog_list_accounts(struct connection *connection, struct result *accounts,
                           struct error *error);
/* Adds the definitions and grants of those that the selection takes, as the server shows them.
 * With `tell`, it notes the provider's accounts that it leaves out. */
bool catalog_read_accounts(struct connection *connection, const struct selection *selection,
                           bool tell, struct catalog *catalog, struct error *error);

/* Reads the definitions of the tables that `wanted` picks, or of all if it is NULL. */
bool catalog_read_definitions(struct connection *connection, struct catalog *catalog,
                              bool (*wanted)(const struct table *table), struct error *error);

/* Sets `broken`, and then leaves the server's words in `error`, if it is a MERGE table whose
 * members are gone or do not fit. It holds no rows, and no server shows its definition. */
bool catalog_probe_merge(struct connection *connection, const char *database, const char *name,
                         const char *engine, bool *broken, struct error *error);

/* Whether the engine's tables show one state throughout a consistent-snapshot transaction. */
bool engine_has_snapshots(const char *engine);
/* Whether its tables only point at rows that are kept elsewhere. */
bool engine_holds_no_rows(const char *engine);

/* Whether the selection could take anything of a database with this name. */
bool catalog_selects_database(const struct server *server, const struct selection *selection,
                              const char *name);

#endif
