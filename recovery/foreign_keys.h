/* Which changes to rows can be filtered. A binlog does not show the rows that a foreign key's
 * cascade changes, so a cascade must lie wholly inside what is taken, or wholly outside. So must
 * a MERGE table and its members, whose rows are logged under its name. */
#ifndef RECOVERY_FOREIGN_KEYS_H
#define RECOVERY_FOREIGN_KEYS_H

#include "recovery/scope.h"

/* What to do with changes to a table's rows. The masks are of enum binlog_change. */
struct row_rule {
    bool taken;
    unsigned refused;
    unsigned cascading; /* these must run with foreign keys in force */
    unsigned escaping;  /* these must run without, or a cascade leaves what is taken */
    bool parent_left_out;
};

struct row_rule replay_scope_rule(struct replay_scope *scope, struct place table);
/* Whether a foreign key cascades between any two tables that are taken. */
bool replay_scope_has_cascade(const struct replay_scope *scope);
/* Whether the backup was told to leave out some or all of its rows. */
bool replay_scope_lacks_rows(const struct replay_scope *scope, struct place place);
/* Whether its engine keeps the rows outside the server. */
bool replay_scope_is_remote(const struct replay_scope *scope, struct place table);
/* Fails if changes to the table are passed on to rows that the replay must not or cannot reach. */
bool replay_scope_check_passing(const struct replay_scope *scope, struct place table,
                                struct error *error);
/* Says why these changes are refused. Gives false. */
bool replay_scope_refuse(struct replay_scope *scope, struct place table, unsigned changes,
                         struct error *error);

/* Takes note of the links in a table's DDL. */
void replay_scope_learn_keys(struct replay_scope *scope, struct place table,
                             struct sql_statement *sql);
/* A foreign key that the target has. It counts if it leads from a restored table to one that stays.
 */
void replay_scope_learn_live_key(struct replay_scope *scope, struct link link);
/* Links and programs follow a table to its new name. */
void replay_scope_learn_move(struct replay_scope *scope, struct place from, struct place to);
/* The table is gone from that name, or gets another engine: the next may keep rows of its own. */
void replay_scope_forget_engine(struct replay_scope *scope, struct place place);

#endif
