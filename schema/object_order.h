/* The order in which a catalog's objects can be created. */
#ifndef SCHEMA_OBJECT_ORDER_H
#define SCHEMA_OBJECT_ORDER_H

#include "base/catalog.h"

/* Sorts the objects by kind, keeping their order within a kind, but puts each view after the
 * views that it uses, in any database. */
void object_order_sort(struct catalog *catalog);

#endif
