/* Which moments a listed repository can restore: how far the archived binlogs carry each set. */
#ifndef REPOSITORY_TIMELINE_H
#define REPOSITORY_TIMELINE_H

#include "repository/repository.h"

enum reach_end {
    REACH_NEWEST,   /* the end of the archived binlogs, which may also lie before the set */
    REACH_GAP,      /* the server's log was interrupted, or lost before it was archived */
    REACH_DAMAGE,   /* a file of the repository is missing or unreadable */
    REACH_UNLOGGED, /* the set has no exact place in a complete log */
};

struct reach {
    bool replays;       /* the set has a place in the archived binlogs */
    size_t first, last; /* then: the unbroken run of binlogs from there */
    int64_t until;      /* the latest moment that it can be brought to */
    enum reach_end end;
    char why[1024]; /* it goes no further */
};

struct reach timeline_reach(const struct repository *repository, const struct repository_set *set);
/* The first binlog that must stay for the set's sake. */
size_t timeline_first_needed(const struct repository *repository, const struct repository_set *set);

/* A span in which every moment can be restored. Its sets are the good ones from first to last. */
struct window {
    size_t first_set, last_set;
    int64_t from;
    struct reach reach; /* of the last set */
};

/* Oldest first; released with free(). */
struct window *timeline_windows(const struct repository *repository, size_t *count);

/* Adds each reason for which a set's binlogs are missing or unreadable, and any gap after the
 * newest set. A gap that a later backup has mended is no problem. */
void timeline_find_problems(const struct repository *repository, struct strings *problems);

#endif
