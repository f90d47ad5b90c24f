/* Creates routines, views, triggers and events, each in the session in which it was first made. */
#ifndef RESTORE_OBJECTS_H
#define RESTORE_OBJECTS_H

#include "restore/plan.h"

/* Whether the restore creates the object at this place in the catalog. Under --data-only, only the
 * triggers that are set aside are. The target must have been listed. */
bool objects_is_wanted(const struct plan *plan, size_t place);
/* Events are created disabled. It goes on past an object that the server refuses, lists that as
 * missing, and sets its `problem`. After a restore that was complete it takes only accounts and
 * grants, which no comparison has seen. */
bool objects_create(struct plan *plan, struct error *error);
bool objects_enable_events(struct plan *plan, struct error *error);

/* Drops the backup's triggers where they already exist, so that they do not fire on restored rows.
 * objects_create brings them back. */
bool objects_set_triggers_aside(struct plan *plan, struct error *error);
/* A database has another collation while a program is made under it. This undoes that where an
 * earlier run could not. */
bool objects_reset_collations(struct plan *plan, struct error *error);
/* Drops the events that are to be replaced, so that they do not run on half-loaded tables. */
bool objects_drop_events(struct plan *plan, struct error *error);
bool objects_drop(const struct plan *plan, struct connection *connection, enum object_kind kind,
                  const char *database, const char *name, struct error *error);

/* Adds the statement that enters the session in which the object was made; and leaves that. */
void objects_session_sql(const struct object *object, struct buffer *sql);
bool objects_leave_session(struct connection *connection, struct error *error);

#endif
