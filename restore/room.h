/* Makes room for a restore: its databases, and the drops of what it replaces. */
#ifndef RESTORE_ROOM_H
#define RESTORE_ROOM_H

#include "restore/plan.h"

bool room_create_databases(const struct plan *plan, struct error *error);
/* Drops the tables and events that the catalog replaces. `changed` is set once anything is gone. */
bool room_clear(struct plan *plan, bool *changed, struct error *error);
/* Gives those that exist the catalog's settings, or warns that they keep their own. */
bool room_settle_databases(const struct plan *plan, struct error *error);

#endif
