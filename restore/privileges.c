#include "restore/privileges.h"

#include <stdlib.h>

#include "restore/objects.h"
#include "sql/grants.h"
#include "sql/object_syntax.h"

struct standing {
    char *account;
    bool super, any_definer;
    bool distrusted; /* a binary log is kept, and log_bin_trust_function_creators is off */
};

static bool read_standing(const struct target *target, struct standing *standing,
                          struct error *error)
{
    struct result result = {0};
    struct grants grants = {0};
    if (!connection_query(target->control, &result, error, "SELECT CURRENT_USER()"))
        return false;
    standing->account = memory_string(result_string(&result, 0, 0));
    /* Under --skip-grant-tables there are none to show, and all is allowed. */
    bool shown = connection_query(target->control, &result, error, "SHOW GRANTS");
    for (size_t i = 0; i < result.row_count; i++)
        grants_add(&grants, result_text(&result, i, 0));
    standing->any_definer = standing->super = !shown || grants_allow(&grants, "SUPER", NULL, NULL);
    for (const char *const *privilege = WORDS("SET USER", "SET_USER_ID", "SET_ANY_DEFINER");
         *privilege; privilege++)
        standing->any_definer |= grants_allow(&grants, *privilege, NULL, NULL);
    standing->distrusted =
        server_variable_is_on(target->server, "log_bin")
        && !server_variable_is_on(target->server, "log_bin_trust_function_creators");
    grants_free(&grants);
    result_free(&result);
    return shown || !server_error_is_fatal(error);
}

static void check_definer(const struct standing *standing, const struct object *object,
                          struct object_syntax *syntax, struct strings *problems)
{
    size_t user = syntax->definer.first + 2;
    if (standing->any_definer || sql_at(&syntax->sql, user + 1).kind != SQL_VARIABLE
        || user >= syntax->definer.end)
        return;
    char *definer = memory_format("%s@%s", sql_value(&syntax->sql, user).data,
                                  sql_value(&syntax->sql, user + 1).data);
    if (!text_is(text_of(definer), standing->account))
        strings_take(problems,
                     memory_format("the %s %s has the definer %s, which %s may not give it: "
                                   "--definer can strip or map it",
                                   object_kind_name(object->kind), TABLE_NAME(object), definer,
                                   standing->account));
    free(definer);
}

/* A server prints the characteristics in this order, and leaves out those that go without saying.
 */
static bool is_declared_safe(const struct object_syntax *syntax)
{
    size_t at = syntax->body;
    sql_accept(&syntax->sql, &at, "MODIFIES SQL DATA");
    return sql_is_one_of(&syntax->sql, at, WORDS("NO SQL", "READS SQL DATA", "DETERMINISTIC"));
}

static void check_trust(const struct standing *standing, const struct object *object,
                        const struct object_syntax *syntax, struct strings *problems)
{
    bool function = object->kind == OBJECT_FUNCTION;
    if (!standing->distrusted || !(function || object->kind == OBJECT_TRIGGER))
        return;
    bool unsafe = function && !is_declared_safe(syntax);
    if (unsafe || !standing->super)
        strings_take(problems,
                     memory_format("the %s %s needs log_bin_trust_function_creators=ON on the "
                                   "target, since %s",
                                   object_kind_name(object->kind), TABLE_NAME(object),
                                   unsafe ? "it is not DETERMINISTIC, NO SQL or READS SQL DATA"
                                          : "this account lacks the SUPER privilege"));
}

bool privileges_preflight(const struct plan *plan, struct strings *problems, struct error *error)
{
    struct standing standing = {0};
    bool ok = !plan->catalog->object_count || read_standing(&plan->target, &standing, error);
    for (size_t i = 0; ok && i < plan->catalog->object_count; i++) {
        const struct object *object = &plan->catalog->objects[i];
        if (!object->database || object->problem || !objects_is_wanted(plan, i))
            continue;
        struct object_syntax syntax;
        if (object_syntax_read(&syntax, object)) {
            check_definer(&standing, object, &syntax, problems);
            check_trust(&standing, object, &syntax, problems);
        }
        sql_statement_free(&syntax.sql);
    }
    free(standing.account);
    return ok;
}
