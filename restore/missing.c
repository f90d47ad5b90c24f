#include "restore/missing.h"

#include <sched.h>
#include <stdlib.h>

void missing_add(struct missing *missing, struct job *job, const char *message,
                 struct text statement, bool excused)
{
    struct missing_item item = {
        memory_string(message),
        statement.data ? memory_format("%.*s", TEXT_ARGUMENT(statement)) : NULL, excused};
    if (excused)
        job_report(job, REPORT_WARNING, "%s", message);
    while (atomic_exchange(&missing->busy, true))
        sched_yield();
    *ARRAY_ADD(missing->items, missing->count) = item;
    missing->busy = false;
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
    for (size_t i = 0; i < missing->count; i++) {
        free(missing->items[i].message);
        free(missing->items[i].statement);
    }
    free(missing->items);
    *missing = (struct missing){0};
}
