/* Finds out the types of the scalars in one JSON column of MySQL.
 *
 * Only JSON_TYPE tells them, one path at a time. So a probe learns from documents which paths hold
 * ambiguous scalars, and makes an expression that asks about those beside each row. Documents of
 * like shape share one list of paths. Where they do not, as when keys are data, each falls into one
 * of many short lists by a hash of its text. */
#ifndef BACKUP_JSON_PROBE_H
#define BACKUP_JSON_PROBE_H

#include <jansson.h>

#include "formats/rows/json_typed.h"

/* Starts as {0} with the first three set; released by json_probe_free. */
struct json_probe {
    const char *column;
    bool old_server; /* MySQL 5.7 */
    size_t budget;   /* bytes of SQL for one document; the expression stays below twice that */

    /* Objects that map a path to its place in the answer. */
    json_t *shared;  /* NULL once the shapes have proved too many */
    json_t *buckets; /* an array of them, or of nulls */
    size_t shared_bytes, bucket_bytes, most_scalars;

    struct json_walk walk;
    struct buffer types, letters, text, value;
};

/* Forgets what will be of no use for the documents still to come. Call it before learning. */
void json_probe_begin_learning(struct json_probe *probe);
/* False once it can take no more. The first document always fits. */
bool json_probe_learn(struct json_probe *probe, struct text document);

/* Adds the expression. */
void json_probe_sql(const struct json_probe *probe, struct buffer *sql);

enum probe_outcome {
    PROBE_EXACT,
    PROBE_INEXACT, /* a scalar cannot be examined, or cannot be made again */
    PROBE_UNASKED, /* the expression lacked a path; after learning the document it will not */
};

/* Sets `value` to what is to be stored, given the expression's answer for the document. It lasts
 * until the next call, and is the best guess unless the outcome is PROBE_EXACT. */
enum probe_outcome json_probe_resolve(struct json_probe *probe, struct text document,
                                      struct text answer, struct text *value);

void json_probe_free(struct json_probe *probe);

#endif
