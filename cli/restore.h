/* The part of `restore` that a repository's sets share with single sets and streams. */
#ifndef CLI_RESTORE_H
#define CLI_RESTORE_H

#include "cli/invocation.h"
#include "repository/source.h"

/* Restores an open set or stream, does what --verify asks, and reports it. `options` are those of
 * settings_restore, or derived from them; their hook runs after the comparison. */
bool restore_from(struct invocation *invocation, const struct server *server, struct source *source,
                  const struct restore_options *options, struct error *error);

/* A dump of mysqldump or mariadb-dump. */
bool restore_from_sql(struct invocation *invocation, struct source *source, struct error *error);

#endif
