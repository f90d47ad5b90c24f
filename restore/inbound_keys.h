/* The foreign keys that point from tables which stay at tables which a restore replaces. */
#ifndef RESTORE_INBOUND_KEYS_H
#define RESTORE_INBOUND_KEYS_H

#include "restore/plan.h"
#include "restore/stand_in.h"

struct inbound_key {
    const char *name, *database, *table, *parent_database, *parent_table;
    size_t first_row, column_count; /* in the list's `columns` */
    bool settled;                   /* it was refused, or is not to be tried */
};

/* Starts as {0}; released by inbound_keys_free. */
struct inbound_keys {
    struct result columns;
    struct inbound_key *items;
    size_t count;
};

/* Finds those that the account can see. */
bool inbound_keys_read(struct inbound_keys *keys, const struct plan *plan, struct error *error);
void inbound_keys_free(struct inbound_keys *keys);

/* Has the target make the same key between empty tables, for each key that points at `parent`, or
 * at any stand-in if that is NULL. Adds a problem for each that it refuses. */
bool inbound_keys_try(struct inbound_keys *keys, const struct plan *plan,
                      struct stand_ins *stand_ins, const struct stand_in *parent,
                      struct strings *problems, struct error *error);

#endif
