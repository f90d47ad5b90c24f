/* Keeps the binlogs in a repository up with those of a server. */
#ifndef BACKUP_BINLOG_ARCHIVER_H
#define BACKUP_BINLOG_ARCHIVER_H

#include "repository/repository.h"
#include "server/binlog_state.h"

/* Starts as {0}; its list is released with strings_free. */
struct binlog_archiver_outcome {
    uint64_t transactions, bytes; /* that this run added */
    struct strings gaps;          /* that it found */
};

struct binlog_archiver_options {
    const char *path;
    struct connection_options connection;
    bool take_over; /* the repository may be another server's */
    bool follow;    /* go on, through lost connections too, until the job stops */
    /* If set, it is called now and then while following, with the repository freshly listed.
     * `trouble` is NULL as long as the server answers. */
    void (*observe)(void *context, const struct repository *repository,
                    const struct error *trouble);
    void *context;
};

/* If another run is following, a single run waits until that one has caught up. The caller closes
 * the repository, which starts as {0}, whether or not this succeeds. */
bool binlog_archiver_run(struct job *job, const struct binlog_archiver_options *options,
                         struct repository *repository, struct binlog_archiver_outcome *outcome,
                         struct error *error);
/* Once the repository is listed again: ERROR_DAMAGED if the run found a gap, or left one open. */
bool binlog_archiver_verdict(const struct repository *repository,
                             const struct binlog_archiver_outcome *outcome, struct error *error);

/* Why the server's log lacks changes to the manifest's databases, in the arena; or NULL. */
const char *binlog_archiver_unlogged(const struct binlog_state *state,
                                     const struct manifest *manifest, struct arena *arena);

#endif
