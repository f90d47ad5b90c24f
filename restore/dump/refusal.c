#include "restore/dump/refusal.h"

#include <inttypes.h>

#include "server/connection.h"

char *dump_refusal_loss(const struct dump_statement *statement)
{
    if (!statement->name_count)
        return memory_format("line %" PRIu64 ": an account or grant was not restored",
                             statement->line);
    return memory_format("line %" PRIu64 ": the %s %s was not %s", statement->line,
                         dump_noun_name(statement->noun), TABLE_NAME(&statement->names[0]),
                         statement->verb == DUMP_CREATE ? "restored" : "altered");
}

bool dump_refusal_list(struct missing *missing, struct job *job, const char *loss,
                       const char *database, struct text sql, struct error *error)
{
    if (!missing_is_refusal(error))
        return false;
    /* The server's words would quote the statement. */
    if (!sql.data && error->server_code == SERVER_SYNTAX_ERROR)
        error_write(error, ERROR_FAILED, "the target does not understand it");
    error_write_context(error, "%s", loss);
    missing_add_item(missing, job,
                     (struct missing_item){.message = error->message, .database = database}, sql);
    return true;
}
