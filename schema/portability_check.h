/* What the files behind portability.h share: the definition under examination, and the report. */
#ifndef SCHEMA_PORTABILITY_CHECK_H
#define SCHEMA_PORTABILITY_CHECK_H

#include "schema/portability.h"
#include "sql/statement.h"

struct portability_check {
    const struct portability_target *target;
    struct portability_report *report;
    struct catalog *catalog;
    const char *noun, *database, *name;
    size_t first_change, first_problem; /* where this definition's sentences start */
};

/* The first releases that have a feature. */
struct releases {
    unsigned mysql, mariadb;
};
#define RELEASE_NEVER 999999999U

bool portability_target_has(const struct portability_check *check, struct releases since);
/* Starts on another definition. */
void portability_begin(struct portability_check *check, const char *noun, const char *database,
                       const char *name);
/* Each sentence is reported once for a definition, with that definition's name before it. */
void portability_change(struct portability_check *check, const char *format, ...) PRINTF_LIKE(2, 3);
void portability_problem(struct portability_check *check, const char *format, ...)
    PRINTF_LIKE(2, 3);

/* The target's name for a collation; if it has none, NULL and a problem. */
const char *portability_check_collation(struct portability_check *check, const char *collation);
/* The name to use for a character set or collation; another spelling is a change. */
const char *portability_charset(struct portability_check *check, const char *charset);
const char *portability_collation(struct portability_check *check, const char *collation);
/* The same for all that a printed table or database mentions or implies. */
void portability_adapt_collations(struct portability_check *check, struct sql_statement *sql);
/* Reports functions that the target lacks, and executable comments that it would skip. Call it
 * last: what has been edited away does not count. */
void portability_check_rest(struct portability_check *check, struct sql_statement *sql);

void portability_adapt_tables(struct portability_check *check);

#endif
