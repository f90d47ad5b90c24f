/* Opens what an operand names, and tells by its content which kind of backup it is. */
#ifndef REPOSITORY_SOURCE_H
#define REPOSITORY_SOURCE_H

#include "formats/set/stream_reader.h"

enum source_kind {
    SOURCE_SET,
    SOURCE_REPOSITORY,
    SOURCE_STREAM,
    SOURCE_SQL, /* any other file */
};

/* It owns all but the path. */
struct source {
    enum source_kind kind;
    const char *path;
    struct set set;
    int descriptor;      /* of a stream or an SQL file */
    struct buffer start; /* what was read from it to tell them apart */
    bool seekable;
    struct stream_reader *stream;
    struct catalog catalog; /* once source_read_catalog has succeeded */
};

/* The path may be "-". Close the source whether or not this succeeds. */
bool source_open(struct source *source, struct job *job, const char *path, struct error *error);
/* For a set, or a stream, which is then read from its start; that takes a seekable one if it is not
 * the first time. */
bool source_read_catalog(struct source *source, struct job *job, struct error *error);
/* Of a set; or of a stream, once its catalog is read. */
const struct manifest *source_manifest(const struct source *source);
/* ERROR_DAMAGED: for a command that was given SOURCE_SQL, and cannot use it. */
bool source_refuse(const struct source *source, struct error *error);
void source_close(struct source *source);

#endif
