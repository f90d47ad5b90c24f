/* info REPO --statements: the DDL and the largest transactions in a span of time. */
#ifndef CLI_REPO_STATEMENTS_H
#define CLI_REPO_STATEMENTS_H

#include "cli/invocation.h"
#include "repository/repository.h"

bool repo_statements(struct invocation *invocation, const struct repository *repository,
                     struct error *error);

/* Reads an option's time, and shows how a local one was understood. */
bool repo_read_time(struct invocation *invocation, const char *option, const char *text,
                    int64_t *moment, struct error *error);

#endif
