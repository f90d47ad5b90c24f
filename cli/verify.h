/* The part of `verify` that a repository's sets share with single sets and streams. */
#ifndef CLI_VERIFY_H
#define CLI_VERIFY_H

#include "cli/invocation.h"
#include "repository/source.h"

/* Checks an open set or stream, does what --against or --drill asks, and reports it. */
bool verify_source(struct invocation *invocation, struct source *source, struct error *error);
/* Its --drill. A stream must be unread, or seekable. */
bool verify_drill(struct invocation *invocation, struct source *source, struct error *error);

#endif
