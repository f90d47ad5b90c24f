#include "snapshot/open_tables.h"

#include "base/selection.h"
#include "snapshot/sessions.h"

enum {
    LOOKS = 20
};
static const double look_interval = 0.025;

static bool is_at_work_on(const struct sessions *sessions, const char *table)
{
    for (size_t i = 0; i < sessions->count; i++)
        if (!sessions->items[i].wait && session_mentions(&sessions->items[i], table))
            return true;
    return false;
}

/* Keeps of the suspects those that are in use with no statement to show for it. */
static bool look(struct connection *connection, bool first, struct strings *suspects,
                 struct error *error)
{
    struct result open = {0};
    struct sessions sessions = {0};
    struct strings left = {0};
    bool ok =
        connection_query(connection, &open, error, "SHOW OPEN TABLES WHERE In_use > 0")
        && (!open.row_count || sessions_read(&sessions, connection, SESSIONS_FULL_TEXT, error));
    for (size_t i = 0; ok && i < open.row_count; i++) {
        const char *database = result_string(&open, i, 0), *table = result_string(&open, i, 1);
        struct full_name name = full_name(database, table);
        if ((first || strings_contain(suspects, name.text)) && !database_is_system(database)
            && !is_at_work_on(&sessions, table))
            strings_add(&left, name.text);
    }
    strings_free(suspects);
    *suspects = left;
    sessions_free(&sessions);
    result_free(&open);
    return ok;
}

bool open_tables_check(struct connection *connection, struct error *error)
{
    struct strings suspects = {0};
    bool ok = look(connection, true, &suspects, error);
    for (int looks = 1; ok && suspects.count && looks < LOOKS; looks++)
        ok = job_sleep(connection_job(connection), look_interval, error)
             && look(connection, false, &suspects, error);
    if (ok && suspects.count)
        ok = error_set(error, ERROR_TRY_LATER, "a session holds %s open, as LOCK TABLES does",
                       suspects.items[0]);
    strings_free(&suspects);
    return ok;
}
