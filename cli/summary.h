/* A backup in a few figures, the same for every command that speaks of one. */
#ifndef CLI_SUMMARY_H
#define CLI_SUMMARY_H

#include "cli/invocation.h"

/* A new object: "id", "instant", "server", "snapshot", "coordinates", "databases", "tables",
 * "rows", "bytes", "stored_bytes" and "inexact_values". */
json_t *summary_to_json(const struct manifest *manifest);

#endif
