/* An account's privileges, parsed from SHOW GRANTS. It owns its entries, and starts as {0}. */
#ifndef SQL_GRANTS_H
#define SQL_GRANTS_H

#include "base/text.h"

struct grants {
    struct arena arena;
    struct grant *items;
    size_t count;
    bool no_wildcards; /* as under MySQL's partial_revokes */
};

/* Takes one line. Grants of roles, and on columns and routines, add nothing. */
void grants_add(struct grants *grants, struct text statement);
/* Whether the privilege is held on the table; with a NULL table, on all of the database; with a
 * NULL database, on the whole server. */
bool grants_allow(const struct grants *grants, const char *privilege, const char *database,
                  const char *table);
/* The name or pattern on which to grant a privilege that is missing on a database. A grant on
 * another would be ignored, or would displace the privileges that the account has there. */
const char *grants_place_for(const struct grants *grants, const char *privilege,
                             const char *database);
/* Adds the databases on which MySQL's partial revokes take a privilege away. */
void grants_list_revoked(const struct grants *grants, const char *privilege,
                         struct strings *databases);
void grants_free(struct grants *grants);

#endif
