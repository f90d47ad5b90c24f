/* Warnings of what a definition shows, but a restore cannot make again. */
#ifndef SCHEMA_OMISSIONS_H
#define SCHEMA_OMISSIONS_H

#include "base/catalog.h"
#include "sql/table_syntax.h"

/* Columns whose default was dropped, or whose stored values depend on a time zone, and
 * unique keys that are not in the order which a server gives them. */
void omissions_of_table(struct table_syntax *syntax, const struct table *table,
                        struct strings *warnings);
/* Settings of databases and accounts that their definitions hold only as a comment. */
void omissions_of_catalog(const struct catalog *catalog, struct strings *warnings);

#endif
