/* The vendor's mysqlbinlog or mariadb-binlog, as a filter from events to SQL. It never talks to a
 * server, so it is given no login. */
#ifndef RECOVERY_BINLOG_TOOL_H
#define RECOVERY_BINLOG_TOOL_H

#include <sys/types.h>

#include "base/job.h"

/* `given` may be NULL. Gives the program that reads that vendor's binlogs, or NULL. */
const char *binlog_tool_find(struct job *job, const char *given, bool mariadb, struct error *error);

struct binlog_tool {
    const char *program;
    pid_t pid;
    int input, output, messages; /* -1 once closed */
};

bool binlog_tool_start(struct binlog_tool *tool, const char *program, const char *argument,
                       struct error *error);
void binlog_tool_end_input(struct binlog_tool *tool);
/* Waits for its end, which `abandon` brings about. Fails, with the tool's own words, only if it
 * failed by itself. */
bool binlog_tool_finish(struct binlog_tool *tool, bool abandon, struct error *error);

#endif
