/* The folder into which a set is written: claimed while empty, then completed or cleared. */
#ifndef FORMATS_SET_FOLDER_H
#define FORMATS_SET_FOLDER_H

#include "base/job.h"
#include "formats/set/manifest.h"

struct set_folder {
    char *path;
    int lock;
    bool created; /* it did not exist before */
};

/* Creates the folder if need be, and locks it. One that is not empty is refused and left alone. */
bool set_folder_claim(struct set_folder *folder, const char *path, struct error *error);
/* Gives a descriptor for a new file at a path inside the set, or -1. */
int set_folder_create(const struct set_folder *folder, const char *path, struct error *error);
/* Flushes all that the manifest names, then writes SHA256SUMS and, last, the manifest. */
bool set_folder_complete(const struct set_folder *folder, struct job *job,
                         const struct manifest *manifest, struct error *error);
/* Removes what a backup puts there, and nothing else. */
void set_folder_clear(const struct set_folder *folder);
/* Unlocks it, and removes it if it was created for this set and is empty. */
void set_folder_release(struct set_folder *folder);

#endif
