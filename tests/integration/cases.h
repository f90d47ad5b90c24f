/* The SQL files in tests/cases, each a small database that some tool restores wrongly. Comment
 * lines steer them: "-- servers:" lists where one applies (mariadb, mariadb10, mariadb11, mysql,
 * mysql5, mysql9), "-- check:" is a query that must answer alike on both sides, and "-- ignore:"
 * names an object that cannot be recreated. Everything belongs to the current scope. */
#ifndef TESTS_INTEGRATION_CASES_H
#define TESTS_INTEGRATION_CASES_H

#include "tests/harness/harness.h"

struct sql_case {
    const char *name;     /* the file's, without ".sql" */
    const char *database; /* "case_" and the name, with underscores for hyphens */
    const char *path;
    const char *const *servers, *const *checks, *const *ignored;
    const char *const *warnings; /* "-- warns:", words that its backup must say */

    /* Set by case_load: */
    const struct portrait *portrait;
    const char **answers;
};

struct sql_cases {
    struct sql_case *items;
    size_t count;
};

/* Those that apply to the server, sorted by name. SNAPDUMP_CASE, a glob, narrows them. */
struct sql_cases cases_for(const struct instance *instance);
/* The same for another folder. */
struct sql_cases cases_in(const char *folder, const struct instance *instance);

/* Loads it into its database, and notes what that holds. The checks may change the database, as
 * NEXTVAL does, so they run before the portrait is taken. */
void case_load(struct sql_case *item, struct instance *source);

/* cases_for and case_load on each. */
struct sql_cases cases_load(struct instance *source);

/* Fails unless the database equals what was loaded. It runs the checks last, so compare a copy
 * with a backup before this, not after. */
void assert_case_restored(const struct sql_case *item, struct instance *target,
                          const char *database);

#endif
