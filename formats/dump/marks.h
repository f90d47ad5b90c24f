/* Tells from a dump's own conventions whether it is whole: what a tool opens, it closes. A script
 * that no tool wrote owes nothing but the COMMIT of its rows. A cut is ERROR_DAMAGED. */
#ifndef FORMATS_DUMP_MARKS_H
#define FORMATS_DUMP_MARKS_H

#include "formats/dump/statement.h"

/* One of the dumps that a file holds. */
struct dump_part {
    const struct dump_tool *tool; /* or NULL */
    uint64_t line;
    bool checks_off, lacks_commit, locked, keys_off;
    struct strings saved; /* variables that hold a setting which is not put back yet */
    bool has_content;     /* more than settings */
    bool enclosed;        /* it opened something before its content, which only its end closes */
    bool closing;         /* sql_mode is put back */
    bool opens_by_saving, like_phpmyadmin;
};

/* Starts as {0}; released by dump_marks_free. */
struct dump_marks {
    bool generated, saw_end; /* as in struct dump_reader */
    /* Private: */
    struct dump_part part;
    size_t views_owed; /* a dump first makes a dummy for each view */
    uint64_t mode_line, uncommitted_line;
    bool any_statement, in_transaction, manual_commit;
    struct strings transactional; /* tables that the file has created so */
};

bool dump_marks_comment(struct dump_marks *marks, const struct dump_piece *comment,
                        struct error *error);
void dump_marks_statement(struct dump_marks *marks, const struct dump_statement *statement);
/* At the end of the file, with the delimiter that is then in force. */
bool dump_marks_end(const struct dump_marks *marks, const char *delimiter, struct error *error);
void dump_marks_free(struct dump_marks *marks);

#endif
