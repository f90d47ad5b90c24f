/* Finds the states in which the data of an instant and its place in the binary log disagree, though
 * nothing commits. Each passes by itself, so another try may do better. */
#ifndef SNAPSHOT_INEXACT_POSITION_H
#define SNAPSHOT_INEXACT_POSITION_H

#include "snapshot/snapshot.h"

/* For use under the barrier, once the coordinates are read. It sets their `inexact_reason`, or
 * leaves it. */
bool inexact_position_find(struct snapshot *snapshot, struct error *error);

#endif
