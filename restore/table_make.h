/* Gets a table as near to its definition as the target allows. What the server refuses goes on the
 * list of what is missing, and is no error. Each function leaves `database` as the connection's
 * default. The session must have foreign_key_checks off. */
#ifndef RESTORE_TABLE_MAKE_H
#define RESTORE_TABLE_MAKE_H

#include "restore/missing.h"
#include "restore/target.h"

/* The definition must name the table `name`. Where the plain statement is refused, or would give
 * something else, this takes a detour or leaves keys out. If it fails and
 * missing_is_refusal(error), not even the columns were accepted: there is no table, and nothing is
 * listed. */
bool table_make_create(const struct target *target, struct connection *connection,
                       const char *database, const char *name, struct text definition,
                       struct missing *missing, struct error *error);

/* Runs the comma-separated clauses of an ALTER TABLE, one by one if the whole is refused. */
bool table_make_add(const struct target *target, struct connection *connection,
                    const char *database, const char *name, struct text clauses,
                    struct missing *missing, struct error *error);

/* Adds the keys and checks of the definition that the table lacks and that are not yet listed;
 * foreign keys only if asked. */
bool table_make_complete(const struct target *target, struct connection *connection,
                         const char *database, const char *name, struct text definition,
                         bool foreign_keys, struct missing *missing, struct error *error);

/* One statement on a table that others may be using, with no detour. */
bool table_make_run(const struct target *target, struct connection *connection,
                    const char *database, struct text sql, struct error *error);

#endif
