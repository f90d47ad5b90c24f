/* A table that was versioned by transaction stays so when its period's columns are dropped. MariaDB
 * hides them then, and prints the table as one that is versioned by time. */
#ifndef SCHEMA_HIDDEN_PERIOD_H
#define SCHEMA_HIDDEN_PERIOD_H

#include "schema/lossy_text.h"

/* Spells the columns out in the definition of such a table, as invisible ones, in the arena. It
 * reads one row of each table with a hidden period. */
bool hidden_period_reveal(struct table *table, struct arena *arena, lossy_asker *ask, void *context,
                          struct error *error);

#endif
