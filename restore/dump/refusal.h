/* The statements of an SQL file that a restore can go on without. */
#ifndef RESTORE_DUMP_REFUSAL_H
#define RESTORE_DUMP_REFUSAL_H

#include "formats/dump/statement.h"
#include "restore/missing.h"

/* What is missing without the statement, in words; released with free(). */
char *dump_refusal_loss(const struct dump_statement *statement);
/* Lists a statement that has failed, if the server has refused it; otherwise gives false. One with
 * NULL data may hold a password. */
bool dump_refusal_list(struct missing *missing, struct job *job, const char *loss,
                       const char *database, struct text sql, struct error *error);

#endif
