#include "recovery/programs.h"

#include <stdlib.h>

#include "base/name.h"
#include "recovery/foreign_keys.h"
#include "sql/reference.h"

void replay_scope_learn_program(struct replay_scope *scope, struct program program,
                                struct sql_statement *sql, size_t body)
{
    program.place = replay_scope_keep(scope, program.place);
    program.table = arena_string(&scope->catalog.arena, program.table);
    *ARRAY_ADD(scope->programs, scope->program_count) = program;
    if (scope->crossing || program.noun == NOUN_EVENT)
        return;
    const char *database = program.place.database;
    struct place own = {database, program.noun == NOUN_VIEW ? program.place.name : program.table};
    bool taken = own.name ? replay_scope_rule(scope, own).taken : replay_scope_takes(scope, own);
    struct sql_references references = sql_references_find(sql, body, scope->plan.any_case);
    bool crosses = !sql->count;
    for (size_t i = 0; !crosses && i < references.count; i++) {
        const struct sql_reference *reference = &references.items[i];
        bool qualified = reference->database != SQL_NOWHERE;
        struct place place = replay_scope_place_at(
            scope, sql, qualified ? reference->database : reference->name, database);
        if (database_is_system(place.database) && !string_equal(place.database, "mysql"))
            continue; /* it holds nobody's data */
        if (reference->kind == REFERENCE_TABLE) {
            struct row_rule rule = replay_scope_rule(scope, place);
            crosses = rule.taken != taken || rule.refused || rule.escaping
                      || !replay_scope_database(scope, place.database);
        } else if (reference->kind == REFERENCE_CALL || reference->kind == REFERENCE_PROGRAM) {
            crosses =
                (qualified || reference->kind == REFERENCE_PROGRAM
                 || catalog_find_object(&scope->catalog, OBJECT_FUNCTION, database, place.name)
                 || replay_scope_program(scope, NOUN_FUNCTION, place, false))
                && (replay_scope_takes(scope, (struct place){place.database, NULL}) != taken
                    || !replay_scope_database(scope, place.database));
        }
    }
    if (crosses)
        scope->crossing = arena_string(&scope->catalog.arena, TABLE_NAME(&program.place));
    free(references.items);
}

const struct program *replay_scope_program(const struct replay_scope *scope,
                                           enum statement_noun noun, struct place place,
                                           bool by_table)
{
    /* A table's name counts as a view's does. */
    bool any_case = server_identity_ignores_case(&scope->manifest->instant.server,
                                                 by_table ? OBJECT_VIEW : replay_scope_kind(noun));
    for (size_t i = scope->program_count; i--;) {
        const struct program *program = &scope->programs[i];
        const char *name = by_table ? program->table : program->place.name;
        if (program->noun == noun && name && name_equal(name, place.name, any_case)
            && string_equal(program->place.database, place.database))
            return program;
    }
    return NULL;
}
