/* Writes the events of a replay_feed, and the marks around its transactions. */
#ifndef RECOVERY_OUTPUT_H
#define RECOVERY_OUTPUT_H

#include "formats/binlog/maps.h"
#include "recovery/feed.h"
#include "recovery/judge.h"

/* Starts with only `feed` and `file` set. */
struct replay_output {
    struct replay_feed *feed;
    const struct binlog_file *file;
    bool checksummed;
    /* Of the current transaction: */
    uint64_t start;
    bool several, begun;
    struct binlog_event latest; /* for the time and server of a mark; it has no body */

    struct buffer bytes, body;
    struct buffer variables; /* events that belong to the next statement */
    struct deferred_statement *deferred;
    size_t deferred_count;
};

bool replay_output_format(struct replay_output *output, const struct binlog_event *event,
                          struct error *error);
void replay_output_variable(struct replay_output *output, const struct binlog_event *event);
bool replay_output_statement(struct replay_output *output, const struct binlog_event *event,
                             const struct judgement *judgement, struct error *error);
bool replay_output_rows(struct replay_output *output, const struct binlog_map *map, struct place to,
                        const struct binlog_event *event, bool without_key_checks,
                        struct error *error);
/* Ends the transaction, if any of it was written. */
void replay_output_end(struct replay_output *output, bool commit);
/* Writes the statements that were deferred, and sends all that is left. */
bool replay_output_finish(struct replay_output *output, struct error *error);
void replay_output_free(struct replay_output *output);

#endif
