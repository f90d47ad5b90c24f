/* The names of a set's files and of the members in them. Each follows from the table's name alone,
 * so a reader never has to believe a path that it finds in a set. */
#ifndef FORMATS_SET_LAYOUT_H
#define FORMATS_SET_LAYOUT_H

#include "base/text.h"

#define LAYOUT_MANIFEST "manifest.json"
#define LAYOUT_SUMS "SHA256SUMS"
#define LAYOUT_CATALOG_FILE "catalog.tar.zst"
#define LAYOUT_CATALOG "catalog.json"
#define LAYOUT_PREFACE "preface.json"
#define LAYOUT_SCHEMA "schema.sql"
#define LAYOUT_LOAD "load.sql"
#define LAYOUT_INDEX "index.json"

/* A path inside a set, by value. */
struct path {
    char text[256];
};

/* data/<db> */
struct path layout_database(const char *database);
/* data/<db>/<table>.tar.zst */
struct path layout_archive(const char *database, const char *table);
/* data/<db>/<table>/<member> */
struct path layout_member(const char *database, const char *table, const char *member);
/* data/<db>/<table>/000001.tsv */
struct path layout_chunk(const char *database, const char *table, uint64_t number);

#endif
