/* Which databases, tables and objects a command works on. It owns its lists; starts as {0}. */
#ifndef BASE_SELECTION_H
#define BASE_SELECTION_H

#include "base/catalog.h"
#include "base/job.h"

/* The kinds of thing that a backup was asked to hold. */
struct contents {
    bool all_databases;
    bool routines, events, triggers, users;
};

/* Patterns are globs (*, ? and [...], with \ to escape) for DATABASE or DATABASE.TABLE. */
struct filter {
    struct strings only; /* none means everything */
    struct strings exclude;
    struct strings excluded_users; /* globs for USER or USER@HOST */
};

struct selection {
    struct contents contents;
    struct strings databases; /* taken whole */
    /* Single tables or views, as two lists of one length. */
    struct strings table_databases, table_names;
    struct strings ignored_databases;
    struct strings ignored_tables; /* DATABASE.TABLE, to the letter */
    struct filter filter;
    bool allow_missing; /* a named database or table need not exist */
    bool no_data;
    struct strings schema_only; /* patterns of tables whose rows are left out */
    const char *where;
    /* Conditions for single tables: patterns and conditions, as two lists of one length. */
    struct strings where_patterns, where_conditions;
};

void selection_add_table(struct selection *selection, const char *database, const char *name);
void selection_free(struct selection *selection);

bool pattern_matches(const char *pattern, const char *database, const char *name);
bool patterns_match(const struct strings *patterns, const char *database, const char *name);
bool filter_is_set(const struct filter *filter);
/* With a NULL name: whether it takes what belongs to the database itself, such as routines. */
bool filter_takes(const struct filter *filter, const char *database, const char *name);
/* Whether it would exclude the name in lower case, as a target that ignores case shows it. */
bool filter_excludes_folded(const struct filter *filter, const char *database, const char *name);
/* Whether it could take anything of the database. */
bool filter_reaches(const struct filter *filter, const char *database);
/* The table or view by which a filter judges an object, or NULL for its database. */
const char *filter_name_of(const struct object *object);
/* Accounts are named as in a catalog. Those that a cloud provider keeps for itself are never
 * taken; the second function says so, if the account is one. */
bool filter_takes_account(const struct filter *filter, const char *account);
void filter_note_account(struct job *job, const char *account);
/* The same for each account of a catalog. */
void filter_note_accounts(struct job *job, const struct catalog *catalog);
void filter_free(struct filter *filter);

/* Drops from a catalog what the filter does not take, and accounts unless `users` is set. A
 * pattern of `only` that matches nothing is ERROR_USAGE. */
bool filter_apply(const struct filter *filter, bool users, struct catalog *catalog,
                  struct error *error);

/* mysql, sys and the two *_schema databases, which are never copied as tables. */
bool database_is_system(const char *name);

#endif
