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

struct drain {
    struct job *job;
    struct stream_reader *stream;
};

static bool read_to_end(void *context, size_t worker, struct error *error)
{
    (void)worker;
    const struct drain *drain = context;
    struct set_cursor cursor = {0};
    struct stream_piece piece;
    bool ok = true;
    while ((ok = stream_reader_next(drain->stream, &cursor, &piece, error))
           && piece.event != STREAM_END)
        job_advance(drain->job, piece.rows.size);
    set_cursor_free(&cursor);
    return ok;
}

bool offline_verify_stream(struct job *job, struct stream_reader *stream, size_t threads,
                           struct error *error)
{
    struct drain drain = {job, stream};
    job_stage(job, "checking", 0);
    bool ok = job_run(job, threads, read_to_end, &drain, error);
    job_stage(job, NULL, 0);
    return ok;
}
