/* The order in which triggers fire, which their definitions do not show but their catalogs do. */
#ifndef SCHEMA_TRIGGER_ORDER_H
#define SCHEMA_TRIGGER_ORDER_H

#include "base/catalog.h"

/* For a trigger of `found`: one that fires before it there, but after it in `expected`; or NULL. */
const struct object *trigger_order_intruder(const struct catalog *expected,
                                            const struct catalog *found,
                                            const struct object *trigger);

/* Whether two triggers belong to the same table, event and timing. */
bool trigger_order_fire_together(const struct object *a, const struct object *b);

#endif
