/* catalog.json: a catalog as a document. docs/format.md describes it. */
#ifndef FORMATS_SET_CATALOG_JSON_H
#define FORMATS_SET_CATALOG_JSON_H

#include "base/buffer.h"
#include "base/catalog.h"

enum {
    CATALOG_LIMIT = 256 * 1024 * 1024
};

void catalog_to_json(const struct catalog *catalog, struct buffer *out);
/* Anything wrong is ERROR_DAMAGED. Free the catalog whether or not this succeeds. */
bool catalog_from_json(struct catalog *catalog, struct text text, struct error *error);

#endif
