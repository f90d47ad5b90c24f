/* Compares a backup with a server, which it reads at one instant exactly as a backup would. */
#ifndef VERIFY_AGAINST_H
#define VERIFY_AGAINST_H

#include "backup/backup.h"
#include "repository/source.h"

struct against_request {
    const struct source *source; /* its catalog is read, and may be cut down and renamed */
    const struct filter *filter; /* what it excludes may be on the server alone; or NULL */
    struct snapshot_options snapshot;
    /* The backup was just restored: its events are still disabled, and what else the server holds
     * is no difference. */
    bool restored;
    bool respelled;         /* collations were mapped */
    bool definitions, rows; /* what to compare */
};

/* Adds a line for each difference, and fails with ERROR_DAMAGED if there is any. */
bool against_compare(struct job *job, const struct server *server,
                     const struct against_request *request, struct strings *differences,
                     struct error *error);

#endif
