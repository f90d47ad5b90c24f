#include "schema/rewrite_plan.h"

#include <string.h>

#include "base/quote.h"
#include "sql/collation.h"
#include "sql/name.h"

struct cursor {
    const char *at;
    struct arena *arena;
};

static bool accept_symbol(struct cursor *cursor, char symbol)
{
    if (*cursor->at != symbol)
        return false;
    cursor->at++;
    return true;
}

/* A name in one of the quotes, or else all up to one of the `stops`. NULL if it is not closed. */
static const char *read_name(struct cursor *cursor, const char *quotes, const char *stops)
{
    struct sql_dialect dialect = {.no_backslash_escapes = true};
    struct sql_token token = {SQL_WORD, {cursor->at, strcspn(cursor->at, stops)}};
    if (*cursor->at && strchr(quotes, *cursor->at)) {
        struct sql_lexer lexer = sql_lexer_start(text_of(cursor->at), dialect);
        token = sql_lexer_next(&lexer);
    }
    cursor->at += token.text.size;
    if (token.kind == SQL_UNTERMINATED || !token.text.size)
        return NULL;
    struct buffer name = {0};
    sql_token_value(token, dialect, &name);
    const char *copy = arena_string(cursor->arena, buffer_string(&name));
    buffer_free(&name);
    return copy;
}

static bool read_place(struct cursor *cursor, struct place *place)
{
    place->database = read_name(cursor, "`", ".=");
    if (!sql_name_is_valid(place->database))
        return false;
    return !accept_symbol(cursor, '.')
           || sql_name_is_valid(place->name = read_name(cursor, "`", ".="));
}

static bool read_rename(struct rewrite_plan *plan, const char *text, struct error *error)
{
    struct cursor cursor = {text, &plan->catalog->arena};
    struct rename_rule rule = {.text = text};
    if (!read_place(&cursor, &rule.from) || !accept_symbol(&cursor, '=')
        || !read_place(&cursor, &rule.to) || *cursor.at || (rule.to.name && !rule.from.name)) {
        error_write(error, ERROR_USAGE, "cannot read --rename %s", text);
        return error_hint(error,
                          "write DB=NEW, DB.TABLE=NEW or DB.TABLE=NEW_DB.NEW; a name has 1 to "
                          "64 characters, in backticks if it holds '.' or '='");
    }
    if (rule.from.name && !rule.to.name)
        rule.to = (struct place){NULL, rule.to.database};
    for (size_t i = 0; i < plan->rename_count; i++)
        if (place_equal(plan->renames[i].from, rule.from))
            return error_set(error, ERROR_USAGE,
                             "--rename %s and --rename %s rename the same thing",
                             plan->renames[i].text, text);
    plan->renames[plan->rename_count++] = rule;
    return true;
}

static bool read_account(struct cursor *cursor, const char **user, const char **host)
{
    *user = read_name(cursor, "`'\"", "@=");
    *host = *user && accept_symbol(cursor, '@') ? read_name(cursor, "`'\"", "@=") : NULL;
    return *host != NULL;
}

static bool parse_definer(struct cursor *cursor, struct definer_rule *rule)
{
    if (string_equal(cursor->at, "keep") || string_equal(cursor->at, "strip")) {
        rule->clause = string_equal(cursor->at, "strip") ? "" : NULL;
        return true;
    }
    const char *user, *host;
    if (!read_account(cursor, &user, &host))
        return false;
    if (accept_symbol(cursor, '=')) {
        rule->user = user;
        rule->host = host;
        if (!read_account(cursor, &user, &host))
            return false;
    }
    struct buffer clause = {0};
    quote_format(&clause, "DEFINER=%N@%N", user, host);
    rule->clause = arena_string(cursor->arena, buffer_string(&clause));
    buffer_free(&clause);
    return !*cursor->at;
}

static bool read_definer(struct rewrite_plan *plan, const char *text, struct error *error)
{
    struct cursor cursor = {text, &plan->catalog->arena};
    struct definer_rule rule = {.text = text};
    if (!parse_definer(&cursor, &rule)) {
        error_write(error, ERROR_USAGE, "cannot read --definer %s", text);
        return error_hint(error, "write keep, strip, USER@HOST or OLD_USER@HOST=NEW_USER@HOST");
    }
    for (size_t i = 0; i < plan->definer_count; i++)
        if (string_equal(plan->definers[i].user, rule.user)
            && string_equal(plan->definers[i].host, rule.host))
            return error_set(error, ERROR_USAGE,
                             "--definer %s and --definer %s apply to the same definers",
                             plan->definers[i].text, text);
    plan->definers[plan->definer_count++] = rule;
    return true;
}

