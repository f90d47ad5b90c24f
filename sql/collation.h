/* The names of character sets and collations, and where a statement mentions them. */
#ifndef SQL_COLLATION_H
#define SQL_COLLATION_H

#include "sql/statement.h"

/* For character sets too. Case is ignored, utf8 is utf8mb3, and two NULLs are equal. */
bool collation_equal(const char *a, const char *b);
/* The name of a collation's character set, in the arena. */
const char *collation_charset(const char *collation, struct arena *arena);
/* What a printed table or database means by a character set without a collation. Releases that
 * have another default always print the collation. */
const char *collation_implied(const char *charset, struct arena *arena);

/* CHARACTER SET x, COLLATE y, or the two together. A position is that of the name, or
 * SQL_NOWHERE. */
struct collation_mention {
    struct sql_range all;
    size_t charset, collation;
};

/* Takes the next mention off `rest`, looking inside parentheses too. */
bool collation_next_mention(const struct sql_statement *sql, struct sql_range *rest,
                            struct collation_mention *mention);
/* The collation that a mention in a printed table or database shows or implies; NULL for the
 * character set of a CAST, which takes the session's default. */
const char *collation_of_mention(struct sql_statement *sql, struct collation_mention mention);
/* Edits the mention to name this collation. */
void collation_set(struct sql_statement *sql, struct collation_mention mention, const char *name);

#endif
