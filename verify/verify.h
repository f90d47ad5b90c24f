/* Verifies a set, a stream or a repository: by itself, against a server, or in a drill. */
#ifndef VERIFY_VERIFY_H
#define VERIFY_VERIFY_H

#include "verify/drill.h"

/* All is borrowed. */
struct verify_options {
    size_t threads;
    struct filter filter;
    /* What to compare with, and how; NULL for no comparison. */
    const struct connection_options *against;
    struct rewrite_rules rules;
    struct snapshot_options snapshot;
    const struct drill_options *drill; /* NULL for no drill */
    /* Shown the manifest of a set or stream that has passed the check. It may not last: a drill
     * reads a stream again, and may fail before its end. */
    void (*passed)(void *context, const struct manifest *manifest);
    void *context;
};

/* Starts as {0}, borrows from the source, and is released by verify_outcome_free. It is filled in
 * as far as the run got: each flag says that the step was begun. */
struct verify_outcome {
    bool listed;     /* the source's repository */
    const char *set; /* the name of the set that was taken from it */
    bool checked, compared, drilled;
    struct strings problems;    /* of the check */
    struct strings differences; /* of the comparison */
    struct drill_outcome drill;
};

/* A repository is checked whole; for a comparison or a drill, the source comes to stand for its
 * newest set instead. Damage and differences are ERROR_DAMAGED. */
bool verify_run(struct job *job, struct source *source, const struct verify_options *options,
                struct verify_outcome *outcome, struct error *error);
void verify_outcome_free(struct verify_outcome *outcome);

#endif
