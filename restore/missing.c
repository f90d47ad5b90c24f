#include "restore/missing.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "server/connection.h"

bool missing_is_refusal(const struct error *error)
{
    /* clang-format off */
    static const unsigned passing[] = {
        SERVER_LOCK_TIMEOUT, SERVER_DEADLOCK,
        3, 1021, 1026, 1114, 1878, 3675, /* a write failed, or the disk is full */
        5, 1037, 1038, 1041, 1135, 1206, /* no memory */
        23, 1197, 1226, 1637, 1799,      /* a limit that others share */
        1047, 1290, 1792, 1836,          /* the server takes no changes just now */
        1152, 1158, 1159, 1160, 1161,    /* the network */
        1180, 1969, 3024, 4031,          /* a failed commit, a time limit */
    };
    /* clang-format on */
    for (size_t i = 0; i < COUNT_OF(passing); i++)
        if (error->server_code == passing[i])
            return false;
    /* An engine's own trouble shows only in the text. */
    for (const char *const *words = WORDS("No space left", "errno: 28", "error 28 ", "error 168 ",
                                          "quota exceeded", "Too many open files");
         *words; words++)
        if (strstr(error->message, *words))
            return false;
    return !server_error_is_fatal(error);
}

static void lock(struct missing *missing)
{
    while (atomic_exchange(&missing->busy, true))
        sched_yield();
}

void missing_add_item(struct missing *missing, struct job *job, struct missing_item item,
                      struct text statement)
{
    if (item.excused)
        job_report(job, REPORT_WARNING, "%s", item.message);
    lock(missing);
    struct arena *arena = &missing->arena;
    *ARRAY_ADD(missing->items, missing->count) =
        (struct missing_item){.message = arena_string(arena, item.message),
                              .statement = text_copy(arena, statement).data,
                              .excused = item.excused,
                              .database = arena_string(arena, item.database),
                              .table = arena_string(arena, item.table),
                              .foreign_key = arena_string(arena, item.foreign_key)};
    missing->busy = false;
}

void missing_add(struct missing *missing, struct job *job, const char *message,
                 struct text statement, bool excused)
{
    missing_add_item(missing, job, (struct missing_item){.message = message, .excused = excused},
                     statement);
}

bool missing_has_statement(struct missing *missing, struct text statement)
{
    bool found = false;
    lock(missing);
    for (size_t i = 0; !found && i < missing->count; i++)
        found = missing->items[i].statement
                && text_equal(text_of(missing->items[i].statement), statement);
    missing->busy = false;
    return found;
}

static bool is_of_table(const struct missing_item *item, const char *database, const char *table)
{
    return string_equal(item->table, table) && string_equal(item->database, database);
}

void missing_excuse_foreign_key(struct missing *missing, struct job *job, const char *database,
                                const char *table, const char *name)
{
    for (size_t i = 0; i < missing->count; i++) {
        struct missing_item *item = &missing->items[i];
        if (item->excused || !is_of_table(item, database, table)
            || !string_equal(item->foreign_key, name))
            continue;
        item->excused = true;
        job_report(job, REPORT_WARNING, "%s; " MISSING_WAS_BROKEN, item->message);
    }
}

bool missing_has_table(const struct missing *missing, const char *database, const char *table)
{
    for (size_t i = 0; i < missing->count; i++)
        if (is_of_table(&missing->items[i], database, table))
            return true;
    return false;
}

bool missing_has_failures(const struct missing *missing, bool of_tables)
{
    for (size_t i = 0; i < missing->count; i++)
        if (!missing->items[i].excused && (!of_tables || missing->items[i].table))
            return true;
    return false;
}

bool missing_verdict(const struct missing *missing, struct error *error)
{
    struct strings lines = {0};
    for (size_t i = 0; i < missing->count; i++)
        if (!missing->items[i].excused)
            strings_add(&lines, missing->items[i].message);
    bool ok = !lines.count || error_set_list(error, ERROR_FAILED, "definitions failed", &lines);
    strings_free(&lines);
    return ok;
}

void missing_free(struct missing *missing)
{
    arena_free(&missing->arena);
    free(missing->items);
    *missing = (struct missing){0};
}
