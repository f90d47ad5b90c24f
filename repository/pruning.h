/* Removes from a repository what a policy does not keep. A set leaves by one rename, and binlogs go
 * oldest first and after their sets, so it may be killed at any moment. */
#ifndef REPOSITORY_PRUNING_H
#define REPOSITORY_PRUNING_H

#include "repository/repository.h"
#include "repository/retention.h"

struct pruned_set {
    bool removed;
    unsigned rules;     /* of the policy that keep it */
    const char *spared; /* why it stays although none does, or NULL */
};

/* Starts as {0}. */
struct pruning {
    struct pruned_set *sets; /* one for each of the repository's; released with free() */
    size_t binlogs;          /* the first so many are removed */
    uint64_t bytes;
};

/* The repository is listed and, unless this is a dry run, locked for "prune". */
bool pruning_run(struct job *job, struct repository *repository, const struct retention *policy,
                 bool dry_run, struct pruning *pruning, struct error *error);

#endif
