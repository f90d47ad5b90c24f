/* Tells whether two definitions mean the same, and if not, where they part. */
#ifndef SCHEMA_DEFINITION_COMPARE_H
#define SCHEMA_DEFINITION_COMPARE_H

#include "base/buffer.h"
#include "base/catalog.h"

enum comparison {
    /* Both come from one kind and release of server: all but the AUTO_INCREMENT counter, and
     * what such a server respells when it reads its own output, must match. */
    COMPARE_SAME_SERVER,
    /* Different releases or vendors, which spell one meaning in different ways. */
    COMPARE_ACROSS_SERVERS,
};

/* Each gives true if they match; otherwise it adds a short phrase to `difference`, such as "index
 * `by_name` is missing". */
bool definition_compare_tables(struct text expected, struct text found, enum comparison comparison,
                               struct buffer *difference);
bool definition_compare_databases(struct text expected, struct text found,
                                  struct buffer *difference);
/* Compares their sessions too: sql_mode, character sets, time zone. */
bool definition_compare_objects(const struct object *expected, const struct object *found,
                                enum comparison comparison, struct buffer *difference);

#endif
