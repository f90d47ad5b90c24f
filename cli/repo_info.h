/* info REPO: its sets, its binlogs, and the spans of time that can be restored. */
#ifndef CLI_REPO_INFO_H
#define CLI_REPO_INFO_H

#include "cli/invocation.h"

bool repo_info(struct invocation *invocation, struct source *source, struct error *error);

#endif
