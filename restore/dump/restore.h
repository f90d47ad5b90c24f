/* Restores an SQL file. One session runs its statements in order, as the stock client would; but
 * the rows, indexes and triggers of the tables that a dump creates go to workers. */
#ifndef RESTORE_DUMP_RESTORE_H
#define RESTORE_DUMP_RESTORE_H

#include "restore/restore.h"

/* Starts as {0}; released by dump_outcome_free. */
struct dump_outcome {
    uint64_t rows, bytes;
    struct strings tables;     /* DATABASE.NAME */
    struct strings objects;    /* "view DATABASE.NAME" */
    struct strings replaced;   /* what was, or would be, overwritten */
    struct strings next_steps; /* the file's replication statements, if they were not run */
};

/* Heeds the options' filter, threads, lock_timeout, overwrite, dry_run, no_data, users,
 * skip_binlog, as_replica and database. A seekable source is read through once before anything
 * changes. */
bool dump_restore(struct job *job, const struct server *server, const struct source *source,
                  const struct restore_options *options, struct dump_outcome *outcome,
                  struct error *error);
void dump_outcome_free(struct dump_outcome *outcome);

#endif
