/* Values that a table can hold, but that a plain load would change or refuse. A backup counts them
 * and warns; a restore takes a detour for them. */
#ifndef FORMATS_ROWS_MISFITS_H
#define FORMATS_ROWS_MISFITS_H

#include "base/catalog.h"

enum misfit {
    MISFIT_DIGITS,  /* more than a FLOAT(M,D) or DOUBLE(M,D) declares */
    MISFIT_PERIOD,  /* a versioned row that does not start before it ends, or starts at zero */
    MISFIT_COUNTER, /* NULL in an AUTO_INCREMENT column */
    MISFIT_COUNT,
};

enum {
    MISFIT_MOST_DIGITS = 255,
    MISFIT_MOST_DECIMALS = 30
};

struct misfit_rule {
    enum misfit kind;
    size_t column;             /* its position in a row; of a period, that of the start */
    size_t end_column;         /* of a period */
    unsigned digits, decimals; /* M and D */
    bool single;               /* FLOAT rather than DOUBLE */
};

/* Starts as {0}; released by misfit_rules_free. Most tables have no rule. */
struct misfit_rules {
    struct misfit_rule *items;
    size_t count;
};

void misfit_rules_read(struct misfit_rules *rules, const struct table *table);
void misfit_rules_free(struct misfit_rules *rules);

/* Whether a row, as fields with NULL data for NULL, breaks the rule. */
bool misfit_breaks(const struct misfit_rule *rule, const struct text *fields);
/* Takes the next row off encoded rows, and gives it. The fields suit misfit_breaks. */
struct text misfit_next_row(struct text *rows, struct text *fields, size_t count);

#endif
