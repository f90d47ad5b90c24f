#include "recovery/judgement.h"

#include "schema/rewrite_names.h"

struct place judgement_place(struct judgement *judgement, size_t at)
{
    return replay_scope_place_at(judgement->scope, &judgement->sql, at, judgement->database);
}

void judgement_rename(struct judgement *judgement, size_t at, const char *implied, struct place to)
{
    struct sql_statement *sql = &judgement->sql;
    if (judgement->scope->plan.rename_count
        && !place_equal(replay_scope_place_at(judgement->scope, sql, at, implied), to))
        sql_replace_name(sql, sql_qualified_name(sql, at), to.database, to.name);
}

void judgement_rename_in(struct judgement *judgement, const struct object *object,
                         struct object_syntax syntax)
{
    if (!judgement->scope->plan.rename_count)
        return;
    syntax.sql = judgement->sql;
    rewrite_names_in_object(&judgement->scope->plan, object, &syntax);
    judgement->sql = syntax.sql;
}

void judgement_rename_query(struct judgement *judgement, size_t first)
{
    /* Like the body of an event, it stands in a database and in no table. */
    judgement_rename_in(
        judgement,
        &(struct object){.kind = OBJECT_EVENT, .database = judgement->database, .name = ""},
        (struct object_syntax){.name = sql_one(SQL_NOWHERE), .body = first});
}

bool judgement_refuse_mixture(struct place taken, struct place other, struct error *error)
{
    error_set(error, ERROR_FAILED,
              "one statement uses both %s, which is restored, and %s, which is not",
              TABLE_NAME(&taken), TABLE_NAME(&other));
    return error_hint(
        error,
        "--exclude the first; or restore both, or the whole database under another name, as in "
        "--only DB --rename DB=DB_old");
}

void judgement_free(struct judgement *judgement)
{
    sql_statement_free(&judgement->sql);
    arena_free(&judgement->arena);
}
