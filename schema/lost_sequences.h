/* Sequences that were dropped while a column's default still uses them. MariaDB keeps such a table,
 * but neither creates one nor inserts into it. */
#ifndef SCHEMA_LOST_SEQUENCES_H
#define SCHEMA_LOST_SEQUENCES_H

#include "base/catalog.h"
#include "base/error.h"

/* The strings last for the call. */
typedef bool lost_sequence_visitor(void *context, const struct table *user, const char *database,
                                   const char *name, struct error *error);

/* Visits each use of a sequence that is not in its database, if the catalog has all of that. */
bool lost_sequences_visit(const struct catalog *catalog, lost_sequence_visitor *visit,
                          void *context, struct error *error);

#endif
