#include "restore/resume.h"

#include <inttypes.h>

#include "formats/rows/column_sql.h"
#include "restore/ddl.h"
#include "restore/existing.h"

static bool count_rows(struct connection *connection, const struct table *table, uint64_t *rows,
                       struct error *error)
{
    struct buffer from = {0};
    column_sql_from(table, &from);
    bool ok = connection_number(connection, rows, error, "SELECT COUNT(*)%S", buffer_string(&from));
    buffer_free(&from);
    return ok;
}

/* Chunks commit together with their entries, so only someone else can make the two disagree. Those
 * rows may matter to them, and are not thrown away unasked. */
static bool check_transactional(const struct plan *plan, struct connection *connection,
                                const struct table_plan *entry, struct error *error)
{
    const struct table *table = entry->table;
    uint64_t expected = 0, found = 0;
    for (size_t i = 0; i < entry->index.chunk_count; i++)
        if (journal_has(&plan->journal, table->position, entry->index.chunks[i].number))
            expected += entry->index.chunks[i].digest.rows;
    if (!count_rows(connection, table, &found, error)) {
        if (error->server_code != SERVER_UNKNOWN_TABLE)
            return false;
    } else if (found == expected) {
        return true;
    } else {
        error_set(error, ERROR_FAILED,
                  "it has %" PRIu64 " rows where the unfinished restore left %" PRIu64, found,
                  expected);
    }
    return error_hint(error, "it was changed since: start afresh with --overwrite and without "
                             "--resume");
}

static bool is_sound(struct connection *connection, const struct table_plan *entry,
                     struct error *error)
{
    const struct table *table = entry->table;
    struct result check = {0};
    uint64_t rows = 0;
    bool sound =
        connection_query(connection, &check, error, "CHECK TABLE %T", table->database, table->name)
        && string_equal(RESULT_FIELD(&check, check.row_count - 1, "Msg_text"), "OK")
        && count_rows(connection, table, &rows, error) && rows == entry->rows;
    result_free(&check);
    return sound;
}

static bool was_never_made(const struct plan *plan, const struct table *table)
{
    return !plan->options->data_only && !existing_find_table(plan, table->database, table->name)
           && !journal_has_item(&plan->journal, table->position);
}

static bool make_if_sequence(struct plan *plan, struct connection *connection,
                             struct table_plan *entry, struct error *error)
{
    return !entry->table->sequence || !was_never_made(plan, entry->table)
           || ddl_create(plan, connection, entry, error);
}

static bool settle_table(struct plan *plan, struct connection *connection, struct table_plan *entry,
                         struct error *error)
{
    const struct table *table = entry->table;
    if (journal_has(&plan->journal, table->position, JOURNAL_HANDED_OVER))
        entry->loads = false;
    else if (!table->sequence && was_never_made(plan, table))
        return ddl_create(plan, connection, entry, error);
    if (table->sequence || !entry->loads)
        return true;
    if (table->transactional) /* a stream tells its chunks' sizes only as they pass */
        return !plan->set || check_transactional(plan, connection, entry, error);
    /* Without transactions a chunk can be half there, and a crash can lose what was there. So such
     * a table is kept only if it was finished and still has all its rows. */
    if (plan->set && journal_has(&plan->journal, table->position, JOURNAL_TABLE_LOADED)
        && is_sound(connection, entry, error)) {
        entry->loads = false;
        return true;
    }
    if (plan->options->data_only)
        return ddl_empty(plan, connection, entry, error);
    return ddl_drop(plan, connection, table, error) && ddl_create(plan, connection, entry, error);
}

bool resume_settle(struct plan *plan, struct error *error)
{
    return plan_for_each_table(plan, make_if_sequence, error)
           && plan_for_each_table(plan, settle_table, error);
}

static bool note_handed_over(const struct plan *plan, uint64_t item, struct error *error)
{
    return journal_has(&plan->journal, item, JOURNAL_HANDED_OVER)
           || journal_add(&plan->journal, plan->target.control, "", item, JOURNAL_HANDED_OVER,
                          error);
}

bool resume_hand_over(const struct plan *plan, struct error *error)
{
    bool ok = connection_run(plan->target.control, error, "START TRANSACTION")
              && note_handed_over(plan, JOURNAL_TABLES_READY, error);
    for (size_t i = 0; ok && i < plan->catalog->table_count; i++)
        ok = plan->tables[i].failed
             || note_handed_over(plan, plan->catalog->tables[i].position, error);
    return ok && connection_run(plan->target.control, error, "COMMIT");
}
