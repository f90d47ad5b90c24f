/* Checks tables of a set, or a stream, from end to end: each file's hash, every row, every digest.
 */
#ifndef FORMATS_SET_CHECK_H
#define FORMATS_SET_CHECK_H

#include "formats/set/stream_reader.h"

/* Checks the catalog's tables, which may be only some of the set's. Goes on past a damaged file,
 * and adds one line about each to `problems`; fails only if it could not look. */
bool set_check_tables(struct job *job, const struct set *set, const struct catalog *catalog,
                      size_t threads, struct strings *problems, struct error *error);

/* True if there are no problems; otherwise ERROR_DAMAGED that lists them. */
bool set_check_verdict(const struct strings *problems, struct error *error);

/* Reads the stream to its end. */
bool set_check_stream(struct job *job, struct stream_reader *stream, size_t threads,
                      struct error *error);

#endif
