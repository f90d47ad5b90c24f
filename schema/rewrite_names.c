#include "schema/rewrite_names.h"

#include <stdlib.h>
#include <string.h>

#include "base/name.h"
#include "sql/reference.h"

/* The definition that is being edited. */
struct owner {
    const struct rewrite_plan *plan;
    struct sql_statement *sql;
    const char *noun;
    struct place from, to;
    struct strings warned;
    bool defines_table; /* so a name before a parenthesis is that of a key */
};

static void warn(struct owner *owner, const char *before, struct place subject, const char *after)
{
    char *message = memory_format(
        "%s %s %s %s%s", owner->noun, owner->to.name ? TABLE_NAME(&owner->to) : owner->to.database,
        before, subject.name ? full_name(subject.database, subject.name).text : subject.database,
        after);
    if (!strings_contain(&owner->warned, message))
        job_report(owner->plan->job, REPORT_WARNING, "%s", message);
    strings_take(&owner->warned, message);
}

/* On a server that ignores the case of names, a stored program may spell one in any way, and left
 * like that it would reach the original. */
static struct place correct_case(struct owner *owner, struct place place)
{
    for (size_t i = 0; owner->plan->any_case && i < owner->plan->rename_count; i++) {
        struct place rule = owner->plan->renames[i].from;
        struct place written = {place.database, rule.name ? place.name : NULL};
        if (!name_is(text_of(written.database), rule.database)
            || (rule.name && !name_is(text_of(written.name), rule.name))
            || place_equal(written, rule) || rewrite_plan_restores(owner->plan, written)
            || (!string_equal(written.database, rule.database)
                && catalog_find_database(owner->plan->catalog, written.database)))
            continue;
        warn(owner, "names", written, ", which is taken for the renamed one in another case");
        place = (struct place){rule.database, rule.name ? rule.name : place.name};
    }
    return place;
}

static struct place place_at(struct owner *owner, size_t database, size_t name)
{
    const char *written = sql_value(owner->sql, database).data;
    return correct_case(owner, (struct place){written ? written : owner->from.database,
                                              sql_value(owner->sql, name).data});
}

static void set_name(struct owner *owner, size_t at, const char *name)
{
    if (at < owner->sql->count && !string_equal(sql_value(owner->sql, at).data, name))
        sql_replace_name(owner->sql, sql_one(at), NULL, name);
}

/* A name without a database gains one if it no longer lies in its owner's. */
static void set_place(struct owner *owner, size_t database, size_t name, struct place to)
{
    if (database == SQL_NOWHERE && !string_equal(to.database, owner->to.database)) {
        sql_replace_name(owner->sql, sql_one(name), to.database, to.name);
        return;
    }
    set_name(owner, database, to.database);
    set_name(owner, name, to.name);
}

/* `tie` says what it means if a renamed owner goes on using something that keeps its name. */
static void warn_of_tie(struct owner *owner, struct place from, struct place to, const char *tie)
{
    if (tie && place_equal(from, to) && !place_equal(owner->from, owner->to)
        && !text_is_one_of(text_of(from.database),
                           WORDS("information_schema", "performance_schema", "mysql", "sys",
                                 "oracle_schema", "mariadb_schema", "maxdb_schema")))
        warn(owner, "still uses", from, tie);
}

static void follow_table(struct owner *owner, size_t database, size_t name, const char *tie)
{
    struct place from = place_at(owner, database, name), to = rewrite_plan_table(owner->plan, from);
    set_place(owner, database, name, to);
    warn_of_tie(owner, from, to, tie);
}

static size_t database_of(struct sql_range name)
{
    return name.end - name.first > 1 ? name.first : SQL_NOWHERE;
}

static void follow_range(struct owner *owner, struct sql_range name, const char *tie)
{
    if (sql_is_name(owner->sql, name.end - 1))
        follow_table(owner, database_of(name), name.end - 1, tie);
}

/* Tables */

