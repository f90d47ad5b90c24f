/* Asks a target which additions to MySQL's syntax it takes. Nothing is written. */
#ifndef RESTORE_EXTENSIONS_H
#define RESTORE_EXTENSIONS_H

#include "schema/portability.h"
#include "server/connection.h"

/* Fills in the target's fields for them. The caller frees its `dictionaries`. */
bool extensions_ask(struct connection *connection, struct portability_target *target,
                    struct error *error);
/* Whether the server's parser takes a CREATE TABLE with this text after the name. */
bool extensions_parses(struct connection *connection, const char *table_body, bool *parses,
                       struct error *error);

#endif
