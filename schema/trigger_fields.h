/* Finds triggers that use a column which their table has lost. A server keeps them, but does not
 * accept them anew. */
#ifndef SCHEMA_TRIGGER_FIELDS_H
#define SCHEMA_TRIGGER_FIELDS_H

#include "base/catalog.h"

/* Sets the `problem` of each. The tables must have their definitions. */
void trigger_fields_check(struct catalog *catalog);

#endif
