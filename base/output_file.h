/* A file that takes the place of an older one only once it is whole. A pipe or a device is written
 * as it is, and a link is followed. */
#ifndef BASE_OUTPUT_FILE_H
#define BASE_OUTPUT_FILE_H

#include "base/error.h"

struct output_file {
    const char *name; /* as it was given, and borrowed */
    int descriptor;
    char *path, *draft;
};

/* Close it whether or not this succeeds. */
bool output_file_open(struct output_file *output, const char *path, struct error *error);
/* `ok` tells whether all was written; it is given back unless this fails. */
bool output_file_close(struct output_file *output, bool ok, struct error *error);

#endif
