/* Turns a set or a stream into an SQL dump instead of loading it. */
#ifndef RESTORE_TO_SQL_H
#define RESTORE_TO_SQL_H

#include "formats/set/sink.h"
#include "repository/source.h"
#include "schema/catalog_rewrite.h"

/* All is borrowed. */
struct to_sql_options {
    struct filter filter;
    struct rewrite_rules rules;
    size_t threads;
    bool users, no_data, no_create_info;
};

/* Reads the catalog, cuts it down and renames it, and checks the chosen tables of a set. It comes
 * before the output is opened, so that a damaged set gives no SQL at all. */
bool to_sql_prepare(struct job *job, struct source *source, const struct to_sql_options *options,
                    struct error *error);
bool to_sql_write(struct job *job, const struct source *source,
                  const struct to_sql_options *options, struct sink *sink, struct error *error);

#endif
