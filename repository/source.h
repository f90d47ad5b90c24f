/* A backup to read: what a path names, told by its content. Every command that reads a backup takes
 * this one type. */
#ifndef REPOSITORY_SOURCE_H
#define REPOSITORY_SOURCE_H

#include "formats/set/stream_reader.h"
#include "repository/repository.h"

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
    struct repository repository; /* once source_list has been called */
    struct set set;
    /* Of a stream or an SQL file: */
    int descriptor;
    struct buffer start; /* what was read from it to tell them apart */
    bool seekable;
    uint64_t size; /* 0 unless it is seekable */
    struct stream_reader *stream;
    struct catalog catalog; /* once source_read_catalog has succeeded */
};

/* The path may be "-". Close the source whether or not this succeeds. */
bool source_open(struct source *source, struct job *job, const char *path, struct error *error);
void source_close(struct source *source);

/* For a repository: reads which sets and binlogs it holds. */
bool source_list(struct source *source, struct error *error);
/* Makes a listed repository stand for one of its sets: the kind and the path become the set's, and
 * `repository` stays as it is. */
bool source_choose_set(struct source *source, const struct repository_set *set,
                       struct error *error);

/* For a set, or a stream, which is then read from its start; that takes a seekable one if it is not
 * the first time. */
bool source_read_catalog(struct source *source, struct job *job, struct error *error);
/* Of a set; or of a stream, once its catalog is read. */
const struct manifest *source_manifest(const struct source *source);
/* NULL unless it is a set. */
const struct set *source_set(const struct source *source);
/* For --users: ERROR_USAGE if its manifest says that it has none. */
bool source_require_accounts(const struct source *source, struct error *error);
/* ERROR_DAMAGED: for a command that was given SOURCE_SQL, and cannot use it. */
bool source_refuse(const struct source *source, struct error *error);

#endif
