#include "formats/binlog/statement.h"

/* Reads only as many tokens as it needs: a statement may have millions. */
struct words {
    struct sql_lexer lexer;
    struct sql_token token;
    size_t at;
};

static void advance(struct words *words)
{
    do
        words->token = sql_lexer_next(&words->lexer);
    while (words->token.kind == SQL_COMMENT || words->token.kind == SQL_VERSION_OPEN
           || words->token.kind == SQL_VERSION_CLOSE);
    words->at++;
}

static bool is_any(const struct words *words, const char *const *list)
{
    return words->token.kind == SQL_WORD && text_is_one_of(words->token.text, list);
}

static bool accept(struct words *words, const char *word)
{
    bool found = sql_token_is(words->token, word);
    if (found)
        advance(words);
    return found;
}

static void skip_modifiers(struct words *words, struct statement_head *head)
{
    for (;;) {
        head->temporary = head->temporary || sql_token_is(words->token, "TEMPORARY");
        if (accept(words, "DEFINER") && accept(words, "=")) {
            head->has_definer = true;
            advance(words);
            while (words->token.kind == SQL_VARIABLE || sql_token_is(words->token, "(")
                   || sql_token_is(words->token, ")"))
                advance(words);
        } else if (sql_token_is(words->token, "=")
                   || is_any(words, WORDS("OR", "REPLACE", "TEMPORARY", "ALGORITHM", "UNDEFINED",
                                          "MERGE", "TEMPTABLE", "SQL", "SECURITY", "INVOKER",
                                          "ONLINE", "OFFLINE", "IGNORE", "UNIQUE", "FULLTEXT",
                                          "SPATIAL", "VECTOR", "AGGREGATE"))) {
            advance(words);
        } else {
            return;
        }
    }
}

static void read_noun(struct words *words, struct statement_head *head)
{
    static const struct {
        const char *word;
        enum statement_noun noun;
    } nouns[] = {
        {"DATABASE", NOUN_DATABASE},   {"SCHEMA", NOUN_DATABASE},   {"TABLE", NOUN_TABLE},
        {"TABLES", NOUN_TABLE},        {"SEQUENCE", NOUN_TABLE},    {"INDEX", NOUN_INDEX},
        {"VIEW", NOUN_VIEW},           {"TRIGGER", NOUN_TRIGGER},   {"EVENT", NOUN_EVENT},
        {"PROCEDURE", NOUN_PROCEDURE}, {"FUNCTION", NOUN_FUNCTION}, {"PACKAGE", NOUN_PACKAGE},
    };
    if (head->verb == VERB_TRUNCATE) {
        accept(words, "TABLE");
        head->noun = NOUN_TABLE;
        return;
    }
    skip_modifiers(words, head);
    if (is_any(words, WORDS("USER", "ROLE"))) {
        head->verb = VERB_ACCOUNT;
        return;
    }
    if (is_any(words, WORDS("SERVER", "INSTANCE", "RESOURCE", "UNDO"))) {
        head->verb = VERB_SERVER;
        return;
    }
    for (size_t i = 0; !head->noun && i < COUNT_OF(nouns); i++)
        if (accept(words, nouns[i].word))
            head->noun = nouns[i].noun;
    if (!head->noun)
        head->verb = VERB_UNKNOWN;
    if (head->noun == NOUN_PACKAGE && accept(words, "BODY"))
        head->noun = NOUN_PACKAGE_BODY;
    if (accept(words, "IF")) {
        accept(words, "NOT");
        accept(words, "EXISTS");
    }
}

static enum statement_verb read_verb(struct words *words)
{
    static const struct {
        const char *word;
        enum statement_verb verb;
    } verbs[] = {
        {"INSERT", VERB_CHANGE},      {"UPDATE", VERB_CHANGE},     {"DELETE", VERB_CHANGE},
        {"REPLACE", VERB_CHANGE},     {"SELECT", VERB_CHANGE},     {"DO", VERB_CHANGE},
        {"WITH", VERB_CHANGE},        {"CREATE", VERB_CREATE},     {"ALTER", VERB_ALTER},
        {"DROP", VERB_DROP},          {"RENAME", VERB_RENAME},     {"TRUNCATE", VERB_TRUNCATE},
        {"GRANT", VERB_ACCOUNT},      {"REVOKE", VERB_ACCOUNT},    {"FLUSH", VERB_UPKEEP},
        {"OPTIMIZE", VERB_UPKEEP},    {"REPAIR", VERB_UPKEEP},     {"SAVEPOINT", VERB_SAVEPOINT},
        {"ROLLBACK", VERB_SAVEPOINT}, {"RELEASE", VERB_SAVEPOINT},
    };
    if (accept(words, "SET"))
        return is_any(words, WORDS("PASSWORD", "DEFAULT")) ? VERB_ACCOUNT : VERB_UNKNOWN;
    /* MariaDB's ANALYZE UPDATE does update. */
    if (accept(words, "ANALYZE"))
        return is_any(words, WORDS("INSERT", "UPDATE", "DELETE", "REPLACE", "SELECT", "FORMAT"))
                   ? VERB_CHANGE
                   : VERB_UPKEEP;
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        if (accept(words, verbs[i].word))
            return verbs[i].verb;
    return VERB_UNKNOWN;
}

struct statement_head statement_head_of(struct text sql, struct sql_dialect dialect)
{
    struct words words = {.lexer = sql_lexer_start(sql, dialect), .at = SIZE_MAX};
    advance(&words);
    for (struct words ahead = words; accept(&ahead, "SET") && accept(&ahead, "STATEMENT");) {
        while (ahead.token.kind != SQL_END && !accept(&ahead, "FOR"))
            advance(&ahead);
        words = ahead;
    }
    struct statement_head head = {.start = words.at};
    head.verb = read_verb(&words);
    if (head.verb >= VERB_CREATE)
        read_noun(&words, &head);
    head.name = words.at;
    return head;
}
