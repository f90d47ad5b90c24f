/* Which sets a policy keeps. Days, weeks and months are those of local time; weeks start on
 * Monday. */
#ifndef REPOSITORY_RETENTION_H
#define REPOSITORY_RETENTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum retention_rule {
    KEEP_LAST,
    KEEP_DAILY,
    KEEP_WEEKLY,
    KEEP_MONTHLY,
    KEEP_RULE_COUNT,
};

/* Each rule keeps the newest set in each of its newest so many periods that have one. The rules
 * do not know of each other. */
struct retention {
    uint64_t counts[KEEP_RULE_COUNT];
};

struct retention_entry {
    int64_t instant;
    bool good;
    unsigned rules; /* the result: one bit for each rule that keeps it */
};

/* The entries are oldest first. One that is not good is kept as if it were, but takes no good
 * one's place. */
void retention_apply(const struct retention *policy, struct retention_entry *entries, size_t count);
/* "last", "daily", "weekly", "monthly" */
const char *retention_rule_name(enum retention_rule rule);

#endif
