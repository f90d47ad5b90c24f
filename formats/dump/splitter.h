/* Cuts the text of an SQL file into statements where the stock clients and then the server would.
 * DELIMITER and the sandbox line are the only client commands that it takes; any other is an error.
 */
#ifndef FORMATS_DUMP_SPLITTER_H
#define FORMATS_DUMP_SPLITTER_H

#include "formats/dump/input.h"
#include "sql/token.h"

enum dump_piece_kind {
    PIECE_END,
    PIECE_COMMENT, /* one between statements */
    PIECE_STATEMENT,
};

/* Its text, which has no delimiter, lasts until the next piece. */
struct dump_piece {
    enum dump_piece_kind kind;
    struct text text;
    uint64_t line;
    /* From this offset on it is only lists in parentheses, with no variable, call or subquery. */
    size_t constant_from;
};

/* Starts as {0} with the input set, which stays the caller's. */
struct dump_splitter {
    struct dump_input *input;
    struct sql_dialect dialect; /* may change between pieces */
    char delimiter[32];         /* in force; only to be read */
    /* Private: */
    struct buffer text;
    size_t start; /* of the piece that is being read */
    size_t taken; /* by the last piece */
    uint64_t line_breaks;
    bool ended;
    bool special[256];
};

bool dump_splitter_next(struct dump_splitter *splitter, struct dump_piece *piece,
                        struct error *error);
void dump_splitter_free(struct dump_splitter *splitter);

#endif