static const char *read_collation_name(struct cursor *cursor)
{
    size_t size =
        strspn(cursor->at, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
    cursor->at += size;
    return size ? arena_copy(cursor->arena, cursor->at - size, size) : NULL;
}

static bool read_collation(struct rewrite_plan *plan, const char *text, struct error *error)
{
    struct arena *arena = &plan->catalog->arena;
    struct cursor cursor = {text, arena};
    struct collation_rule rule = {.text = text, .from = read_collation_name(&cursor)};
    rule.to = accept_symbol(&cursor, '=') ? read_collation_name(&cursor) : NULL;
    if (!rule.from || !rule.to || *cursor.at) {
        error_write(error, ERROR_USAGE, "cannot read --map-collation %s", text);
        return error_hint(error, "write OLD=NEW, such as utf8mb4_0900_ai_ci=utf8mb4_unicode_ci");
    }
    if (!collation_equal(collation_charset(rule.from, arena), collation_charset(rule.to, arena))) {
        error_write(error, ERROR_USAGE, "--map-collation %s would change the character set", text);
        return error_hint(error, "text is restored byte for byte; convert the tables afterwards");
    }
    for (size_t i = 0; i < plan->collation_count; i++)
        if (collation_equal(plan->collations[i].from, rule.from))
            return error_set(error, ERROR_USAGE, "--map-collation maps %s twice", rule.from);
    plan->collations[plan->collation_count++] = rule;
    return true;
}

bool rewrite_plan_read(struct rewrite_plan *plan, const struct rewrite_rules *rules,
                       struct error *error)
{
    struct arena *arena = &plan->catalog->arena;
    plan->renames = arena_new(arena, rules->renames.count, sizeof *plan->renames);
    plan->definers = arena_new(arena, rules->definers.count, sizeof *plan->definers);
    plan->collations = arena_new(arena, rules->collations.count, sizeof *plan->collations);
    bool ok = true;
    for (size_t i = 0; ok && i < rules->renames.count; i++)
        ok = read_rename(plan, rules->renames.items[i], error);
    for (size_t i = 0; ok && i < rules->definers.count; i++)
        ok = read_definer(plan, rules->definers.items[i], error);
    for (size_t i = 0; ok && i < rules->collations.count; i++)
        ok = read_collation(plan, rules->collations.items[i], error);
    return ok;
}

bool place_equal(struct place a, struct place b)
{
    return string_equal(a.database, b.database) && string_equal(a.name, b.name);
}

bool rewrite_plan_restores(const struct rewrite_plan *plan, struct place place)
{
    const struct catalog *catalog = plan->catalog;
    if (!place.name)
        return catalog_find_database(catalog, place.database) != NULL;
    for (size_t i = 0; i < catalog->table_count; i++)
        if (place_equal(place,
                        (struct place){catalog->tables[i].database, catalog->tables[i].name}))
            return true;
    return catalog_find_object(catalog, OBJECT_VIEW, place.database, place.name) != NULL;
}

const char *rewrite_plan_database(const struct rewrite_plan *plan, const char *database)
{
    for (size_t i = 0; i < plan->rename_count; i++)
        if (place_equal(plan->renames[i].from, (struct place){database, NULL}))
            return plan->renames[i].to.database;
    return database;
}

struct place rewrite_plan_table(const struct rewrite_plan *plan, struct place table)
{
    struct place moved = {rewrite_plan_database(plan, table.database), table.name};
    for (size_t i = 0; i < plan->rename_count; i++) {
        const struct rename_rule *rule = &plan->renames[i];
        if (rule->from.name && place_equal(rule->from, table))
            return (struct place){rule->to.database ? rule->to.database : moved.database,
                                  rule->to.name};
    }
    return moved;
}

const char *rewrite_plan_dependent(const struct rewrite_plan *plan, struct place table,
                                   const char *name)
{
    struct place moved = rewrite_plan_table(plan, table);
    if (string_equal(moved.name, table.name))
        return name;
    /* A name that the server made from the table's follows it, as in RENAME TABLE. */
    const char *rest = string_starts_with(name, table.name) ? name + strlen(table.name) : "";
    if (string_starts_with(rest, "_ibfk_") || string_starts_with(rest, "_chk_"))
        return sql_name_join(&plan->catalog->arena, moved.name, rest + 1);
    return string_equal(moved.database, table.database)
               ? sql_name_join(&plan->catalog->arena, moved.name, name)
               : name;
}
