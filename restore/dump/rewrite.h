/* Applies --rename, --definer and --map-collation to an SQL file, statement by statement, by the
 * rules that hold for a set. */
#ifndef RESTORE_DUMP_REWRITE_H
#define RESTORE_DUMP_REWRITE_H

#include "formats/dump/reader.h"
#include "schema/rewrite_plan.h"

/* Starts as {0}; released by dump_rewrite_free. */
struct dump_rewrite {
    /* What to run for the reader's last statement, and its default database or NULL. */
    const struct dump_statement *statement;
    const char *database;
    /* Private: */
    struct rewrite_plan plan;
    struct catalog nothing;
    struct dump_statement rewritten;
    struct arena text;
    struct strings matched;
    bool ended;
};

bool dump_rewrite_open(struct dump_rewrite *rewrite, struct job *job,
                       const struct server_identity *target, const struct rewrite_rules *rules,
                       struct error *error);
void dump_rewrite_free(struct dump_rewrite *rewrite);

/* Fills in the first two members. */
bool dump_rewrite_take(struct dump_rewrite *rewrite, const struct dump_reader *reader,
                       struct error *error);
/* Where one of the names in a statement of the file goes. */
struct dump_name dump_rewrite_name(const struct dump_rewrite *rewrite,
                                   const struct dump_statement *statement, size_t which);
/* Whether a rule renames a single table of that database, under its name in the file. */
bool dump_rewrite_splits(const struct dump_rewrite *rewrite, const char *database);
/* Whether a rule sends something to that database. */
bool dump_rewrite_fills(const struct dump_rewrite *rewrite, const char *database);
/* At the file's end: fails on a rule that has matched nothing, and notes what the others did. A
 * second pass over the file then reports nothing again. */
bool dump_rewrite_end(struct dump_rewrite *rewrite, struct error *error);

#endif
