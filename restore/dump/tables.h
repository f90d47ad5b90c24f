/* The tables that a dump creates: made without the indexes that can wait, filled by workers, and
 * then completed. Only the thread that reads the file calls these. */
#ifndef RESTORE_DUMP_TABLES_H
#define RESTORE_DUMP_TABLES_H

#include "restore/dump/objects.h"
#include "restore/dump/session.h"

/* Starts as {0} with the first four set; released by dump_tables_free. */
struct dump_tables {
    struct dump_session *session;
    struct dump_queue *queue;
    struct dump_objects *objects;
    bool sizes_known;
    /* Private: */
    struct dump_object **unsettled, *last_filled;
    size_t unsettled_count;
    struct dump_task batch; /* small INSERTs that are being joined */
    size_t batch_head_size;
};

/* Notes what a CREATE TABLE's foreign keys refer to. Gives true if one of them needs an index that
 * has been put off. */
bool dump_tables_note_references(struct dump_objects *objects,
                                 const struct dump_statement *statement);

bool dump_tables_create(struct dump_tables *tables, struct dump_object *table,
                        const struct dump_statement *statement, struct error *error);
/* Gives an INSERT to the workers if they may have it, and otherwise leaves `queued` false. */
bool dump_tables_insert(struct dump_tables *tables, struct dump_object *table,
                        const struct dump_statement *statement, bool *queued, struct error *error);
/* Has a worker run the statement after all of the table's earlier ones. */
bool dump_tables_queue(struct dump_tables *tables, struct dump_object *table,
                       const struct dump_statement *statement, struct error *error);
/* No more rows are expected. */
bool dump_tables_end_rows(struct dump_tables *tables, struct dump_object *table,
                          struct error *error);
/* Waits until every table is as the statements so far would have left it. */
bool dump_tables_settle(struct dump_tables *tables, struct error *error);
/* Sends off the INSERTs that are being joined; call it before the session changes. */
bool dump_tables_flush(struct dump_tables *tables, struct error *error);
void dump_tables_free(struct dump_tables *tables);

#endif
