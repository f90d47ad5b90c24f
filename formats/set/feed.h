/* Feeds the rows of a set or a stream to a sink, each chunk once it has been checked. */
#ifndef FORMATS_SET_FEED_H
#define FORMATS_SET_FEED_H

#include "formats/set/sink.h"
#include "formats/set/stream_reader.h"

/* All of it is borrowed. */
struct feed_request {
    const struct set *set; /* or else: */
    struct stream_reader *stream;
    const struct catalog *catalog; /* what to take, under the names that the sink is to see */
    size_t threads;
    bool no_data; /* leaves only the rows of sequences */
};

/* Calls the sink from begin to finish; it must need neither begin_table nor begin_chunk. A set's
 * chunks come in the catalog's order and in key order, a stream's as they arrive. */
bool set_feed(struct job *job, const struct feed_request *request, struct sink *sink,
              struct error *error);

#endif
