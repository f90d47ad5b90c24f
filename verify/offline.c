#include "verify/offline.h"

#include "formats/set/check.h"

static bool note_damage(struct strings *problems, const struct error *error)
{
    if (error->kind == ERROR_DAMAGED)
        strings_add(problems, error->message);
    return error->kind == ERROR_DAMAGED;
}

bool offline_verify_set(struct job *job, const struct set *set, size_t threads,
                        struct catalog *catalog, struct strings *problems, struct error *error)
{
    return (set_check_sums(set, error) || note_damage(problems, error))
           && (set_read_catalog(set, catalog, error)
                   ? set_check_tables(job, set, catalog, threads, problems, error)
                   : note_damage(problems, error))
           && set_check_verdict(problems, error);
}

bool offline_verify_tables(struct job *job, const struct set *set, const struct filter *filter,
                           size_t threads, struct catalog *catalog, struct strings *problems,
                           struct error *error)
{
    struct catalog selected = {0};
    bool ok = set_check_sums(set, error) && set_read_catalog(set, catalog, error)
              && set_read_catalog(set, &selected, error)
              && filter_apply(filter, false, &selected, error)
              && set_check_tables(job, set, &selected, threads, problems, error)
              && set_check_verdict(problems, error);
    if (ok)
        job_report(job, REPORT_NOTE, "%s: the selected tables are whole (%zu of %zu)", set->path,
                   selected.table_count, catalog->table_count);
    catalog_free(&selected);
    return ok;
}
