/* Checks every set and binlog of a listed repository without a server, and records each set's
 * result in its note. */
#ifndef VERIFY_REPOSITORY_CHECK_H
#define VERIFY_REPOSITORY_CHECK_H

#include "repository/repository.h"

/* Adds a line to `problems` for each damaged file and open gap, and fails with ERROR_DAMAGED if
 * there is any. */
bool repository_check(struct job *job, struct repository *repository, size_t threads,
                      struct strings *problems, struct error *error);
/* For a set of which all has passed a drill. */
void repository_check_record_drill(struct job *job, struct repository *repository,
                                   struct repository_set *set);

#endif
