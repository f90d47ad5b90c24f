/* A repository in figures and words, the same for every command that speaks of one. */
#ifndef CLI_REPO_REPORT_H
#define CLI_REPO_REPORT_H

#include "cli/invocation.h"
#include "repository/timeline.h"

/* Sets "repository" in the result: its path, sizes, and how far it can restore. */
void repo_report(struct invocation *invocation, const struct repository *repository);
/* NULL if there is none. */
const struct repository_set *repo_newest_good(const struct repository *repository);

/* Adds each reason for which a set's binlogs are missing or unreadable, and any gap after the
 * newest set. A gap that a later backup has mended is no problem. */
void repo_find_problems(const struct repository *repository, struct strings *problems);

#endif
