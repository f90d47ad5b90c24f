/* Proves that a backup restores: loads it into a throwaway server, reads all of it back, and audits
 * the result. */
#ifndef VERIFY_DRILL_H
#define VERIFY_DRILL_H

#include "restore/restore.h"
#include "snapshot/snapshot.h"
#include "verify/audit.h"
#include "verify/drill_server.h"

/* All is borrowed. */
struct drill_options {
    struct drill_server_options server;
    struct restore_options restore; /* without hooks */
    struct snapshot_options snapshot;
    const struct strings *assertions;
    bool allow_orphans;
};

/* Starts as {0}; released by drill_outcome_free. It is filled in as far as the drill got. */
struct drill_outcome {
    char *server_binary, *server_version;
    bool restored;
    double restore_seconds;
    uint64_t rows;
    struct strings differences;
    struct audit audit;
};

/* The source is as for restore_run. A difference, an orphan and a failed assertion are
 * ERROR_DAMAGED. The server is gone when this returns. */
bool drill_run(struct job *job, struct source *source, const struct drill_options *options,
               struct drill_outcome *outcome, struct error *error);
void drill_outcome_free(struct drill_outcome *outcome);

#endif
