/* Restores an SQL file. One session runs its statements in order, as the stock client would; but
 * the rows, indexes and triggers of the tables that a dump creates go to workers. */
#ifndef RESTORE_DUMP_RESTORE_H
#define RESTORE_DUMP_RESTORE_H

#include "restore/restore.h"

/* All of it is borrowed. */
struct dump_source {
    int descriptor;
    struct text start;    /* what was already read from it */
    bool seekable;        /* then it is read through once before anything changes */
    uint64_t size;        /* or 0 */
    const char *database; /* for a file that names none, or NULL */
};

/* Starts as {0}; released by dump_outcome_free. */
struct dump_outcome {
    uint64_t rows, bytes;
    struct strings tables;     /* DATABASE.NAME */
    struct strings objects;    /* "view DATABASE.NAME" */
    struct strings replaced;   /* what was, or would be, overwritten */
    struct strings next_steps; /* the file's replication statements, if they were not run */
};

/* Heeds the options' filter, threads, lock_timeout, overwrite, dry_run, no_data, users,
 * skip_binlog and as_replica. */
bool dump_restore(struct job *job, const struct server *server, const struct dump_source *source,
                  const struct restore_options *options, struct dump_outcome *outcome,
                  struct error *error);
void dump_outcome_free(struct dump_outcome *outcome);

#endif
