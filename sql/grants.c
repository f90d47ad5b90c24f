#include "sql/grants.h"

#include <stdlib.h>

#include "sql/token.h"

/* MariaDB judges these apart, and lists their grants apart. Nested roles count as one. */
enum grantee {
    GRANTEE_ACCOUNT,
    GRANTEE_ROLES,
    GRANTEE_PUBLIC
};

struct grant {
    const char *privilege;
    const char *database, *table; /* NULL for a star */
    enum grantee grantee;
    bool revoked;
};

static const char *read_level(struct sql_lexer *lexer, struct arena *arena)
{
    struct sql_token token = sql_lexer_next(lexer);
    if (sql_token_is(token, "*"))
        return NULL;
    struct buffer name = {0};
    sql_token_value(token, lexer->dialect, &name);
    const char *copy = arena_string(arena, buffer_string(&name));
    buffer_free(&name);
    return copy;
}

/* Reads up to ON; false if the statement has none. */
static bool read_privileges(struct sql_lexer *lexer, struct strings *privileges)
{
    struct buffer words = {0};
    struct sql_token token;
    size_t depth = 0;
    do {
        token = sql_lexer_next(lexer);
        depth += sql_token_is(token, "(");
        if (!depth && (sql_token_is(token, ",") || sql_token_is(token, "ON"))) {
            strings_add(privileges, buffer_string(&words));
            buffer_clear(&words);
        } else { /* a column list stays in the name, which then matches nothing */
            buffer_separate(&words, " ");
            buffer_add_text(&words, token.text);
        }
        depth -= depth && sql_token_is(token, ")");
    } while (token.kind != SQL_END && !sql_token_is(token, "ON"));
    buffer_free(&words);
    return token.kind != SQL_END;
}

static enum grantee read_grantee(struct sql_lexer *lexer)
{
    sql_lexer_next(lexer); /* TO */
    if (sql_token_is(sql_lexer_next(lexer), "PUBLIC"))
        return GRANTEE_PUBLIC;
    return sql_lexer_next(lexer).kind == SQL_VARIABLE ? GRANTEE_ACCOUNT : GRANTEE_ROLES;
}

void grants_add(struct grants *grants, struct text statement)
{
    struct sql_lexer lexer = sql_lexer_start(statement, (struct sql_dialect){0});
    struct strings privileges = {0};
    struct grant grant = {.revoked = sql_token_is(sql_lexer_next(&lexer), "REVOKE")};
    if (read_privileges(&lexer, &privileges)) {
        grant.database = read_level(&lexer, &grants->arena);
        bool on_tables = sql_token_is(sql_lexer_next(&lexer), ".");
        grant.table = read_level(&lexer, &grants->arena);
        grant.grantee = read_grantee(&lexer);
        for (size_t i = 0; on_tables && i < privileges.count; i++) {
            grant.privilege = arena_string(&grants->arena, privileges.items[i]);
            *ARRAY_ADD(grants->items, grants->count) = grant;
        }
    }
    strings_free(&privileges);
}

/* A grant on a database names it by a LIKE pattern. */
static bool is_like(const char *pattern, const char *name)
{
    if (*pattern == '%')
        return is_like(pattern + 1, name) || (*name && is_like(pattern, name + 1));
    if (!*pattern || !*name)
        return *pattern == *name;
    if (*pattern == '\\' && pattern[1])
        return pattern[1] == *name && is_like(pattern + 2, name + 1);
    return (*pattern == '_' || *pattern == *name) && is_like(pattern + 1, name + 1);
}

static bool covers(const struct grants *grants, const struct grant *grant, const char *database,
                   const char *table)
{
    if (!grant->database || !database)
        return !grant->database;
    if (grant->table)
        return string_equal(grant->database, database) && string_equal(grant->table, table);
    return string_equal(grant->database, database)
           || (!grant->revoked && !grants->no_wildcards && is_like(grant->database, database));
}

static bool names_privilege(const struct grant *grant, const char *privilege)
{
    return text_is_one_of(text_of(grant->privilege), WORDS(privilege, "ALL PRIVILEGES"));
}

static bool is_database_grant(const struct grant *grant)
{
    return grant->database && !grant->table && !grant->revoked;
}

/* Of a pattern: its plain characters, and how many come before its first wildcard. */
struct precision {
    size_t plain, prefix;
};

static struct precision precision_of(const char *pattern)
{
    struct precision precision = {0, SIZE_MAX};
    for (const char *at = pattern; *at; at++) {
        if (*at == '%' || *at == '_') {
            precision.prefix = MIN_OF(precision.prefix, precision.plain);
        } else {
            at += *at == '\\' && at[1];
            precision.plain++;
        }
    }
    return precision;
}

/* Whether every server prefers one matching pattern to another. MySQL goes by the prefix, and
 * MariaDB by the plain characters. */
static bool outranks(const char *pattern, const char *other)
{
    struct precision a = precision_of(pattern), b = precision_of(other);
    return a.prefix > b.prefix && (a.prefix == SIZE_MAX || a.plain > b.plain);
}

static bool is_rival(const struct grants *grants, const struct grant *rival, enum grantee grantee,
                     const char *database)
{
    return is_database_grant(rival) && rival->grantee == grantee
           && covers(grants, rival, database, NULL);
}

/* Grants on databases do not add up: of a grantee's patterns that match, the server heeds only one.
 * Gives one that it may heed and that lacks the privilege, or NULL. */
static const char *find_shadow(const struct grants *grants, enum grantee grantee,
                               const char *privilege, const char *database)
{
    for (size_t i = 0; i < grants->count; i++) {
        const struct grant *rival = &grants->items[i];
        bool harmless = !is_rival(grants, rival, grantee, database);
        for (size_t j = 0; !harmless && j < grants->count; j++) {
            const struct grant *other = &grants->items[j];
            harmless = is_rival(grants, other, grantee, database)
                       && (string_equal(other->database, rival->database)
                               ? names_privilege(other, privilege)
                               : outranks(other->database, rival->database));
        }
        if (!harmless)
            return rival->database;
    }
    return NULL;
}

bool grants_allow(const struct grants *grants, const char *privilege, const char *database,
                  const char *table)
{
    bool allowed = false, revoked = false;
    for (size_t i = 0; i < grants->count; i++) {
        const struct grant *grant = &grants->items[i];
        if (!names_privilege(grant, privilege) || !covers(grants, grant, database, table))
            continue;
        if (grant->table)
            return true;
        if (!is_database_grant(grant) || !find_shadow(grants, grant->grantee, privilege, database))
            *(grant->revoked ? &revoked : &allowed) = true;
    }
    return allowed && !revoked;
}

const char *grants_place_for(const struct grants *grants, const char *privilege,
                             const char *database)
{
    const char *shadow = find_shadow(grants, GRANTEE_ACCOUNT, privilege, database);
    return shadow ? shadow : database;
}

void grants_list_revoked(const struct grants *grants, const char *privilege,
                         struct strings *databases)
{
    for (size_t i = 0; i < grants->count; i++) {
        const struct grant *grant = &grants->items[i];
        if (grant->revoked && grant->database && names_privilege(grant, privilege))
            strings_add(databases, grant->database);
    }
}

void grants_free(struct grants *grants)
{
    free(grants->items);
    arena_free(&grants->arena);
    *grants = (struct grants){0};
}
