/* Restores from a repository: chooses the set, rehearses the replay, restores the set, and replays
 * the binlogs up to the goal. */
#ifndef RECOVERY_RECOVERY_H
#define RECOVERY_RECOVERY_H

#include "recovery/goal.h"
#include "restore/restore.h"

/* All is borrowed. */
struct recovery_options {
    struct goal goal;
    struct connection_options connection; /* with `local_infile` */
    struct restore_options restore;       /* its hooks see the set as restored, before any replay */
    const char *binlog_tool;              /* or NULL for the one on PATH */
};

struct replay_outcome {
    uint64_t transactions;
    uint64_t left_out; /* transactions with nothing in the scope */
    const char *file;  /* where it stopped */
    uint64_t position;
    struct binlog_transaction last; /* before that; `end` is 0 if there is none */
};

/* Starts as {0}, and borrows from the source. `restore` is released by restore_outcome_free. */
struct recovery_outcome {
    const char *set; /* its name, as soon as it is chosen */
    bool restored;   /* false if all that was asked for was made after the set */
    struct restore_outcome restore;
    bool replayed; /* false if the set is the goal */
    struct replay_outcome replay;
};

/* The source is a listed repository, and comes to stand for the chosen set. The target is not
 * connected to until that is open. */
bool recovery_run(struct job *job, struct source *source, const struct recovery_options *options,
                  struct recovery_outcome *outcome, struct error *error);

#endif
