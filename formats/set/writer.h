/* The format's two sinks: a set in a folder, and the same members as one stream. */
#ifndef FORMATS_SET_WRITER_H
#define FORMATS_SET_WRITER_H

#include "formats/set/sink.h"

enum {
    DEFAULT_COMPRESSION_LEVEL = 1
};

/* Claims the folder at once, as set_folder_claim does. NULL on failure. */
struct sink *set_writer_new(const char *path, int level, struct error *error);
/* The descriptor stays the caller's. */
struct sink *stream_writer_new(int descriptor, int level);

#endif
