/* Databases and objects; tables are in table_compare.c. */
#include "schema/definition_compare.h"

#include "base/name.h"
#include "schema/object_text.h"
#include "sql/collation.h"
#include "sql/column_type.h"
#include "sql/mode.h"
#include "sql/normal.h"

static bool differs(struct buffer *difference, const char *what)
{
    buffer_format(difference, "its %s differs", what);
    return false;
}

static bool differs_as(struct buffer *difference, const char *what, const char *expected,
                       const char *found)
{
    buffer_format(difference, "its %s is '%s' instead of '%s'", what, found ? found : "",
                  expected ? expected : "");
    return false;
}

/* For text that a server prints in its own words. */
static bool same_meaning(struct sql_statement *a, struct text text_a, struct sql_statement *b,
                         struct text text_b, bool any_case)
{
    return sql_normal_equal(sql_normal_form(text_a, a->dialect, &a->arena),
                            sql_normal_form(text_b, b->dialect, &b->arena), any_case);
}

static bool same_clause(struct sql_statement *a, struct sql_range range_a, struct sql_statement *b,
                        struct sql_range range_b)
{
    return same_meaning(a, sql_source(a, range_a), b, sql_source(b, range_b), false);
}

/* Takes the name, the collation and what goes without saying out of a CREATE DATABASE. */
static const char *take_collation(struct sql_statement *sql, struct text *rest)
{
    struct sql_range all = {0, sql->count}, unread = all;
    struct collation_mention mention;
    const char *collation = NULL;
    if (collation_next_mention(sql, &unread, &mention)) {
        collation = collation_of_mention(sql, mention);
        sql_replace(sql, mention.all, " ");
    }
    size_t encryption = sql_find(sql, all, "DEFAULT ENCRYPTION =");
    if (text_is(sql_value(sql, encryption + 3), "N"))
        sql_replace(sql, (struct sql_range){encryption, encryption + 4}, " ");
    sql_replace(sql, (struct sql_range){0, 3}, " ");
    *rest = sql_apply_edits(sql, &sql->arena);
    return collation;
}

bool definition_compare_databases(struct text expected, struct text found,
                                  struct buffer *difference)
{
    struct sql_statement a, b;
    sql_statement_read(&a, expected, (struct sql_dialect){0});
    sql_statement_read(&b, found, (struct sql_dialect){0});
    const char *collation_a = take_collation(&a, &expected);
    const char *collation_b = take_collation(&b, &found);
    bool same = (collation_equal(collation_a, collation_b)
                 || differs_as(difference, "collation", collation_a, collation_b))
                && (same_meaning(&a, expected, &b, found, false)
                    || differs(difference, "comment, encryption or another option"));
    sql_statement_free(&a);
    sql_statement_free(&b);
    return same;
}

static bool has_modes_of(const char *sql_mode, const char *other, bool across)
{
    for (struct text list = text_of(other), mode; sql_mode_next(&list, &mode);) {
        /* ANSI brings ONLY_FULL_GROUP_BY with it on MySQL alone. */
        bool implied = text_is(mode, "ONLY_FULL_GROUP_BY") && sql_mode_has(other, text_of("ANSI"));
        if (!sql_mode_has(sql_mode, mode) && (!across || (sql_mode_is_universal(mode) && !implied)))
            return false;
    }
    return true;
}

static bool same_session(const struct object *a, const struct object *b, bool across,
                         struct buffer *difference)
{
    if (!has_modes_of(a->sql_mode, b->sql_mode, across)
        || !has_modes_of(b->sql_mode, a->sql_mode, across))
        return differs_as(difference, "sql_mode", a->sql_mode, b->sql_mode);
    if (!collation_equal(a->charset, b->charset))
        return differs_as(difference, "client character set", a->charset, b->charset);
    if (!collation_equal(a->collation, b->collation))
        return differs_as(difference, "connection collation", a->collation, b->collation);
    if (!collation_equal(a->database_collation, b->database_collation))
        return differs_as(difference, "database collation", a->database_collation,
                          b->database_collation);
    return string_equal(a->time_zone, b->time_zone)
           || differs_as(difference, "time zone", a->time_zone, b->time_zone);
}

