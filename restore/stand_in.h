/* The names under which a rehearsal creates things, and the edit that makes a definition use them.
 * The registry starts as {0} with the server set, and owns its entries, which never move. */
#ifndef RESTORE_STAND_IN_H
#define RESTORE_STAND_IN_H

#include "base/instant.h"
#include "formats/rows/digest.h"
#include "sql/statement.h"

#define STAND_IN_PREFIX "_snapdump_"
/* Tables and sequences share the names of views, and are looked up as those. */
#define OBJECT_TABLE OBJECT_VIEW

struct stand_in {
    char name[sizeof STAND_IN_PREFIX + 12];
    struct hex place; /* stands for its database */
    const char *original;
    bool has_step;
    bool used; /* by another step than the one that creates it */
};

struct stand_ins {
    const struct server_identity *server;
    /* Private: */
    struct arena arena;
    void *tree;
};

/* Names that the server takes for one get the same stand-in, and one of the same name in another
 * database. */
struct stand_in *stand_in_add(struct stand_ins *all, enum object_kind kind, const char *database,
                              const char *name);
/* NULL if it was not added. */
struct stand_in *stand_in_find(struct stand_ins *all, enum object_kind kind, const char *database,
                               const char *name);
void stand_ins_free(struct stand_ins *all);

/* Makes the statement's tables, constraints and stored functions those that stand in for them, from
 * that token on. `home` is the default database, and `database` that of the statement's own table.
 * Gives whether it names any table, with or without a stand-in. */
bool stand_ins_edit(struct stand_ins *all, struct sql_statement *sql, size_t first,
                    const char *home, const char *database);
/* Adds a server's message with the true names in it. */
void stand_ins_translate(const struct stand_ins *all, const char *message, struct buffer *out);

bool stand_in_has_name(const char *name);

#endif
