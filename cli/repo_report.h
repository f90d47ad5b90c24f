/* A repository in figures, the same for every command that speaks of one. */
#ifndef CLI_REPO_REPORT_H
#define CLI_REPO_REPORT_H

#include "cli/invocation.h"
#include "repository/repository.h"

/* Sets "repository" in the result: its path, sizes, and how far it can restore. */
void repo_report(struct invocation *invocation, const struct repository *repository);

#endif
