/* Reads an SQL file statement by statement, without a server. It follows the database in use and
 * the settings that decide where a string ends, and insists on the end of a dump whose start it has
 * seen. A file that is cut off, or is not SQL, is ERROR_DAMAGED. */
#ifndef FORMATS_DUMP_READER_H
#define FORMATS_DUMP_READER_H

#include "formats/dump/marks.h"

/* How a session reads text. */
struct dump_lexing {
    struct sql_dialect dialect;
    bool utf8;
};

struct dump_reader {
    struct dump_statement statement; /* the last one read */
    char *database;                  /* in use, or NULL */
    /* Whether a dump tool wrote that statement. Such a one relies on no earlier INSERT. */
    bool generated;
    bool saw_end;    /* of at least one dump */
    char *condition; /* by which the rows that follow were chosen, if a comment tells */
    /* Private: */
    const struct server_identity *target;
    struct dump_input *input;
    struct dump_splitter splitter;
    struct dump_lexing lexing, initial;
    struct dump_saved *saved;
    size_t saved_count;
    struct dump_marks marks;
    bool database_given;
};

/* Takes over the input. `sql_mode` is the one with which the target's sessions start, and
 * `database` may be NULL. */
void dump_reader_open(struct dump_reader *reader, struct dump_input *input,
                      const struct server_identity *target, const char *sql_mode,
                      const char *database);
void dump_reader_close(struct dump_reader *reader);

/* After the last statement, the verb is DUMP_END. */
bool dump_reader_next(struct dump_reader *reader, struct error *error);

#endif
