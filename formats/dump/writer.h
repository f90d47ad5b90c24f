/* The sink that writes a backup as one SQL dump for the stock clients. */
#ifndef FORMATS_DUMP_WRITER_H
#define FORMATS_DUMP_WRITER_H

#include "formats/dump/script.h"
#include "formats/set/sink.h"

/* The descriptor stays the caller's. `name` is for messages. */
struct sink *dump_writer_new(int descriptor, const char *name,
                             const struct dump_script_options *options);

#endif
