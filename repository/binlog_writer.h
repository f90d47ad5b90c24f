/* Appends to one archived binlog. What it adds counts from the next commit on; whatever a killed
 * writer left after that is cut off by the next. */
#ifndef REPOSITORY_BINLOG_WRITER_H
#define REPOSITORY_BINLOG_WRITER_H

#include "repository/binlog_file.h"

struct binlog_writer;

/* The file is borrowed. If its `end` is 0 it is created; otherwise it is checked. NULL on
 * failure. */
struct binlog_writer *binlog_writer_open(struct job *job, struct binlog_file *file,
                                         struct error *error);
void binlog_writer_close(struct binlog_writer *writer);

bool binlog_writer_add(struct binlog_writer *writer, struct text event, struct error *error);
/* The bytes of events since the last commit. */
uint64_t binlog_writer_pending(const struct binlog_writer *writer);
/* Flushes the events to disk, brings the file's sizes and hashes up to date, and writes its index.
 */
bool binlog_writer_commit(struct binlog_writer *writer, struct error *error);

#endif
