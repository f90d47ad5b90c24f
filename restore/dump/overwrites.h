/* Finds what the statements of an SQL file would drop, empty or change on the target. */
#ifndef RESTORE_DUMP_OVERWRITES_H
#define RESTORE_DUMP_OVERWRITES_H

#include "restore/dump/choice.h"

/* For a statement that is taken and names something: fills in the registry and the outcome. */
bool dump_overwrites_find(struct dump_choice *choice, const struct dump_statement *statement,
                          struct error *error);
/* The same for a statement about accounts. */
bool dump_overwrites_find_accounts(struct dump_choice *choice,
                                   const struct dump_statement *statement, struct error *error);
/* Fails if something found so far would be overwritten, and may not be. */
bool dump_overwrites_check(const struct dump_choice *choice, struct error *error);

#endif
