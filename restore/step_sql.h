/* Turns a script's steps into statements on stand-ins. It asks no server. */
#ifndef RESTORE_STEP_SQL_H
#define RESTORE_STEP_SQL_H

#include "restore/script.h"

struct step_sql {
    enum step_action action; /* STEP_UNKNOWN if the statement could not be made harmless */
    struct text text;
    struct stand_in *own;
    struct stand_in *copy; /* of a trigger's table, if no step creates that */
    /* The database and options of a table that may be tried as a temporary one, or NULL. */
    const char *options;
    bool depends;        /* on what earlier steps have made */
    bool may_miss_names; /* it is not UTF-8, so a name may not have found its stand-in */
};

/* Gives one for each step, in the arena. Whatever is run has its own name, and a trigger its
 * table's, replaced by position. */
struct step_sql *step_sql_of_script(const struct script *script, struct stand_ins *stand_ins,
                                    struct arena *arena);

#endif
