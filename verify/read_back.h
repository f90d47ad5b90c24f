/* Compares what a restore has made with its backup: for --verify, and to tell --resume that nothing
 * is left to do. */
#ifndef VERIFY_READ_BACK_H
#define VERIFY_READ_BACK_H

#include "restore/restore.h"
#include "snapshot/snapshot.h"

/* The caller sets the first members, leaves the rest 0, and frees `differences`. */
struct read_back {
    struct job *job;
    const struct restore_options *options;
    struct snapshot_options snapshot;
    bool wanted; /* --verify */

    bool compared, same;
    struct strings differences; /* of the last comparison */
};

/* They borrow the argument. */
struct restore_hooks read_back_hooks(struct read_back *read_back);

#endif
