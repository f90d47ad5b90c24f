/* Reads a replica's position while its applier is between two transactions. A change to a
 * non-transactional table shows at once, but no position counts it until its COMMIT is applied. */
#ifndef SNAPSHOT_APPLIER_H
#define SNAPSHOT_APPLIER_H

#include "snapshot/snapshot.h"

/* Reads the channels of the snapshot's coordinates, and sets `inexact_reason` if such a change may
 * be half done. For use under the barrier, before the server's own position is read. */
bool applier_read_position(struct snapshot *snapshot, struct error *error);

#endif
