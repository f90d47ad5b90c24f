/* Reads one range of a table into chunks.
 *
 * A range runs from just after one real row up to another, and is open where the table begins and
 * ends. It is read in steps of a chunk or so; between steps it can give away half of what is left.
 * Each step must start on the row where the last one ended, and a range must end on its boundary
 * row, so a seek that goes astray is an error and never a gap. */
#ifndef BACKUP_RANGE_H
#define BACKUP_RANGE_H

#include "backup/key_sql.h"
#include "backup/throttle.h"
#include "formats/set/sink.h"

#define RANGE_HINT "run CHECK TABLE; --table-where DATABASE.TABLE=TRUE reads it in one scan"

/* Starts as {0}, with its table set; released by range_free. */
struct range {
    const struct table *table;
    struct key after;   /* unknown at the table's start; moves on with each step */
    struct key last;    /* the last row, once looked up or fixed by a split */
    bool bounded;       /* other ranges follow `last` */
    uint64_t step_rows; /* 0 until it has been estimated */
    bool stepped;       /* it was read by more than one query */
    struct table_index chunks;
    uint64_t largest_value, inexact_values, misfits[MISFIT_COUNT];
};

/* One worker's means. The buffers start as {0}, and are released by range_reader_free. */
struct range_reader {
    struct connection *connection;
    bool in_snapshot; /* rather than under LOCK TABLES */
    struct sink *sink;
    size_t worker, chunk_size;
    struct throttle *throttle; /* or NULL */
    /* Whether some worker would take a range, and the way to pass one on with all that it owns. */
    bool (*wanted)(void *context);
    void (*give)(void *context, struct range *rest);
    void *context;
    struct buffer sql, first_key, last_key;
};

bool range_read(struct range_reader *reader, struct range *range, struct error *error);
void range_free(struct range *range);
void range_reader_free(struct range_reader *reader);

/* Adds up the rows from one key to just before another, neither of which need be a row's. NULL data
 * leaves that end open. */
bool range_digest(struct connection *connection, const struct table *table, struct text from,
                  struct text before, struct digest *digest, struct error *error);

#endif
