/* States of a table that a server prints, but that the printed CREATE TABLE does not make again. */
#ifndef SCHEMA_TABLE_QUIRKS_H
#define SCHEMA_TABLE_QUIRKS_H

#include "sql/table_syntax.h"

enum table_quirk {
    QUIRK_NULLABLE_COUNTER = 1,   /* an AUTO_INCREMENT column that takes NULL */
    QUIRK_IGNORED_OPTIONS = 2,    /* of another engine, which MariaDB prints as a comment */
    QUIRK_UNVERSIONED_COLUMN = 4, /* marked so in a table that is no longer versioned */
    QUIRK_UNINDEXED_KEY = 8,      /* a foreign key whose index was dropped */
};

/* Those that the table has. */
unsigned table_quirks_find(struct table_syntax *table);
/* The definition with the first two spelled out, as far as `quirks` has them, in the arena. Ignored
 * options then need the sql_mode IGNORE_BAD_TABLE_OPTIONS. */
struct text table_quirks_spell_out(struct text definition, unsigned quirks, struct arena *arena);

bool table_column_is_nullable_counter(const struct table_syntax *table,
                                      const struct table_part *column);
/* Whether an index starts with all of the columns in `list`, which are tokens of `naming`. */
bool table_has_index_on(struct table_syntax *table, struct table_syntax *naming,
                        struct sql_range list);
/* The first unique key that CREATE TABLE would put before an earlier one, or NULL. */
const struct table_part *table_quirks_unsorted_key(struct table_syntax *table);

#endif
