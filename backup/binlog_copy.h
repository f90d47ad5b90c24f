/* One session's copy of a server's binlogs into a repository that is locked for it. */
#ifndef BACKUP_ARCHIVE_COPY_H
#define BACKUP_ARCHIVE_COPY_H

#include "backup/binlog_archiver.h"
#include "repository/binlog_writer.h"
#include "server/binlog_stream.h"

/* The caller sets the first members, and leaves the rest 0. */
struct archive_copy {
    struct job *job;
    const struct server *server;
    const struct archive_options *options;
    struct repository *repository;
    struct archive_outcome *outcome;
    struct binlog_state *goal;
    struct binlog_file file; /* the newest, which is being written; all 0 if there is none */

    struct binlog_stream *stream;
    struct binlog_writer *writer;
    struct binlog_scan scan;
    const char *next_name, *next_gap;
    bool goal_passed;
    double committed, goal_read, observed;
};

/* When the server began the binlog that now has this name. */
bool archive_copy_created(const struct server *server, struct job *job, const char *name,
                          int64_t *created, struct error *error);

/* Goes on where `file` ends, unless the server no longer has the same event there. */
bool archive_copy_resume(struct archive_copy *copy, bool *same, struct error *error);
/* Starts afresh with that binlog; `gap` says why it continues nothing. */
bool archive_copy_start(struct archive_copy *copy, const char *name, const char *gap,
                        struct error *error);
/* Copies until the server sends no more, or `goal` shows that its log lacks changes. */
bool archive_copy_run(struct archive_copy *copy, struct error *error);
void archive_copy_close(struct archive_copy *copy);

#endif
