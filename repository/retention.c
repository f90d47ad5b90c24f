#include "repository/retention.h"

#include <time.h>

#include "base/moment.h"

/* A number that two moments share if they lie in one period of the rule. */
static int64_t period_of(enum retention_rule rule, int64_t instant)
{
    enum {
        DAY = 86400,
        MONDAY_TO_THURSDAY = 3 /* 1970 began on a Thursday */
    };
    time_t seconds = (time_t)(instant / MOMENT_SECOND);
    struct tm parts = {0};
    localtime_r(&seconds, &parts);
    int64_t day = (seconds + parts.tm_gmtoff) / DAY;
    switch (rule) {
    case KEEP_DAILY:
        return day;
    case KEEP_WEEKLY:
        return (day + MONDAY_TO_THURSDAY) / 7;
    case KEEP_MONTHLY:
        return (int64_t)parts.tm_year * 12 + parts.tm_mon;
    default:
        return instant;
    }
}

static void apply_rule(enum retention_rule rule, uint64_t wanted, bool only_good,
                       struct retention_entry *entries, size_t count)
{
    int64_t last = -1;
    for (size_t i = count; wanted && i--;) {
        int64_t period = period_of(rule, entries[i].instant);
        if (period == last || (only_good && !entries[i].good))
            continue;
        entries[i].rules |= 1U << rule;
        last = period;
        wanted--;
    }
}

void retention_apply(const struct retention *policy, struct retention_entry *entries, size_t count)
{
    tzset();
    for (size_t i = 0; i < count; i++)
        entries[i].rules = 0;
    for (enum retention_rule rule = KEEP_LAST; rule < KEEP_RULE_COUNT; rule++) {
        apply_rule(rule, policy->counts[rule], true, entries, count);
        apply_rule(rule, policy->counts[rule], false, entries, count);
    }
}

const char *retention_rule_name(enum retention_rule rule)
{
    static const char *const names[] = {"last", "daily", "weekly", "monthly"};
    return names[rule];
}
