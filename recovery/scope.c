#include "recovery/scope.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/name.h"

void replay_scope_free(struct replay_scope *scope)
{
    catalog_free(&scope->catalog);
    if (scope->silent)
        job_free(scope->silent);
    json_decref(scope->rules);
    json_decref(scope->claimed);
    json_decref(scope->spellings);
    free(scope->new_databases);
    free(scope->links);
    free(scope->programs);
    free(scope->claims);
    free(scope->settled_events);
    strings_free(&scope->warnings);
    *scope = (struct replay_scope){0};
}

struct place replay_scope_keep(struct replay_scope *scope, struct place place)
{
    return (struct place){arena_string(&scope->catalog.arena, place.database),
                          arena_string(&scope->catalog.arena, place.name)};
}

/* Of the place's last name. If it is not known, it is learnt or gives the place's own. */
static const char *spelling_of(const struct replay_scope *scope, struct place place, bool learn)
{
    struct arena arena = {0};
    const char *database = name_lower_case(&arena, place.database);
    const char *own = place.name ? place.name : place.database;
    char *key = memory_format("%zu %s%s", strlen(database), database,
                              place.name ? name_lower_case(&arena, place.name) : "");
    const char *known = json_string_value(json_object_get(scope->spellings, key));
    if (!known && learn)
        json_object_set_new_nocheck(scope->spellings, key, json_string_nocheck(own));
    free(key);
    arena_free(&arena);
    return known ? known : own;
}

void replay_scope_learn_spelling(struct replay_scope *scope, struct place place)
{
    if (scope->manifest->instant.server.lower_case_table_names == 2)
        spelling_of(scope, place, true);
}

struct place replay_scope_spell(const struct replay_scope *scope, struct place place)
{
    if (scope->manifest->instant.server.lower_case_table_names != 2)
        return place;
    return (struct place){spelling_of(scope, (struct place){place.database, NULL}, false),
                          place.name ? spelling_of(scope, place, false) : NULL};
}

struct place replay_scope_fold(const struct replay_scope *scope, struct place place,
                               struct arena *arena)
{
    if (scope->manifest->instant.server.lower_case_table_names != 1)
        return replay_scope_spell(scope, place);
    return (struct place){name_lower_case(arena, place.database),
                          name_lower_case(arena, place.name)};
}

struct place replay_scope_place_at(const struct replay_scope *scope, struct sql_statement *sql,
                                   size_t at, const char *database)
{
    struct sql_range range = sql_qualified_name(sql, at);
    const char *name = sql_value(sql, range.end - 1).data;
    if (range.end - range.first > 1)
        database = sql_value(sql, at).data;
    return replay_scope_fold(scope, (struct place){database, name ? name : ""}, &sql->arena);
}

const struct database *replay_scope_database(const struct replay_scope *scope, const char *name)
{
    for (size_t i = scope->new_database_count; i--;)
        if (string_equal(scope->new_databases[i].name, name))
            return &scope->new_databases[i];
    static const struct database unread = {.whole = true};
    const struct database *database = catalog_find_database(&scope->catalog, name);
    return !database && scope->unread_database && !sql_is_ascii(text_of(name)) ? &unread : database;
}

bool replay_scope_takes(const struct replay_scope *scope, struct place place)
{
    return replay_scope_database(scope, place.database)
           && manifest_admits(scope->manifest, &scope->catalog, place.database, place.name)
           && filter_takes(scope->filter, place.database, place.name);
}

void replay_scope_warn(struct replay_scope *scope, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!strings_contain(&scope->warnings, text))
        strings_add(&scope->warnings, text);
}

enum statement_noun replay_scope_noun(enum object_kind kind)
{
    static const enum statement_noun nouns[OBJECT_KIND_COUNT] = {
        [OBJECT_PACKAGE] = NOUN_PACKAGE,   [OBJECT_PACKAGE_BODY] = NOUN_PACKAGE_BODY,
        [OBJECT_FUNCTION] = NOUN_FUNCTION, [OBJECT_PROCEDURE] = NOUN_PROCEDURE,
        [OBJECT_VIEW] = NOUN_VIEW,         [OBJECT_TRIGGER] = NOUN_TRIGGER,
        [OBJECT_EVENT] = NOUN_EVENT};
    return nouns[kind];
}

enum object_kind replay_scope_kind(enum statement_noun noun)
{
    enum object_kind kind = 0;
    while (kind < OBJECT_KIND_COUNT && replay_scope_noun(kind) != noun)
        kind++;
    return kind;
}

static bool set_has(const struct replay_scope *scope, enum statement_noun noun, struct place place)
{
    if (noun == NOUN_TABLE || noun == NOUN_VIEW)
        return catalog_find_table(&scope->catalog, place.database, place.name)
               || catalog_find_object(&scope->catalog, OBJECT_VIEW, place.database, place.name);
    enum object_kind kind = replay_scope_kind(noun);
    return kind < OBJECT_KIND_COUNT
           && catalog_find_object(&scope->catalog, kind, place.database, place.name);
}

/* The database's own definition under the target's name, for the sake of its character set. */
static const char *compose_database(struct replay_scope *scope, struct place from, struct place to)
{
    const struct database *database = replay_scope_database(scope, from.database);
    if (!from.name
        || (database != catalog_find_database(&scope->catalog, from.database)
            && replay_scope_takes(scope, (struct place){from.database, NULL})
            && string_equal(to.database, rewrite_plan_database(&scope->plan, from.database))))
        return NULL;
    struct sql_statement sql;
    struct buffer text = {0};
    sql_statement_read(&sql, database->definition, (struct sql_dialect){0});
    size_t name = statement_head_of(database->definition, sql.dialect).name;
    sql_replace_name(&sql, sql_one(name), NULL, to.database);
    buffer_add_text(&text, sql_apply_edits(&sql, &sql.arena));
    const char *kept = arena_string(&scope->catalog.arena, buffer_string(&text));
    buffer_free(&text);
    sql_statement_free(&sql);
    return kept;
}

void replay_scope_claim(struct replay_scope *scope, enum statement_noun noun, struct place from,
                        struct place to)
{
    char *key = memory_format("%d %zu %s%s", noun, strlen(to.database), to.database,
                              to.name ? to.name : "");
    if (!json_object_get(scope->claimed, key) && !set_has(scope, noun, from)) {
        struct claim claim = {noun, replay_scope_keep(scope, from), replay_scope_keep(scope, to),
                              compose_database(scope, from, to)};
        *ARRAY_ADD(scope->claims, scope->claim_count) = claim;
    }
    json_object_set_new_nocheck(scope->claimed, key, json_true());
    free(key);
}
