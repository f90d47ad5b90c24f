#include "restore/dump/restore.h"

#include <unistd.h>

#include "restore/dump/load.h"
#include "restore/dump/tables.h"

static void open_reader(const struct dump_choice *choice, const char *stage,
                        struct dump_reader *reader)
{
    const struct source *source = choice->source;
    job_stage(choice->job, stage, source->size);
    dump_reader_open(reader,
                     dump_input_new(choice->job, source->descriptor, buffer_text(&source->start)),
                     &choice->server->identity, server_variable(choice->server, "sql_mode"),
                     choice->options->database);
}

static void warn_about_file(struct job *job, const struct dump_reader *reader)
{
    if (dump_input_was_utf16(reader->input))
        job_report(job, REPORT_WARNING,
                   "the file was saved as UTF-16, which may have changed its binary values and its "
                   "text outside ASCII");
    if (!reader->saw_end)
        job_report(job, REPORT_WARNING,
                   "the file marks neither its start nor its end, so a cut between two statements "
                   "would not show");
}

static void measure(struct dump_choice *choice, const struct dump_statement *statement)
{
    if (statement->verb == DUMP_INSERT)
        dump_objects_get(&choice->objects, NOUN_TABLE, statement->names[0])->bytes +=
            statement->text.size;
    else if (statement->verb == DUMP_CREATE && statement->noun == NOUN_TABLE)
        dump_tables_note_references(&choice->objects, statement);
}

static bool read_ahead(struct dump_choice *choice, struct error *error)
{
    struct dump_reader reader;
    open_reader(choice, "checking", &reader);
    bool ok = true, taken = false;
    while (ok && (ok = dump_reader_next(&reader, error)) && reader.statement.verb != DUMP_END)
        if ((ok = dump_choice_take(choice, &reader, &taken, error)) && taken)
            measure(choice, &reader.statement);
    ok = ok && dump_choice_check_patterns(choice, error)
         && dump_choice_check_overwrites(choice, error);
    if (ok)
        warn_about_file(choice->job, &reader);
    dump_reader_close(&reader);
    job_stage(choice->job, NULL, 0);
    return ok;
}

static bool rewind_source(const struct source *source, struct error *error)
{
    return lseek(source->descriptor, (off_t)source->start.size, SEEK_SET) >= 0
           || error_errno(error, "cannot read it again");
}

/* CREATE DATABASE takes a privilege even where the database exists. */
static bool provide_database(const struct target *target, const char *name, struct error *error)
{
    return !name || connection_run(target->control, error, "USE %N", name)
           || (error->server_code == SERVER_UNKNOWN_DATABASE
               && connection_run(target->control, error, "CREATE DATABASE %N", name));
}

static bool attach_replica(struct dump_choice *choice, const struct target *target,
                           struct error *error)
{
    struct strings *steps = &choice->outcome->next_steps;
    if (!choice->options->as_replica) {
        if (steps->count)
            job_report(choice->job, REPORT_WARNING,
                       "the file's replication statements were left out; --as-replica runs them");
        return true;
    }
    if (!steps->count)
        job_report(choice->job, REPORT_WARNING,
                   "--as-replica was given, but the file has no replication statement");
    for (size_t i = 0; i < steps->count; i++)
        if (!connection_execute(target->control, text_of(steps->items[i]), error))
            return error_context(error, "all is loaded, but a replication statement failed");
    strings_free(steps);
    return true;
}

static bool load(struct dump_choice *choice, bool *changed, struct error *error)
{
    const struct restore_options *options = choice->options;
    struct target target;
    struct dump_reader reader;
    open_reader(choice, "loading", &reader);
    bool ok = target_open(&target, choice->job, choice->server,
                          options->skip_binlog || options->as_replica, options->lock_timeout, error)
              && target_open_workers(&target, options->threads, error)
              && provide_database(&target, choice->options->database, error)
              && dump_load(choice, &reader, &target, changed, error)
              && dump_choice_check_patterns(choice, error)
              && attach_replica(choice, &target, error);
    if (ok && !choice->source->seekable)
        warn_about_file(choice->job, &reader);
    job_stage(choice->job, NULL, 0);
    dump_reader_close(&reader);
    target_close(&target);
    return ok;
}

static void tell_what_is_left(bool changed, struct error *error)
{
    struct error before = *error;
    error_write_hint(error, "%s%s%s", before.hint, *before.hint ? "; " : "",
                     changed ? "the restore is unfinished: its tables may lack rows and indexes"
                             : "nothing was changed");
}

bool dump_restore(struct job *job, const struct server *server, const struct source *source,
                  const struct restore_options *options, struct dump_outcome *outcome,
                  struct error *error)
{
    struct dump_choice choice = {
        job,     server,  source,
        options, outcome, .packet_limit = server_variable_number(server, "max_allowed_packet")};
    bool changed = false;
    bool ok = options->dry_run ? read_ahead(&choice, error)
                               : (!source->seekable
                                  || (read_ahead(&choice, error) && rewind_source(source, error)))
                                     && load(&choice, &changed, error);
    if (!ok)
        tell_what_is_left(changed, error);
    dump_choice_free(&choice);
    return ok;
}

void dump_outcome_free(struct dump_outcome *outcome)
{
    strings_free(&outcome->tables);
    strings_free(&outcome->objects);
    strings_free(&outcome->replaced);
    strings_free(&outcome->next_steps);
}
