/* The one way in which the names of databases, tables, columns and programs lose their case: that
 * of the servers. Names are UTF-8; other bytes stay as they are. */
#ifndef BASE_NAME_H
#define BASE_NAME_H

#include "base/text.h"

/* A copy, as a server with lower_case_table_names = 1 stores it. NULL stays NULL. */
char *name_lower_case(struct arena *arena, const char *name);

/* These two ignore case. A name with NULL data is no other. */
bool name_is(struct text name, const char *other);
int name_compare(const char *a, const char *b);

/* These two ignore it if `any_case` is set: for databases, tables and views, that is the server's
 * lower_case_table_names. */
bool name_equal(const char *a, const char *b, bool any_case);
bool names_contain(const struct strings *names, const char *name, bool any_case);

#endif
