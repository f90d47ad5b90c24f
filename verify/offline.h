/* Checks a whole set or stream without a server. Damage is ERROR_DAMAGED. */
#ifndef VERIFY_OFFLINE_H
#define VERIFY_OFFLINE_H

#include "formats/set/stream_reader.h"

/* Reads the catalog into `catalog`, and adds a line to `problems` for each damaged file. */
bool offline_verify_set(struct job *job, const struct set *set, size_t threads,
                        struct catalog *catalog, struct strings *problems, struct error *error);
/* Reads the stream to its end. */
bool offline_verify_stream(struct job *job, struct stream_reader *stream, size_t threads,
                           struct error *error);

#endif
