/* What a restore has gone on without: the keys, objects and grants that the server would not take,
 * each with the statement that would make it. */
#ifndef RESTORE_MISSING_H
#define RESTORE_MISSING_H

#include <stdatomic.h>

#include "base/job.h"
#include "base/text.h"

#define MISSING_WAS_BROKEN "it was already broken in the source"

struct missing_item {
    const char *message;   /* what it is, and the server's reason */
    const char *statement; /* or NULL */
    bool excused;          /* it was broken in the source, or the target has no such thing */
    /* Where they are known, or NULL: */
    const char *database;    /* the default database that the statement needs */
    const char *table;       /* whose definition or rows it belongs to */
    const char *foreign_key; /* its name, if it is one */
};

/* Whether the server has judged the statement itself, so that another try would end alike. That is
 * not so if the session, a lock, memory or disk space failed it. */
bool missing_is_refusal(const struct error *error);

/* Starts as {0}; released by missing_free. Any thread may add to it. */
struct missing {
    struct missing_item *items;
    size_t count;
    struct arena arena;
    atomic_bool busy;
};

/* `statement` has NULL data if there is none, or if it may hold a password. An excused item is also
 * a warning of the job. */
void missing_add(struct missing *missing, struct job *job, const char *message,
                 struct text statement, bool excused);
/* The same, with what is known of it; all is copied. `item.statement` is not looked at. */
void missing_add_item(struct missing *missing, struct job *job, struct missing_item item,
                      struct text statement);
bool missing_has_statement(struct missing *missing, struct text statement);

/* These are for when no other thread adds. */
/* Excuses a foreign key, if it is listed, since it was broken in the source. */
void missing_excuse_foreign_key(struct missing *missing, struct job *job, const char *database,
                                const char *table, const char *name);
/* Whether something of this table is listed. */
bool missing_has_table(const struct missing *missing, const char *database, const char *table);
/* Whether anything is listed that is not excused; with `of_tables`, anything of a table. */
bool missing_has_failures(const struct missing *missing, bool of_tables);
/* Fails with the list of all that is not excused. */
bool missing_verdict(const struct missing *missing, struct error *error);
void missing_free(struct missing *missing);

#endif
