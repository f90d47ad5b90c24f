/* Checks a set without a server. Damage is ERROR_DAMAGED, and adds a line to `problems` for each
 * damaged file. */
#ifndef VERIFY_OFFLINE_H
#define VERIFY_OFFLINE_H

#include "formats/set/reader.h"

/* Reads the catalog into `catalog`. */
bool offline_verify_set(struct job *job, const struct set *set, size_t threads,
                        struct catalog *catalog, struct strings *problems, struct error *error);
/* The same, but it reads only the archives that the filter takes. */
bool offline_verify_tables(struct job *job, const struct set *set, const struct filter *filter,
                           size_t threads, struct catalog *catalog, struct strings *problems,
                           struct error *error);

#endif
