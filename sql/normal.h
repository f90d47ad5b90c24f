/* Compares SQL that servers printed from parsed expressions, where one meaning has several
 * spellings: parentheses, introducers, synonyms of functions and operators. */
#ifndef SQL_NORMAL_H
#define SQL_NORMAL_H

#include "sql/statement.h"

/* One spelling of the text, in the arena. It is meant for sql_normal_equal, not for a server. */
struct text sql_normal_form(struct text text, struct sql_dialect dialect, struct arena *arena);
/* Takes two normal forms. Quoted names may differ in case only if `any_case` is set. */
bool sql_normal_equal(struct text a, struct text b, bool any_case);

/* A view's query, with what depends on the printing server made alike, in the arena: its column
 * list becomes aliases, and so on. It goes before sql_normal_form, and edits the statement. */
struct text sql_normal_query(struct sql_statement *sql, struct sql_range columns, size_t query,
                             struct arena *arena);

#endif
