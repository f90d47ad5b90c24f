/* The limits that servers put on the names of databases, tables and constraints. */
#ifndef SQL_NAME_H
#define SQL_NAME_H

#include "base/text.h"

/* UTF-8 of 1 to 64 characters that does not end in a space. NULL is not valid. */
bool sql_name_is_valid(const char *name);
/* "first_second", in the arena. If that is too long, a hash of it takes the place of its end. */
const char *sql_name_join(struct arena *arena, const char *first, const char *second);

#endif
