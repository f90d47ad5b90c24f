/* Finds all that would stop a restore, before the first write. */
#ifndef RESTORE_PREFLIGHT_H
#define RESTORE_PREFLIGHT_H

#include "restore/plan.h"

/* Adapts the catalog to the target's vendor and release, and adds what cannot be adapted or would
 * not fit. */
bool preflight_compatibility(struct plan *plan, struct strings *problems, struct error *error);
/* Its part for values that are too large for the outcome's way of loading. */
void preflight_packet_size(const struct plan *plan, struct strings *problems);
/* The same for the triggers that --data-only drops and creates again, once those are known. */
bool preflight_triggers_set_aside(struct plan *plan, struct strings *problems, struct error *error);

/* Lists what the target holds, and adds what the restore would collide with. */
bool preflight_collisions(struct plan *plan, struct strings *problems, struct error *error);
/* Its part for --data-only: adds the tables that cannot take the rows, and triggers in the way. */
bool preflight_data_only(struct plan *plan, struct strings *problems, struct error *error);
/* Its part for names that are unique in a database, and that a table which stays has taken. */
bool preflight_taken_names(const struct plan *plan, struct strings *problems, struct error *error);

/* Fails with the list, if there is anything in it. */
bool preflight_verdict(const struct strings *problems, struct error *error);

#endif
