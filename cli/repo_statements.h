/* info REPO --statements: the DDL and the largest transactions in a span of time. */
#ifndef CLI_REPO_STATEMENTS_H
#define CLI_REPO_STATEMENTS_H

#include "cli/invocation.h"
#include "repository/repository.h"

bool repo_statements(struct invocation *invocation, const struct repository *repository,
                     struct error *error);

#endif
