/* Turns the stored bytes of one binlog into transactions and their events. */
#ifndef REPOSITORY_BINLOG_WALK_H
#define REPOSITORY_BINLOG_WALK_H

#include "formats/binlog/scan.h"

/* Each function may be NULL. They see only the transactions that start in [from, to). */
struct binlog_visitor {
    uint64_t from; /* must lie between two transactions */
    uint64_t to;
    /* The file's first event, wherever `from` is. */
    bool (*format)(void *context, const struct binlog_event *event, struct error *error);
    /* Every event of a transaction, the compressed ones decompressed. */
    bool (*event)(void *context, const struct binlog_transaction *transaction,
                  const struct binlog_event *event, struct error *error);
    /* Not `whole` if the file ends inside it, as after a crash of the server. */
    bool (*end)(void *context, const struct binlog_transaction *transaction, bool whole,
                struct error *error);
    void *context;
};

struct binlog_walk;

struct binlog_walk *binlog_walk_new(const struct binlog_visitor *visitor);
void binlog_walk_free(struct binlog_walk *walk);
/* Takes the next piece of a run of zstd frames. */
bool binlog_walk_add(struct binlog_walk *walk, struct text compressed, struct error *error);
/* Whether it has passed `to`, so that it needs no more. */
bool binlog_walk_is_done(const struct binlog_walk *walk);
/* Unless it is done, the binlog must end here, at position `end`. */
bool binlog_walk_finish(struct binlog_walk *walk, uint64_t end, struct error *error);

#endif
