/* Under another delimiter, one block of an SQL file may hold several statements, which a server
 * would all run. These tell where the first one ends. */
#ifndef FORMATS_DUMP_BLOCK_H
#define FORMATS_DUMP_BLOCK_H

#include "sql/token.h"

/* Whether a statement that starts so is sure to end at its first semicolon. */
bool dump_block_is_simple(struct text start, struct sql_dialect dialect);
/* For a whole block that starts with any other: the offset of the semicolon after which a second
 * statement follows, or 0 if there is no such one for sure. */
size_t dump_block_first_end(struct text block, struct sql_dialect dialect);

#endif