static void rename_constraint(struct owner *owner, size_t at)
{
    const char *old = sql_value(owner->sql, at).data;
    bool check = sql_is(owner->sql, at + 1, "CHECK");
    /* MariaDB's own names for checks need be unique only in their table. */
    if (!owner->from.name || (check && string_starts_with(old, "CONSTRAINT_")))
        return;
    const char *name = rewrite_plan_dependent(owner->plan, owner->from, old);
    if (string_equal(name, old))
        return;
    set_name(owner, at, name);
    job_report(owner->plan->job, REPORT_NOTE, "%s `%s` of table %s becomes `%s`",
               check ? "constraint" : "foreign key", old, TABLE_NAME(&owner->to), name);
}

/* MyISAM and Aria name their files there after the table alone. */
static void drop_directories(struct owner *owner)
{
    struct sql_statement *sql = owner->sql;
    for (size_t at = 0; at < sql->count; at++) {
        if (!sql_is_one_of(sql, at, WORDS("DATA DIRECTORY =", "INDEX DIRECTORY =")))
            continue;
        sql_replace(sql, (struct sql_range){at, at + 4}, "");
        if (at + 3 < sql->count)
            warn(owner, "is not created in", (struct place){sql_value(sql, at + 3).data, NULL},
                 ", where the original has its files");
    }
}

static bool check_outside_data(struct owner *owner, bool has_rows, struct error *error)
{
    struct sql_statement *sql = owner->sql;
    const char *engine =
        sql_value(sql, sql_find_after(sql, (struct sql_range){0, sql->count}, "ENGINE =")).data;
    if (!text_is(text_of(engine), "InnoDB"))
        drop_directories(owner);
    if (!text_is_one_of(text_of(engine),
                        WORDS("FEDERATED", "SPIDER", "CONNECT", "SPHINX", "OQGRAPH")))
        return true;
    if (has_rows) {
        error_write(error, ERROR_USAGE,
                    "under a new name, this %s table would still write to the "
                    "original's data",
                    engine);
        return error_hint(error, "leave it out with --exclude");
    }
    warn(owner, "has the engine", (struct place){engine, NULL},
         ", so it reads and writes the same data as the original");
    return true;
}

/* In a CREATE or ALTER TABLE. */
static bool follow_definition(struct owner *owner, bool has_rows, struct error *error)
{
    struct sql_statement *sql = owner->sql;
    for (size_t at = 0; at < sql->count; at++) {
        size_t constraint = table_constraint_name_at(sql, at);
        if (constraint != SQL_NOWHERE)
            rename_constraint(owner, constraint);
        else if (sql_is(sql, at, "REFERENCES"))
            follow_range(owner, sql_qualified_name(sql, at + 1),
                         " as the parent of a foreign key: the restored rows can block or follow "
                         "deletes and updates there");
        else if (sql_is_one_of(sql, at, WORDS("NEXTVAL (", "LASTVAL (", "SETVAL (")))
            follow_range(owner, sql_qualified_name(sql, at + 2),
                         ": new rows take their values from that sequence");
    }
    size_t open = sql_find_after(sql, (struct sql_range){0, sql->count}, "UNION =");
    for (struct sql_range list = sql_inside(sql, open), member; sql_list_next(sql, &list, &member);)
        follow_range(owner, member, ": what is written to this MERGE table goes there");
    return place_equal(owner->from, owner->to) || check_outside_data(owner, has_rows, error);
}

bool rewrite_names_in_table(const struct rewrite_plan *plan, const struct table *table,
                            struct table_syntax *syntax, struct error *error)
{
    struct owner owner = {plan, &syntax->sql, "table", .from = {table->database, table->name}};
    owner.to = rewrite_plan_table(plan, owner.from);
    if (!place_equal(owner.from, owner.to))
        set_place(&owner, database_of(syntax->name), syntax->name.end - 1, owner.to);
    bool ok = follow_definition(&owner, table->has_rows, error);
    strings_free(&owner.warned);
    return ok;
}

/* Views and stored programs */

