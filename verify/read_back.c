#include "verify/read_back.h"

#include "formats/set/check.h"
#include "verify/against.h"

static bool compare(struct read_back *read_back, const struct server *server,
                    const struct source *source, struct error *error)
{
    const struct restore_options *options = read_back->options;
    struct against_request request = {.source = source,
                                      .snapshot = read_back->snapshot,
                                      .restored = true,
                                      .respelled = options->rules.collations.count > 0,
                                      .definitions = !options->data_only,
                                      .rows = !options->no_data};
    strings_free(&read_back->differences);
    read_back->compared = true;
    read_back->same =
        against_compare(read_back->job, server, &request, &read_back->differences, error);
    return read_back->same;
}

/* A stream has its digests at its end. It is not needed afterwards, whatever the answer. */
static bool matches(void *context, const struct server *server, struct source *source, bool *same,
                    struct error *error)
{
    struct read_back *read_back = context;
    const struct strings *differences = &read_back->differences;
    if (source->stream
        && !set_check_stream(read_back->job, source->stream, read_back->options->threads, error))
        return false;
    *same = compare(read_back, server, source, error);
    bool ok = *same || (error->kind == ERROR_DAMAGED && differences->count);
    if (ok && !*same)
        job_report(read_back->job, REPORT_NOTE, "that is not this backup: %s",
                   differences->items[0]);
    return ok;
}

static bool require_match(void *context, const struct server *server, struct source *source,
                          struct error *error)
{
    struct read_back *read_back = context;
    if (!read_back->same && !compare(read_back, server, source, error))
        return false;
    job_report(read_back->job, REPORT_NOTE, "read back: the server matches the backup");
    return true;
}

struct restore_hooks read_back_hooks(struct read_back *read_back)
{
    return (struct restore_hooks){.before_events = read_back->wanted ? require_match : NULL,
                                  .matches = matches,
                                  .context = read_back};
}
