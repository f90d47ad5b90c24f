/* What a restore has gone on without: the keys, objects and grants that the server would not take,
 * each with the statement that would make it. */
#ifndef RESTORE_MISSING_H
#define RESTORE_MISSING_H

#include <stdatomic.h>

#include "base/job.h"
#include "base/text.h"

struct missing_item {
    char *message;   /* what it is, and the server's reason */
    char *statement; /* or NULL */
    bool excused;    /* it was broken in the source, or the target has no such thing */
};

/* Starts as {0}; released by missing_free. Any thread may add to it. */
struct missing {
    struct missing_item *items;
    size_t count;
    atomic_bool busy;
};

/* `statement` has NULL data if there is none, or if it may hold a password. An excused item is also
 * a warning of the job. */
void missing_add(struct missing *missing, struct job *job, const char *message,
                 struct text statement, bool excused);
/* Fails with the list of all that is not excused. */
bool missing_verdict(const struct missing *missing, struct error *error);
void missing_free(struct missing *missing);

#endif
