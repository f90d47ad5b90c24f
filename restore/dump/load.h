/* The pass over an SQL file that changes the server. */
#ifndef RESTORE_DUMP_LOAD_H
#define RESTORE_DUMP_LOAD_H

#include "restore/dump/choice.h"
#include "restore/plan.h"

/* Runs the reader's statements up to the end of the file. With `goes_on`, a definition that the
 * server refuses is listed in the outcome as missing. `changed` is set if the server gets more than
 * session settings. */
bool dump_load(struct dump_choice *choice, struct dump_reader *reader, const struct plan *plan,
               bool goes_on, bool *changed, struct error *error);

#endif
