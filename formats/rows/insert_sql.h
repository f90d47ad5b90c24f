/* Turns encoded rows into INSERT statements that store the same values as LOAD DATA would, and
 * typed JSON too. They are for a utf8mb4 session with LOAD_SQL_MODE. */
#ifndef FORMATS_ROWS_INSERT_SQL_H
#define FORMATS_ROWS_INSERT_SQL_H

#include "base/buffer.h"
#include "base/catalog.h"

/* Gets one statement, without a semicolon, and the rows that it inserts: none if it only puts a
 * piece of a large value into a variable. */
typedef bool insert_visitor(void *context, struct text sql, struct text rows, uint64_t row_count,
                            struct error *error);

enum {
    INSERT_SHORTEST = 16 * 1024,
    INSERT_LONGEST = 1024 * 1024
};

/* A server spends less on each row of a short statement, but each statement costs a round trip of
 * that many seconds. Gives a size at which the trip is a small part of the whole. */
size_t insert_sql_best_size(double round_trip);

struct insert_writer {
    size_t statement_size; /* a statement takes no more rows once it is this long */
    size_t packet_limit;   /* no statement is longer */
    bool unqualified;      /* leaves out the database's name */
    insert_visitor *visit;
    void *context;
    struct buffer sql, value; /* scratch, released by insert_writer_free */
};

/* The rows must have passed rows_check. */
bool insert_sql_write(struct insert_writer *writer, const struct table *table, struct text rows,
                      struct error *error);
void insert_writer_free(struct insert_writer *writer);

#endif
