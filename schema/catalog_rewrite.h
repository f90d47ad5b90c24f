/* Turns a backup's catalog into the one that a restore creates: other names, definers and
 * collations. Definitions are rewritten token by token, and every change is reported. */
#ifndef SCHEMA_CATALOG_REWRITE_H
#define SCHEMA_CATALOG_REWRITE_H

#include "base/instant.h"
#include "base/job.h"

/* The options as the user gave them. */
struct rewrite_rules {
    struct strings renames;    /* DB=NEW, DB.TABLE=NEW_TABLE or DB.TABLE=NEW_DB.NEW_TABLE */
    struct strings definers;   /* keep, strip, USER@HOST or OLD_USER@HOST=NEW_USER@HOST */
    struct strings collations; /* OLD=NEW */
};

/* Rewrites the catalog in place. Tables keep their positions in the array, so it may no longer
 * be sorted. A database is added where a table moves into one that the catalog lacks, and dropped
 * where renames leave a partly selected one empty. A malformed rule, one that matches nothing and
 * two objects that would share a name are ERROR_USAGE. */
bool catalog_rewrite(struct job *job, struct catalog *catalog, const struct server_identity *source,
                     const struct rewrite_rules *rules, struct error *error);

#endif
