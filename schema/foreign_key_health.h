/* Foreign keys that no longer fit their table or its parent, as happens with foreign_key_checks
 * off. A server keeps such a key, but may not accept it anew. */
#ifndef SCHEMA_FOREIGN_KEY_HEALTH_H
#define SCHEMA_FOREIGN_KEY_HEALTH_H

#include "base/catalog.h"

/* `fault` says why the key is broken. It is NULL if the two sides are merely unlike, so that only a
 * server can tell. The strings last for the call. */
typedef void foreign_key_visitor(void *context, const struct table *table, const char *key,
                                 const char *fault);

/* Visits each key that is not plainly sound. Parents outside the catalog are not judged. */
void foreign_key_health_survey(const struct catalog *catalog, foreign_key_visitor *visit,
                               void *context);

#endif
