/* Edits a definition so that its definer and collations follow a plan's rules, and counts the uses
 * of each rule. */
#ifndef SCHEMA_REWRITE_CLAUSES_H
#define SCHEMA_REWRITE_CLAUSES_H

#include "schema/rewrite_plan.h"
#include "sql/object_syntax.h"

/* Gives its argument if no rule applies. */
const char *rewrite_collation(struct rewrite_plan *plan, const char *collation);
/* Only in what a server `printed` does a bare character set tell its collation. */
void rewrite_collations(struct rewrite_plan *plan, struct sql_statement *sql, bool printed);
void rewrite_definer(struct rewrite_plan *plan, const struct object *object,
                     struct object_syntax *syntax);

/* After all edits. Rules are UTF-8: in text of another character set, a name beyond ASCII would be
 * missed, or written wrongly. */
bool rewrite_check_charset(const struct rewrite_plan *plan, const struct object *object,
                           const struct sql_statement *sql, struct error *error);
/* Notes what each rule did. One for a definer or collation that was never used is ERROR_USAGE. */
bool rewrite_report_uses(const struct rewrite_plan *plan, struct error *error);
/* Gives false. */
bool rewrite_refuse_idle_rename(const struct rename_rule *rule, struct error *error);

#endif
