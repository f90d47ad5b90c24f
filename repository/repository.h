/* A folder of sets and archived binlogs, as docs/repository-format.md describes it. A repository
 * owns all that it points to. Times are in microseconds since 1970, or 0. */
#ifndef REPOSITORY_REPOSITORY_H
#define REPOSITORY_REPOSITORY_H

#include "formats/set/manifest.h"
#include "repository/binlog_file.h"

/* What is known of a set besides its manifest. A set need not have a note. */
struct set_note {
    const char *origin;     /* which server */
    int64_t binlog_created; /* tells the binlog of its coordinates from others of that name */
    const char *unlogged;   /* why the server's binlog lacked changes, or NULL */
    int64_t verified, drilled;
    const char *damage; /* what the last check found, or NULL */
};

struct repository_set {
    const char *name, *path;
    int64_t instant;
    const char *problem;      /* why its manifest cannot be read, or NULL */
    const char *note_problem; /* the same for its note */
    struct manifest manifest; /* without its tables */
    struct manifest_totals totals;
    size_t table_count;
    struct set_note note;
};

struct repository {
    struct arena arena;
    const char *path;
    const char *origin; /* the server that may add to it */
    int lock;
    /* Once listed, both oldest first: */
    struct repository_set *sets;
    size_t set_count;
    struct binlog_file *binlogs;
    size_t binlog_count;
};

bool repository_exists(const char *path);
/* Close the repository whether or not these succeed. */
bool repository_open(struct repository *repository, const char *path, struct error *error);
/* Creates it in a new or empty folder. One that belongs to another server is refused, unless
 * `take_over` is set. */
bool repository_open_for(struct repository *repository, const char *path, const char *origin,
                         bool take_over, struct error *error);
void repository_close(struct repository *repository);

/* Keeps other runs of this command out until the repository is closed, and clears what a killed
 * one left in its work folder. */
bool repository_lock(struct repository *repository, const char *command, struct error *error);
/* Whether a run of that command is under way. */
bool repository_is_locked(struct repository *repository, const char *command);
/* A path inside it, kept as long as the repository. */
const char *repository_path(struct repository *repository, const char *folder, const char *name);

/* Reads what it holds now. Damage sets the `problem` of a set or binlog, and is no failure. */
bool repository_list(struct repository *repository, struct error *error);

/* Moves a finished set from the work folder to its place, and gives its name. */
const char *repository_add_set(struct repository *repository, const char *from, int64_t instant,
                               const struct set_note *note, struct error *error);
bool repository_write_note(struct repository *repository, const char *name,
                           const struct set_note *note, struct error *error);
/* Tells the instant if this is a set's name. */
bool repository_is_set_name(struct text name, int64_t *instant);
/* Readable, consistent, and not known to be damaged. */
bool repository_set_is_good(const struct repository_set *set);
/* NULL if there is none. */
const struct repository_set *repository_newest_good_set(const struct repository *repository);

#endif