/* For text that a server keeps as it was written, comments included. */
static bool same_source(const struct sql_statement *a, struct sql_range range_a,
                        const struct sql_statement *b, struct sql_range range_b)
{
    return text_equal(sql_source(a, range_a), sql_source(b, range_b));
}

/* A definition without a definer takes whoever creates it. */
static bool same_definer(struct object_syntax *a, struct object_syntax *b)
{
    size_t size = a->definer.end - a->definer.first;
    bool same = size == 0 || size == b->definer.end - b->definer.first;
    for (size_t i = 2; same && i < size; i++)
        same = text_equal(sql_value(&a->sql, a->definer.first + i),
                          sql_value(&b->sql, b->definer.first + i));
    return same;
}

static struct text without(struct sql_statement *sql, struct sql_range all, struct sql_range gap)
{
    if (gap.first >= gap.end)
        gap = (struct sql_range){all.end, all.end};
    struct buffer joined = {0};
    buffer_add_text(&joined, sql_source(sql, (struct sql_range){all.first, gap.first}));
    buffer_add_byte(&joined, ' ');
    buffer_add_text(&joined, sql_source(sql, (struct sql_range){gap.end, all.end}));
    struct text copy = text_copy(&sql->arena, buffer_text(&joined));
    buffer_free(&joined);
    return copy;
}

static struct text prefix_of(struct object_syntax *object)
{
    return without(&object->sql, (struct sql_range){0, object->keyword}, object->definer);
}

static bool same_view(struct object_syntax *a, struct object_syntax *b, bool across,
                      struct buffer *difference)
{
    return same_meaning(&a->sql, sql_normal_query(&a->sql, a->columns, a->body, &a->sql.arena),
                        &b->sql, sql_normal_query(&b->sql, b->columns, b->body, &b->sql.arena),
                        across)
           || differs(difference, "query");
}

/* A function's type without its character set and, across servers, its display width. */
static struct text bare_type(struct object_syntax *function, bool across,
                             struct collation_mention *mention)
{
    struct sql_statement *sql = &function->sql;
    struct sql_range type = function->returns, unread = type, width = {0};
    if (collation_next_mention(sql, &unread, mention))
        type.end = mention->all.first;
    else
        *mention = (struct collation_mention){.charset = SQL_NOWHERE, .collation = SQL_NOWHERE};
    const struct column_type *known = column_type_find(sql_at(sql, type.first).text);
    if (across && known && ((known->traits & TYPE_INTEGER) || sql_is(sql, type.first, "year"))
        && sql_is(sql, type.first + 1, "("))
        width = (struct sql_range){type.first + 1, sql_next(sql, type.first + 1)};
    return without(sql, type, width);
}

static bool same_type(struct object_syntax *a, struct object_syntax *b, bool across)
{
    struct collation_mention in_a, in_b;
    struct text type_a = bare_type(a, across, &in_a), type_b = bare_type(b, across, &in_b);
    if (across && (text_is(type_a, "json ") || text_is(type_b, "json ")))
        return text_is_one_of(type_a, WORDS("json ", "longtext "))
               && text_is_one_of(type_b, WORDS("json ", "longtext "));
    const char *collation_a = sql_value(&a->sql, in_a.collation).data;
    const char *collation_b = sql_value(&b->sql, in_b.collation).data;
    return same_meaning(&a->sql, type_a, &b->sql, type_b, false)
           && collation_equal(sql_value(&a->sql, in_a.charset).data,
                              sql_value(&b->sql, in_b.charset).data)
           && (collation_equal(collation_a, collation_b)
               || (across && (!collation_a || !collation_b)));
}

