/* The rules of catalog_rewrite, parsed, and what they make of a name. */
#ifndef SCHEMA_REWRITE_PLAN_H
#define SCHEMA_REWRITE_PLAN_H

#include "schema/catalog_rewrite.h"

/* Of a table or view; without a name, of a database. */
struct place {
    const char *database, *name;
};

struct rename_rule {
    const char *text;
    struct place from, to; /* `to` has no database if the table stays in its own */
};

struct definer_rule {
    const char *text;
    const char *user, *host; /* whom it applies to; a NULL user is everyone else */
    const char *clause;      /* the new DEFINER clause; "" strips it and NULL keeps it */
    size_t uses;
};

struct collation_rule {
    const char *text, *from, *to;
    size_t uses;
};

struct rewrite_plan {
    struct job *job;
    struct catalog *catalog; /* its arena holds the plan too */
    bool any_case;           /* the source ignores case in the names of databases and tables */
    struct rename_rule *renames;
    struct definer_rule *definers;
    struct collation_rule *collations;
    size_t rename_count, definer_count, collation_count;
};

/* Fills in the rules of a plan that has its first three members. */
bool rewrite_plan_read(struct rewrite_plan *plan, const struct rewrite_rules *rules,
                       struct error *error);

bool place_equal(struct place a, struct place b);
/* Whether the catalog has this database, table or view. */
bool rewrite_plan_restores(const struct rewrite_plan *plan, struct place place);
const char *rewrite_plan_database(const struct rewrite_plan *plan, const char *database);
struct place rewrite_plan_table(const struct rewrite_plan *plan, struct place table);
/* The name of a constraint or trigger once its table has moved. These are unique per database,
 * and the original table may still hold the old one. */
const char *rewrite_plan_dependent(const struct rewrite_plan *plan, struct place table,
                                   const char *name);

#endif
