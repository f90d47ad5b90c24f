/* All of an SQL dump but its rows, as text for the stock clients. Everything is added to `sql`. */
#ifndef FORMATS_DUMP_SCRIPT_H
#define FORMATS_DUMP_SCRIPT_H

#include "formats/dump/script_text.h"

/* Settings, positions, databases and tables. It fails if a position that was asked for is missing.
 */
bool dump_script_begin(struct dump_script *script, struct error *error);
/* The other objects, the GTID state, and the line that marks a dump as whole. */
void dump_script_end(struct dump_script *script);

#endif
