/* Small statements that stand for an INSERT of constants in a rehearsal. Both are added to `sql`.
 */
#ifndef RESTORE_DUMP_SAMPLE_H
#define RESTORE_DUMP_SAMPLE_H

#include "formats/dump/statement.h"

/* The INSERT with one row, which has NULL for each value. */
void dump_sample_shape(const struct dump_statement *insert, struct buffer *sql);
/* The INSERT with only its first row that has a string which is neither UTF-8 nor marked as binary.
 * Adds nothing if there is none. */
void dump_sample_odd_row(const struct dump_statement *insert, struct buffer *sql);

#endif
