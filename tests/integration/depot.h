/* A small database with one of everything that a restore must take care of.
 *
 *     part      InnoDB, 20 rows              journal   InnoDB without a key, with equal rows
 *     stock     InnoDB, with an index, a     legacy    MyISAM without a key, with equal rows
 *               foreign key to `part` and    tally     one row, which the trigger counts up
 *               the trigger `counting`
 *
 * and the view `shelf`, the procedure `restock`, and the enabled event `sweep`, which is not due.
 */
#ifndef TESTS_INTEGRATION_DEPOT_H
#define TESTS_INTEGRATION_DEPOT_H

#include "tests/harness/harness.h"

enum {
    DEPOT_SMALL = 200,
    DEPOT_LARGE = 3000 /* enough for the index and the foreign key to wait until after the rows */
};

/* Replaces the database `depot`. `stock` gets that many rows, the keyless tables as many. */
void depot_create(struct instance *instance, unsigned rows);
/* The names of a database's tables and views, sorted and with commas between them; or "". */
const char *tables_in(struct instance *instance, const char *database);
/* A new file from the stock dump tool, with routines and events. */
const char *stock_dump_of(struct instance *instance, const char *arguments);

#endif
