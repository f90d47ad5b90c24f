#include "formats/dump/block.h"

enum {
    MOST_BEFORE_NOUN = 16
};

static struct sql_token next_token(struct sql_lexer *lexer)
{
    struct sql_token token;
    do
        token = sql_lexer_next(lexer);
    while (token.kind == SQL_COMMENT || token.kind == SQL_VERSION_OPEN
           || token.kind == SQL_VERSION_CLOSE);
    return token;
}

static bool is_word(struct sql_token token, const char *const *words)
{
    return token.kind == SQL_WORD && text_is_one_of(token.text, words);
}

enum start {
    START_UNKNOWN,
    START_SIMPLE,
    START_PROGRAM, /* the definition of one, which cannot stand inside another */
};

static enum start start_of(struct sql_lexer lexer)
{
    struct sql_token token = next_token(&lexer);
    if (!is_word(token, WORDS("CREATE", "ALTER")))
        return is_word(token,
                       WORDS("DROP", "INSERT", "REPLACE", "UPDATE", "DELETE", "TRUNCATE", "RENAME",
                             "USE", "SET", "SELECT", "WITH", "DO", "CALL", "SHOW", "LOCK", "UNLOCK",
                             "START", "COMMIT", "ROLLBACK", "GRANT", "REVOKE", "FLUSH", "ANALYZE",
                             "OPTIMIZE", "PREPARE", "EXECUTE", "DEALLOCATE", "LOAD"))
                   ? START_SIMPLE
                   : START_UNKNOWN;
    for (int i = 0; i < MOST_BEFORE_NOUN; i++) {
        token = next_token(&lexer);
        if (is_word(token, WORDS("PROCEDURE", "FUNCTION", "TRIGGER", "EVENT", "PACKAGE")))
            return START_PROGRAM;
        struct sql_lexer after = lexer; /* a definer's name is followed by its host */
        if (is_word(token, WORDS("TABLE", "VIEW", "INDEX", "DATABASE", "SCHEMA", "SEQUENCE", "USER",
                                 "ROLE"))
            && next_token(&after).kind != SQL_VARIABLE)
            return START_SIMPLE;
    }
    return START_UNKNOWN;
}

bool dump_block_is_simple(struct text start, struct sql_dialect dialect)
{
    return start_of(sql_lexer_start(start, dialect)) == START_SIMPLE;
}

/* BEGIN is not reserved. */
static bool is_column(struct sql_lexer after)
{
    struct sql_token next = next_token(&after);
    return is_word(next, WORDS("FROM", "AS", "INTO", "IS", "AND", "OR"))
           || (next.kind == SQL_SYMBOL && !sql_token_is(next, "(") && !sql_token_is(next, "<"));
}

/* Only BEGIN and CASE are counted, since IF and REPEAT are functions too. So a semicolon outside
 * them is the end unless a later END shows that something else was still open. */
size_t dump_block_first_end(struct text block, struct sql_dialect dialect)
{
    struct sql_lexer lexer = sql_lexer_start(block, dialect);
    size_t depth = 0, end = 0;
    for (struct sql_token token;
         (token = next_token(&lexer)).kind != SQL_END && token.kind != SQL_UNTERMINATED;) {
        if (sql_token_is(token, "CASE") || (sql_token_is(token, "BEGIN") && !is_column(lexer))) {
            depth++;
        } else if (sql_token_is(token, "END")) {
            struct sql_lexer after = lexer;
            struct sql_token closed = next_token(&after);
            end = depth ? end : 0;
            depth -= depth && !is_word(closed, WORDS("IF", "LOOP", "WHILE", "REPEAT", "FOR"));
            lexer = sql_token_is(closed, "CASE") ? after : lexer;
        } else if (!depth && !lexer.in_version && sql_token_is(token, ";")) {
            enum start next = start_of(lexer);
            if (!end && next != START_UNKNOWN)
                end = (size_t)(token.text.data - block.data);
            if (next == START_PROGRAM)
                break;
        }
    }
    return end;
}
