/* The SQL tokenizer in each dialect, which the first byte picks, and the statement reader on it. */
#include <ctype.h>

#include "sql/reference.h"
#include "tests/fuzz/fuzz.h"

/* Tokens come in order, lie inside the text, and leave out nothing but white space. */
static void check_tokens(struct text text, struct sql_dialect dialect)
{
    struct sql_lexer lexer = sql_lexer_start(text, dialect);
    struct buffer value = {0};
    const char *done = text.data, *end = text.data + text.size;
    size_t count = 0;
    for (struct sql_token token; (token = sql_lexer_next(&lexer)).kind != SQL_END;) {
        REQUIRE(++count <= text.size + 1);
        REQUIRE(token.text.data >= done && token.text.data + token.text.size <= end);
        for (; done < token.text.data; done++)
            REQUIRE(isspace((unsigned char)*done));
        done += token.text.size;
        buffer_clear(&value);
        sql_token_value(token, dialect, &value);
        REQUIRE(value.size <= token.text.size);
        if (token.kind == SQL_VERSION_OPEN)
            sql_version_of(token.text);
    }
    for (; done < end; done++)
        REQUIRE(isspace((unsigned char)*done));
    REQUIRE(sql_lexer_next(&lexer).kind == SQL_END);
    buffer_free(&value);
}

static void check_statement(struct text text, struct sql_dialect dialect)
{
    struct sql_statement sql;
    struct arena arena = {0};
    sql_statement_read(&sql, text, dialect);
    struct sql_references references = sql_references_find(&sql, 0, text.size % 2);
    for (size_t i = 0; i < references.count; i++) {
        size_t table = references.items[i].table;
        REQUIRE(table == SQL_NOWHERE || table < references.count);
    }
    for (size_t at = 0; at < sql.count; at++)
        REQUIRE(sql_next(&sql, at) > at);
    REQUIRE(text_equal(sql_apply_edits(&sql, &arena), text));
    free(references.items);
    sql_statement_free(&sql);
    arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    struct sql_dialect dialect = {.ansi_quotes = data[0] & 1,
                                  .no_backslash_escapes = data[0] & 2,
                                  .bracket_names = data[0] & 4,
                                  .multibyte = (enum sql_multibyte)(data[0] >> 3 & 3)};
    struct text text = {(const char *)data + 1, size - 1};
    check_tokens(text, dialect);
    check_statement(text, dialect);
    return 0;
}
