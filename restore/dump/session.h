/* The session that runs an SQL file's statements, and the SQL that makes a worker's session like
 * it. The settings are asked of the server, so it does not matter how the file arrived at them. */
#ifndef RESTORE_DUMP_SESSION_H
#define RESTORE_DUMP_SESSION_H

#include "formats/dump/statement.h"
#include "restore/target.h"

struct dump_session {
    const struct target *target; /* its control connection is this session */
    bool foreign_key_checks;     /* as of the last capture */
    /* Private: */
    struct strings variables;
    struct buffer database, sql;
    bool changed;
};

/* Starts with the server's own sql_mode, time zone and checks, as the stock client does. Close the
 * session whether or not this succeeds. */
bool dump_session_open(struct dump_session *session, const struct target *target,
                       struct error *error);
void dump_session_close(struct dump_session *session);

/* Adds the statement with which it starts. */
void dump_session_start_sql(const struct server *server, struct buffer *sql);
/* Runs a statement of the file. */
bool dump_session_run(struct dump_session *session, const struct dump_statement *statement,
                      struct error *error);
bool dump_session_use(struct dump_session *session, const char *database, struct error *error);
/* For when something else may have changed or dropped the default database. */
void dump_session_forget_database(struct dump_session *session);
/* Replaces `sql`. */
bool dump_session_capture(struct dump_session *session, struct buffer *sql, struct error *error);

#endif
