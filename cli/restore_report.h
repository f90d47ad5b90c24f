/* What a restore did, or under --dry-run would do, in words and JSON. */
#ifndef CLI_RESTORE_REPORT_H
#define CLI_RESTORE_REPORT_H

#include "cli/invocation.h"
#include "recovery/recovery.h"
#include "restore/dump/restore.h"

/* Of a set or a stream. */
void restore_report_backup(struct invocation *invocation, const struct source *source,
                           const struct restore_outcome *outcome);
void restore_report_sql(struct invocation *invocation, const struct dump_outcome *outcome);
/* Sets the member "missing", and prints the statements as a script. Call it also after a failure.
 */
void restore_report_missing(struct invocation *invocation, const struct missing *missing);
void restore_report_replay(struct invocation *invocation, const struct replay_outcome *outcome);

#endif