static void follow_qualifier(struct owner *owner, const struct sql_references *references,
                             const struct sql_reference *qualifier)
{
    const struct sql_reference *table =
        qualifier->table == SQL_NOWHERE ? qualifier : &references->items[qualifier->table];
    if (table == qualifier && qualifier->database == SQL_NOWHERE) {
        const char *name = sql_value(owner->sql, qualifier->name).data;
        if (!string_equal(rewrite_plan_database(owner->plan, name), name))
            warn(owner, "has a name that starts with", (struct place){name, NULL},
                 " and stays as it is, since it may not be the database");
        return;
    }
    if (table->kind == REFERENCE_DERIVED) {
        const char *database = place_at(owner, qualifier->database, SQL_NOWHERE).database;
        set_name(owner, qualifier->database, rewrite_plan_database(owner->plan, database));
        return;
    }
    struct place from = place_at(owner, table->database, table->name);
    struct place to = rewrite_plan_table(owner->plan, from);
    set_name(owner, qualifier->database, to.database);
    if (table->alias == SQL_NOWHERE && !string_equal(from.name, to.name))
        set_name(owner, qualifier->name, to.name);
}

static bool has_function(const struct catalog *catalog, struct place place)
{
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        if (object->kind == OBJECT_FUNCTION && string_equal(object->database, place.database)
            && name_is(text_of(object->name), place.name))
            return true;
    }
    return false;
}

static void follow_program(struct owner *owner, const struct sql_reference *program,
                           const char *tie)
{
    const struct catalog *catalog = owner->plan->catalog;
    struct place from = place_at(owner, program->database, program->name);
    struct place to = {rewrite_plan_database(owner->plan, from.database), from.name};
    if (program->database != SQL_NOWHERE) {
        if (!sql_is(owner->sql, program->name + 1, ".")
            && catalog_find_object(catalog, OBJECT_PACKAGE, owner->from.database, from.database))
            return;
        set_name(owner, program->database, to.database);
        warn_of_tie(owner, from, to, tie);
    } else if (program->kind == REFERENCE_PROGRAM
               || sql_at(owner->sql, program->name).kind == SQL_NAME
               || has_function(catalog, from)) {
        set_place(owner, SQL_NOWHERE, program->name, to);
        warn_of_tie(owner, from, to, tie);
    } else if (!string_equal(to.database, owner->to.database)
               && string_equal(owner->noun, "trigger")
               && !sql_is_one_of(
                   owner->sql, program->name,
                   WORDS("VALUES", "IN", "IF", "AND", "OR", "NOT", "EXISTS", "FROM"))) {
        warn(owner, "calls functions by name alone; any stored ones must now be in",
             (struct place){owner->to.database, NULL}, "");
    }
}

static void follow_references(struct owner *owner, size_t first, const char *tie)
{
    struct sql_references references =
        sql_references_find(owner->sql, first, owner->plan->any_case);
    for (size_t i = 0; i < references.count; i++) {
        const struct sql_reference *reference = &references.items[i];
        if (reference->kind == REFERENCE_TABLE)
            follow_table(owner, reference->database, reference->name, tie);
        else if (reference->kind == REFERENCE_QUALIFIER)
            follow_qualifier(owner, &references, reference);
        else if (reference->kind != REFERENCE_DERIVED
                 && !(owner->defines_table && reference->database == SQL_NOWHERE))
            follow_program(owner, reference, tie);
    }
    free(references.items);
}

static bool holds_word(struct text text, const char *word)
{
    size_t size = strlen(word);
    for (size_t at = 0; at + size <= text.size; at++) {
        if (!name_is((struct text){text.data + at, size}, word))
            continue;
        if ((at == 0 || !sql_is_letter(text.data[at - 1]))
            && (at + size == text.size || !sql_is_letter(text.data[at + size])))
            return true;
    }
    return false;
}

/* A string may be SQL to run, or a piece of it, or only data: nothing here can tell. */
static void warn_of_strings(struct owner *owner, size_t first)
{
    struct sql_statement *sql = owner->sql;
    bool dynamic = false;
    for (size_t at = first; at < sql->count; at++)
        dynamic |= sql_is_one_of(sql, at, WORDS("PREPARE", "EXECUTE IMMEDIATE"));
    for (size_t at = first; at < sql->count; at++) {
        if (sql_at(sql, at).kind != SQL_STRING)
            continue;
        struct text string = sql_value(sql, at);
        for (size_t i = 0; i < owner->plan->rename_count; i++) {
            struct place from = owner->plan->renames[i].from;
            if (from.name ? dynamic && holds_word(string, from.name)
                          : holds_word(string, from.database))
                warn(owner, "has a string that mentions", from,
                     "; it stays as it is, so SQL made from it reaches the original");
        }
    }
}

