/* What the target's databases hold before a restore changes them, by name only. */
#ifndef RESTORE_EXISTING_H
#define RESTORE_EXISTING_H

#include "restore/plan.h"

/* Fills in the plan's `existing`. */
bool existing_read(struct plan *plan, struct error *error);
/* What the target has under that table's, view's or object's name, or NULL. */
const struct table *existing_find_table(const struct plan *plan, const char *database,
                                        const char *name);
const struct object *existing_find_object(const struct plan *plan, enum object_kind kind,
                                          const char *database, const char *name);
/* Whether the target has the database with other settings, which it then adds to `how`. */
bool existing_database_differs(const struct plan *plan, const struct database *database,
                               struct buffer *how);

#endif
