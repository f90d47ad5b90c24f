#include "restore/stand_in.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/name.h"
#include "sql/reference.h"
#include "sql/table_syntax.h"

enum {
    PREFIX_SIZE = sizeof STAND_IN_PREFIX - 1,
    NAME_SIZE = sizeof((struct stand_in *)0)->name - 1
};

/* No object is an account, so that kind is free for the names of constraints. */
#define OBJECT_CONSTRAINT OBJECT_ACCOUNT

/* One that is wanted without a place is found in any database. */
static int compare_names(const void *left, const void *right)
{
    const struct stand_in *a = left, *b = right;
    int order = strcmp(a->name, b->name);
    return order || !*a->place.text ? order : strcmp(a->place.text, b->place.text);
}

static struct stand_in *find(const struct stand_ins *all, const struct stand_in *wanted)
{
    struct stand_in **found = tfind(wanted, &all->tree, compare_names);
    return found ? *found : NULL;
}

static struct stand_in name_for(const struct stand_ins *all, enum object_kind kind,
                                const char *database, const char *name)
{
    struct arena scratch = {0};
    kind = kind == OBJECT_PACKAGE_BODY ? OBJECT_PACKAGE : kind;
    bool any_case = kind == OBJECT_CONSTRAINT ? server_identity_has_dictionary(all->server)
                                              : server_identity_ignores_case(all->server, kind);
    char *key = memory_format("%d %s", kind, any_case ? name_lower_case(&scratch, name) : name);
    struct stand_in stand_in = {
        .place = short_hash(text_of(
            all->server->lower_case_table_names ? name_lower_case(&scratch, database) : database))};
    snprintf(stand_in.name, sizeof stand_in.name, STAND_IN_PREFIX "%.*s", NAME_SIZE - PREFIX_SIZE,
             short_hash(text_of(key)).text);
    free(key);
    arena_free(&scratch);
    return stand_in;
}

struct stand_in *stand_in_find(struct stand_ins *all, enum object_kind kind, const char *database,
                               const char *name)
{
    if (!database || !name)
        return NULL;
    struct stand_in wanted = name_for(all, kind, database, name);
    return find(all, &wanted);
}

struct stand_in *stand_in_add(struct stand_ins *all, enum object_kind kind, const char *database,
                              const char *name)
{
    struct stand_in wanted = name_for(all, kind, database, name), *entry = find(all, &wanted);
    if (entry)
        return entry;
    entry = arena_new(&all->arena, 1, sizeof *entry);
    *entry = wanted;
    entry->original = arena_string(&all->arena, name);
    if (!tsearch(entry, &all->tree, compare_names))
        memory_exhausted();
    return entry;
}

void stand_ins_free(struct stand_ins *all)
{
    tdestroy(all->tree, memory_keep);
    arena_free(&all->arena);
    all->tree = NULL;
}

static bool put(struct sql_statement *sql, size_t at, struct stand_in *stand_in)
{
    if (!stand_in)
        return false;
    sql_replace_name(sql, sql_one(at), NULL, stand_in->name);
    return stand_in->used = true;
}

static struct stand_in *find_at(struct stand_ins *all, struct sql_statement *sql,
                                enum object_kind kind, const char *home, size_t database,
                                size_t name)
{
    return stand_in_find(all, kind, database == SQL_NOWHERE ? home : sql_value(sql, database).data,
                         sql_value(sql, name).data);
}

/* A call is f(), d.f(), package.f() or d.package.f(). */
static void edit_call(struct stand_ins *all, struct sql_statement *sql, const char *home,
                      const struct sql_reference *call)
{
    enum object_kind kind = sql_is(sql, call->name + 1, ".") ? OBJECT_PACKAGE : OBJECT_FUNCTION;
    if (!put(sql, call->name, find_at(all, sql, kind, home, call->database, call->name)))
        put(sql, call->database,
            find_at(all, sql, OBJECT_PACKAGE, home, SQL_NOWHERE, call->database));
}

static void edit_parts(struct stand_ins *all, struct sql_statement *sql, size_t first,
                       const char *database)
{
    for (size_t at = first; at < sql->count; at++) {
        size_t name = table_constraint_name_at(sql, at);
        if (name != SQL_NOWHERE)
            put(sql, name,
                stand_in_add(all, OBJECT_CONSTRAINT, database, sql_value(sql, name).data));
    }
    size_t open = sql_find_after(sql, (struct sql_range){first, sql->count}, "UNION =");
    for (struct sql_range list = sql_inside(sql, open), member; sql_list_next(sql, &list, &member);)
        put(sql, member.end - 1,
            find_at(all, sql, OBJECT_TABLE, database,
                    member.end - member.first > 1 ? member.first : SQL_NOWHERE, member.end - 1));
}

bool stand_ins_edit(struct stand_ins *all, struct sql_statement *sql, size_t first,
                    const char *home, const char *database)
{
    struct sql_references found = sql_references_find(sql, 0, all->server->lower_case_table_names);
    bool any_table = false;
    for (size_t i = 0; i < found.count; i++) {
        const struct sql_reference *use = &found.items[i], *table = use;
        if (use->name < first)
            continue;
        if (use->kind == REFERENCE_QUALIFIER && use->table != SQL_NOWHERE)
            table = &found.items[use->table];
        bool parent = sql_is(sql, table->name - 1, "REFERENCES");
        any_table |= use->kind == REFERENCE_TABLE;
        if (use->kind == REFERENCE_CALL && !database)
            edit_call(all, sql, home, use);
        else if (table->kind == REFERENCE_TABLE && (table == use || table->alias == SQL_NOWHERE))
            put(sql, use->name,
                find_at(all, sql, OBJECT_TABLE, parent ? database : home, table->database,
                        table->name));
    }
    free(found.items);
    if (database)
        edit_parts(all, sql, first, database);
    return any_table;
}

void stand_ins_translate(const struct stand_ins *all, const char *message, struct buffer *out)
{
    while (*message) {
        struct stand_in wanted = {0};
        snprintf(wanted.name, sizeof wanted.name, "%s", message);
        const struct stand_in *found = find(all, &wanted);
        buffer_add_text(out, found ? text_of(found->original) : (struct text){message, 1});
        message += found ? NAME_SIZE : 1;
    }
}

bool stand_in_has_name(const char *name)
{
    return string_starts_with(name, STAND_IN_PREFIX) && strlen(name) == NAME_SIZE
           && !name[PREFIX_SIZE + strspn(name + PREFIX_SIZE, "0123456789abcdef")];
}
