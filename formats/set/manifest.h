/* manifest.json: what a backup is, and what each of its files and tables must add up to. A
 * manifest owns all that it points to, and starts as {0}. docs/format.md describes it. */
#ifndef FORMATS_SET_MANIFEST_H
#define FORMATS_SET_MANIFEST_H

#include "base/instant.h"
#include "base/selection.h"
#include "formats/rows/digest.h"
#include "formats/rows/misfits.h"
#include "formats/set/document.h"

enum {
    MANIFEST_FORMAT = 1,
    MANIFEST_LIMIT = 256 * 1024 * 1024
};

/* In a stream, where there are no files, these describe the frames that would make the file, less
 * the one that ends it. */
struct manifest_file {
    const char *path;
    uint64_t size;
    struct hex sha256;
};

struct manifest_table {
    const char *database, *name;
    struct manifest_file file;
    uint64_t index_offset, index_size; /* of the frame that holds index.json */
    struct digest digest;
    uint64_t bytes;                 /* of its rows, before compression */
    uint64_t largest_value;         /* in bytes, as the server sent it */
    uint64_t inexact_values;        /* that were found not to read back the same */
    uint64_t misfits[MISFIT_COUNT]; /* stored only as warnings */
};

struct manifest_database {
    const char *name;
    bool whole; /* it has every table, with all rows */
};

/* What narrowed the backup, as it was typed. */
struct manifest_limits {
    struct strings named_tables; /* DATABASE.TABLE; none if whole databases were asked for */
    struct strings ignored_databases, ignored_tables;
    struct filter filter;
};

struct manifest {
    struct arena arena;
    struct hex id;    /* random: no two backups share it */
    const char *tool; /* "snapdump 1.0.0" */
    struct instant instant;
    double seconds; /* that the backup took */
    struct contents contents;
    struct manifest_limits limits;
    struct manifest_database *databases;
    size_t database_count;
    struct manifest_file catalog;
    struct manifest_table *tables; /* in the catalog's order */
    size_t table_count;
    struct strings warnings;
};

struct manifest_totals {
    uint64_t rows, bytes, stored_bytes, inexact_values;
};

void manifest_write(const struct manifest *manifest, struct buffer *out);
/* A format or feature of a later release is ERROR_FAILED; all else that is wrong, ERROR_DAMAGED.
 * Free the manifest whether or not this succeeds. */
bool manifest_read(struct manifest *manifest, struct text text, struct error *error);
void manifest_free(struct manifest *manifest);

void manifest_set_selection(struct manifest *manifest, const struct selection *selection);
bool manifest_has_limits(const struct manifest *manifest);
/* Whether the limits let a table or view through, existing or not. With a NULL name: what belongs
 * to the database itself. The catalog is all of the set's. */
bool manifest_admits(const struct manifest *manifest, const struct catalog *catalog,
                     const char *database, const char *name);

/* Adds the content of SHA256SUMS, given the manifest's own bytes. */
void manifest_write_sums(const struct manifest *manifest, struct text text, struct buffer *out);
struct manifest_totals manifest_totals(const struct manifest *manifest);
/* "12 tables, 5020000 rows, 403 MiB" */
struct manifest_label {
    char text[160];
};
struct manifest_label manifest_label(const struct manifest *manifest);
/* Checks that the two list the same tables. */
bool manifest_matches_catalog(const struct manifest *manifest, const struct catalog *catalog,
                              struct error *error);

#endif