static bool same_routine_header(struct object_syntax *a, struct object_syntax *b, bool across,
                                struct buffer *difference)
{
    struct sql_range parameters_a = {a->name.end, a->returns.first ? a->returns.first : a->body};
    struct sql_range parameters_b = {b->name.end, b->returns.first ? b->returns.first : b->body};
    if (!same_clause(&a->sql, parameters_a, &b->sql, parameters_b))
        return differs(difference, "parameter list");
    return same_type(a, b, across) || differs(difference, "return type");
}

static bool same_trigger_header(struct object_syntax *a, struct object_syntax *b, bool across,
                                struct buffer *difference)
{
    if (!same_clause(&a->sql, (struct sql_range){a->name.end, a->table.first}, &b->sql,
                     (struct sql_range){b->name.end, b->table.first}))
        return differs(difference, "timing or event");
    struct text table_a = sql_value(&a->sql, a->table.end - 1);
    struct text table_b = sql_value(&b->sql, b->table.end - 1);
    return text_equal(table_a, table_b) || (across && name_is(table_a, table_b.data))
           || differs_as(difference, "table", table_a.data, table_b.data);
}

static bool same_event_header(struct object_syntax *a, struct object_syntax *b,
                              struct buffer *difference)
{
    /* The statuses are ENABLE, DISABLE and DISABLE ON SLAVE, which is also spelled REPLICA. */
    if (sql_is(&a->sql, a->status.first, "DISABLE") != sql_is(&b->sql, b->status.first, "DISABLE")
        || sql_is(&a->sql, a->status.first, "DISABLE ON")
               != sql_is(&b->sql, b->status.first, "DISABLE ON"))
        return differs(difference, "status");
    return same_meaning(
               &a->sql, without(&a->sql, (struct sql_range){a->name.end, a->body}, a->status),
               &b->sql, without(&b->sql, (struct sql_range){b->name.end, b->body}, b->status),
               false)
           || differs(difference, "schedule or comment");
}

/* MySQL 5.7 keeps the semicolon after a statement that others followed in one query. */
static struct sql_range body_of(const struct object_syntax *object)
{
    struct sql_range body = {object->body, object->sql.count};
    while (body.end > body.first && sql_is(&object->sql, body.end - 1, ";"))
        body.end--;
    return body;
}

static bool same_object(struct object_syntax *a, struct object_syntax *b, enum object_kind kind,
                        bool across, struct buffer *difference)
{
    if (!same_definer(a, b))
        return differs(difference, "definer");
    if (!same_meaning(&a->sql, prefix_of(a), &b->sql, prefix_of(b), false))
        return differs(difference, "algorithm or SQL SECURITY");
    if (kind == OBJECT_VIEW)
        return same_view(a, b, across, difference);
    bool same = kind == OBJECT_TRIGGER ? same_trigger_header(a, b, across, difference)
                : kind == OBJECT_EVENT ? same_event_header(a, b, difference)
                                       : same_routine_header(a, b, across, difference);
    return same
           && (same_source(&a->sql, body_of(a), &b->sql, body_of(b))
               || differs(difference, "body"));
}

bool definition_compare_objects(const struct object *expected, const struct object *found,
                                enum comparison comparison, struct buffer *difference)
{
    bool across = comparison == COMPARE_ACROSS_SERVERS;
    if (expected->kind != found->kind)
        return differs(difference, "kind");
    if (!same_session(expected, found, across, difference))
        return false;
    if (text_equal(expected->definition, found->definition))
        return true;
    struct arena scratch = {0};
    struct object_syntax a, b;
    bool readable = object_text_read(&a, expected, &scratch);
    readable &= object_text_read(&b, found, &scratch);
    bool same = readable ? same_object(&a, &b, expected->kind, across, difference)
                         : same_meaning(&a.sql, a.sql.text, &b.sql, b.sql.text, false)
                               || differs(difference, "definition");
    sql_statement_free(&a.sql);
    sql_statement_free(&b.sql);
    arena_free(&scratch);
    return same;
}
