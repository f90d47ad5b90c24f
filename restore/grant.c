#include "restore/grant.h"

#include <stdlib.h>
#include <string.h>

#include "sql/account_text.h"

enum {
    UNKNOWN_COLUMN = 1054,
    OTHER_SYNTAX_ERROR = 1149,
    ILLEGAL_PRIVILEGE_LEVEL = 3619,
    UNREGISTERED_PRIVILEGE = 3929
};

/* A server keeps the grants on what was dropped, and a restore may take only some tables. */
static bool lacks_object(unsigned code)
{
    return code == SERVER_UNKNOWN_TABLE || code == SERVER_UNKNOWN_ROUTINE
           || code == SERVER_UNKNOWN_DATABASE;
}

/* Nobody holds a privilege that the target lacks, so its refusal may be a plain denial. Only
 * MySQL's dynamic privileges, which have an underscore, get that far. */
static bool lacks_privilege(struct connection *connection, const char *privilege, unsigned code)
{
    if (code == SERVER_SYNTAX_ERROR || code == OTHER_SYNTAX_ERROR || code == ILLEGAL_PRIVILEGE_LEVEL
        || code == UNREGISTERED_PRIVILEGE)
        return true;
    struct result known = {0};
    struct error ignored;
    bool lacks = strchr(privilege, '_') && !strchr(privilege, '(')
                 && connection_query(connection, &known, &ignored, "SHOW PRIVILEGES");
    for (size_t i = 0; lacks && i < known.row_count; i++)
        lacks = !text_is(result_text(&known, i, 0), privilege);
    result_free(&known);
    return lacks;
}

static bool names_account_left_out(const struct plan *plan, struct text statement)
{
    struct strings names = {0};
    bool found = false;
    account_text_names(statement, &names);
    for (size_t i = 0; i < names.count; i++)
        found |= !filter_takes_account(&plan->options->filter, names.items[i]);
    strings_free(&names);
    return found;
}

static void note_refusal(const struct plan *plan, const struct object *grant,
                         const struct grant_part *part, const struct error *refusal)
{
    unsigned code = refusal->server_code;
    bool unknown = part->privilege && lacks_privilege(plan->target.control, part->privilege, code);
    bool secret = account_text_has_password(part->statement);
    char *message =
        unknown ? memory_format("a grant to %s is left out: the target has no privilege %s",
                                grant->name, part->privilege)
                /* The server's words may quote the statement. */
                : memory_format("a grant to %s is left out: %s%s%s", grant->name,
                                part->privilege ? part->privilege : "", part->privilege ? ": " : "",
                                secret ? "the target refuses it" : refusal->message);
    missing_add(&plan->outcome->missing, plan->job, message,
                secret ? (struct text){0} : part->statement,
                unknown || lacks_object(code) || code == UNKNOWN_COLUMN
                    || names_account_left_out(plan, part->statement));
    free(message);
}

static bool grant_each(const struct plan *plan, const struct object *grant, struct error *error)
{
    struct arena arena = {0};
    size_t count = 0;
    const struct grant_part *parts = account_text_split(grant->definition, &arena, &count);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        if (!connection_execute(plan->target.control, parts[i].statement, error)
            && (ok = !server_error_is_fatal(error)))
            note_refusal(plan, grant, &parts[i], error);
    arena_free(&arena);
    return ok;
}

bool grant_restore(const struct plan *plan, const struct object *grant, struct error *error)
{
    if (connection_execute(plan->target.control, grant->definition, error))
        return true;
    if (server_error_is_fatal(error))
        return false;
    if (!lacks_object(error->server_code))
        return grant_each(plan, grant, error);
    note_refusal(plan, grant, &(struct grant_part){.statement = grant->definition}, error);
    return true;
}
