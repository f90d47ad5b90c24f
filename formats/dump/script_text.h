/* An SQL dump while it is written: its options, and the pieces that all its parts are made of. */
#ifndef FORMATS_DUMP_SCRIPT_TEXT_H
#define FORMATS_DUMP_SCRIPT_TEXT_H

#include "base/job.h"
#include "formats/set/manifest.h"

/* The values are those of mysqldump's --source-data. */
enum sql_mention {
    MENTION_NONE,
    MENTION_STATEMENT,
    MENTION_COMMENT,
};

struct dump_script_options {
    /* Without this the dump, which must be of one database, loads into whichever is in use. */
    bool names_databases;
    bool create_databases, drop_databases, create_tables, drop_tables;
    enum sql_mention own_position, source_positions, gtid_purged;
    bool skips_binlog;   /* beside any mention of gtid_purged, the load stays out of the binlog */
    bool by_gtid;        /* MariaDB's GTID position stands for the two kinds of position */
    bool gtids_required; /* a server without GTIDs is an error */
};

/* Starts as {0} with the first five set, and owns none of them. */
struct dump_script {
    struct job *job;
    const struct dump_script_options *options;
    const struct catalog *catalog;
    const struct manifest *manifest;
    struct buffer *sql;
    const char *database; /* that the text so far leaves in use */
};

void dump_script_use(struct dump_script *script, const char *database);
/* A definition and its end, in a form that the clients pass on unchanged. */
void dump_script_add_definition(struct dump_script *script, struct text definition, bool compound);
/* Starts a comment line with this text, on one line whatever it holds. */
void dump_script_add_comment(struct dump_script *script, const char *text);

#endif
