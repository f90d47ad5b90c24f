/* The statement that points a replica at a source, in either vendor's words. */
#ifndef SQL_CHANGE_SOURCE_H
#define SQL_CHANGE_SOURCE_H

#include "base/buffer.h"
#include "base/instant.h"

struct change_source {
    bool mariadb;
    bool modern;       /* SOURCE rather than MASTER */
    bool with_address; /* the source's host and port */
    bool by_gtid;      /* rather than by the channel's file and position */
};

/* Adds it, without a semicolon. */
void change_source_sql(struct change_source style, const struct channel *channel,
                       struct buffer *sql);

#endif
