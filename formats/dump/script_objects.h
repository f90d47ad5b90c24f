/* Writes the accounts, routines, views, triggers and events of an SQL dump. */
#ifndef FORMATS_DUMP_SCRIPT_OBJECTS_H
#define FORMATS_DUMP_SCRIPT_OBJECTS_H

#include "formats/dump/script_text.h"

void dump_script_add_objects(struct dump_script *script);

#endif