struct place rewrite_names_place(const struct rewrite_plan *plan, const struct object *object)
{
    struct place place = {object->database, object->name};
    if (object->kind == OBJECT_VIEW)
        return rewrite_plan_table(plan, place);
    if (object->kind != OBJECT_TRIGGER || !object->table)
        return (struct place){rewrite_plan_database(plan, place.database), place.name};
    struct place table = {object->database, object->table};
    return (struct place){rewrite_plan_table(plan, table).database,
                          rewrite_plan_dependent(plan, table, place.name)};
}

void rewrite_names_in_object(const struct rewrite_plan *plan, const struct object *object,
                             struct object_syntax *syntax)
{
    struct owner owner = {plan, &syntax->sql, object_kind_name(object->kind),
                          .from = {object->database, object->name},
                          .to = rewrite_names_place(plan, object)};
    set_name(&owner, database_of(syntax->name), owner.to.database);
    if (!string_equal(owner.from.name, owner.to.name))
        set_name(&owner, syntax->name.end - 1, owner.to.name);
    if (object->kind == OBJECT_TRIGGER)
        follow_range(&owner, syntax->table, NULL);
    /* A routine's parameters may take their types from a table. */
    size_t first = object->kind <= OBJECT_PROCEDURE ? syntax->name.end : syntax->body;
    follow_references(&owner, first, ", which is not renamed");
    warn_of_strings(&owner, first);
    strings_free(&owner.warned);
}

bool rewrite_names_in_statement(const struct rewrite_plan *plan, struct place home,
                                struct sql_statement *sql, struct error *error)
{
    struct owner owner = {plan, sql, home.name ? "table" : "a statement in", .from = home,
                          .to = rewrite_plan_table(plan, home)};
    owner.defines_table = sql_is_one_of(sql, 0, WORDS("CREATE", "ALTER"));
    bool ok = !owner.defines_table || follow_definition(&owner, false, error);
    follow_references(&owner, 0, NULL);
    if (!home.name)
        warn_of_strings(&owner, 0);
    strings_free(&owner.warned);
    return ok;
}

/* Grants */

/* In a grant on a whole database, '_' and '%' are wildcards unless they are escaped. */
static void follow_pattern(const struct rewrite_plan *plan, struct sql_statement *sql, size_t at)
{
    struct buffer name = {0};
    const char *pattern = sql_value(sql, at).data;
    for (const char *letter = pattern; *letter; letter++) {
        if (*letter == '\\' && letter[1])
            letter++;
        buffer_add_byte(&name, *letter);
    }
    const char *renamed = rewrite_plan_database(plan, buffer_string(&name));
    if (!string_equal(renamed, buffer_string(&name))) {
        buffer_clear(&name);
        for (; *renamed; renamed++) {
            if (strchr(pattern, '\\') && strchr("_%\\", *renamed))
                buffer_add_byte(&name, '\\');
            buffer_add_byte(&name, *renamed);
        }
        sql_replace_name(sql, sql_one(at), NULL, buffer_string(&name));
    }
    buffer_free(&name);
}

void rewrite_names_in_grant(const struct rewrite_plan *plan, struct sql_statement *sql)
{
    size_t at = sql_find_after(sql, (struct sql_range){0, sql->count}, "ON");
    bool routine = sql_accept(sql, &at, "PROCEDURE") || sql_accept(sql, &at, "FUNCTION")
                   || sql_accept(sql, &at, "PACKAGE BODY") || sql_accept(sql, &at, "PACKAGE");
    if (!sql_is_name(sql, at) || !sql_is(sql, at + 1, "."))
        return;
    if (!sql_is_name(sql, at + 2)) {
        follow_pattern(plan, sql, at);
        return;
    }
    struct owner owner = {.plan = plan, .sql = sql};
    struct place from = {sql_value(sql, at).data, sql_value(sql, at + 2).data};
    set_place(&owner, at, at + 2,
              routine ? (struct place){rewrite_plan_database(plan, from.database), from.name}
                      : rewrite_plan_table(plan, from));
}
