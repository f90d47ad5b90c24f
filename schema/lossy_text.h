/* SHOW CREATE TABLE prints some defaults and labels with loss: a '?' for a character beyond U+FFFF,
 * a code that Unicode lacks or a byte that is not text, one Unicode character for several of cp932,
 * six digits for a FLOAT. Queries on the table tell what was meant. */
#ifndef SCHEMA_LOSSY_TEXT_H
#define SCHEMA_LOSSY_TEXT_H

#include "base/buffer.h"
#include "base/catalog.h"

/* Runs the statements and adds the one value that the last of them gives, if it gives any. */
typedef bool lossy_asker(void *context, const char *sql, struct buffer *value, struct error *error);

/* Replaces such literals in the table's definition by exact ones, in the arena. Adds a warning for
 * each column about which no query can tell, and those of omissions_of_table. Most tables need no
 * query. */
bool lossy_text_repair(struct table *table, struct arena *arena, lossy_asker *ask, void *context,
                       struct strings *warnings, struct error *error);

/* `shown`, a table as printed after it was created from `meant`, with the repaired literals of
 * that in the place of its own, in the arena. */
struct text lossy_text_adopt(struct text shown, struct text meant, struct arena *arena);

#endif
