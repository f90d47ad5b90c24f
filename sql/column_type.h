/* The column types of both vendors, by the first word that SHOW CREATE TABLE prints for them. */
#ifndef SQL_COLUMN_TYPE_H
#define SQL_COLUMN_TYPE_H

#include "base/catalog.h"

enum type_trait {
    TYPE_TEXT = 1,    /* has a character set */
    TYPE_ORDERED = 2, /* compares exactly with a literal, and as its index sorts */
    TYPE_INTEGER = 4,
    TYPE_LARGE = 8, /* stored outside the row, like a BLOB */
};

struct column_type {
    const char *name;
    enum encoding encoding;
    unsigned traits;
};

/* NULL if it is unknown. */
const struct column_type *column_type_find(struct text name);

#endif
