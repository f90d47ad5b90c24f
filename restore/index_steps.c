#include "restore/index_steps.h"

#include "restore/tables.h"

static uint64_t rows_of(const struct table_plan *entry)
{
    return entry->rows ? entry->rows : entry->table->estimated_rows;
}

static uint64_t weight_of(const struct table_plan *entry)
{
    return progress_index_weight(buffer_text(&entry->stages.indexes), entry->bytes, rows_of(entry));
}

void index_steps_expect(const struct plan *plan)
{
    uint64_t weight = 0, rows = 0;
    for (size_t i = 0; i < plan->catalog->table_count; i++)
        if (plan->tables[i].loads) {
            weight += weight_of(&plan->tables[i]);
            rows += rows_of(&plan->tables[i]);
        }
    job_count_rows(plan->job, rows, 0);
    job_expect_steps(plan->job, weight, plan->target.worker_count);
}

bool index_steps_complete(struct plan *plan, struct connection *connection,
                          struct table_plan *entry, struct error *error)
{
    if (!entry->stages.indexes.size)
        return tables_complete(plan, connection, entry, error);
    struct progress_step step;
    job_begin_step(plan->job, &step, weight_of(entry), "building the indexes of %s",
                   TABLE_NAME(entry->table));
    bool ok = tables_complete(plan, connection, entry, error);
    job_end_step(plan->job, &step);
    return ok;
}
