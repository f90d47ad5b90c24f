/* Writes the statements of an SQL dump that tell a replica where to go on. */
#ifndef FORMATS_DUMP_SCRIPT_POSITIONS_H
#define FORMATS_DUMP_SCRIPT_POSITIONS_H

#include "formats/dump/script_text.h"

/* Fails if a position that was asked for is missing. */
bool dump_script_add_positions(struct dump_script *script, struct error *error);
void dump_script_add_gtids(struct dump_script *script);

#endif
