/* The steps before and after a backup that adds a set to a repository. */
#ifndef BACKUP_INTO_REPOSITORY_H
#define BACKUP_INTO_REPOSITORY_H

#include "formats/set/sink.h"
#include "repository/repository.h"
#include "server/server.h"

/* Opens or creates the repository as repository_open_for does, locks it, and gives the sink for the
 * set, or NULL. Close the repository whether or not this succeeds. */
struct sink *into_repository_begin(struct repository *repository, const char *path,
                                   const struct server *server, bool take_over, int level,
                                   struct error *error);
/* Once that sink is filled and freed: adds the set, lists the repository, and gives the set's name,
 * or NULL. */
const char *into_repository_finish(struct job *job, struct repository *repository,
                                   const struct server *server, const struct manifest *manifest,
                                   struct error *error);

#endif
