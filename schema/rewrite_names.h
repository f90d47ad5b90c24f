/* Edits a definition so that its names follow a plan's renames, and reports those that cannot. The
 * catalog must still have its old names. */
#ifndef SCHEMA_REWRITE_NAMES_H
#define SCHEMA_REWRITE_NAMES_H

#include "schema/rewrite_plan.h"
#include "sql/object_syntax.h"
#include "sql/table_syntax.h"

bool rewrite_names_in_table(const struct rewrite_plan *plan, const struct table *table,
                            struct table_syntax *syntax, struct error *error);
void rewrite_names_in_object(const struct rewrite_plan *plan, const struct object *object,
                             struct object_syntax *syntax);
/* In any other statement. `home` is the table that it is about, or without a name its default
 * database; it must then run in the database to which that goes. */
bool rewrite_names_in_statement(const struct rewrite_plan *plan, struct place home,
                                struct sql_statement *sql, struct error *error);
void rewrite_names_in_grant(const struct rewrite_plan *plan, struct sql_statement *sql);

/* Where an object that is in a database goes. */
struct place rewrite_names_place(const struct rewrite_plan *plan, const struct object *object);

#endif
