/* The tokenizer: where tokens end in each dialect, what they stand for, and edits around them. */
#include "sql/statement.h"
#include "tests/harness/scope.h"

/* A letter for each token's kind, then its text. */
static const char *tokens_of(const char *sql, const char *sql_mode, const char *charset)
{
    static const char letters[] = {
        [SQL_WORD] = 'w',          [SQL_NAME] = 'n',        [SQL_STRING] = 's',
        [SQL_NUMBER] = 'd',        [SQL_BINARY] = 'b',      [SQL_VARIABLE] = 'v',
        [SQL_SYMBOL] = 'p',        [SQL_COMMENT] = 'c',     [SQL_VERSION_OPEN] = 'o',
        [SQL_VERSION_CLOSE] = 'x', [SQL_UNTERMINATED] = 'U'};
    struct sql_lexer lexer = sql_lexer_start(text_of(sql), sql_dialect_of(sql_mode, charset));
    struct buffer all = {0};
    for (struct sql_token token; (token = sql_lexer_next(&lexer)).kind != SQL_END;)
        buffer_format(&all, "%c<%.*s>", letters[token.kind], TEXT_ARGUMENT(token.text));
    return scoped_take(&all);
}

#define assert_tokens(sql, tokens) assert_string_equal(tokens_of(sql, NULL, NULL), tokens)

static void quotes_hide_what_they_hold(void **state)
{
    (void)state;
    assert_tokens("'a''b' 'c\\'d' `e``f` \"g;\"", "s<'a''b'>s<'c\\'d'>n<`e``f`>s<\"g;\">");
    assert_tokens("'/* x' `-- y\\`", "s<'/* x'>n<`-- y\\`>");
    assert_tokens("`u`@`h` @'a b' @@session.x", "n<`u`>v<@`h`>v<@'a b'>v<@@session.x>");
}

static void numbers_and_words_are_told_apart(void **state)
{
    (void)state;
    assert_tokens("-1.5e-3 .5 1a 0xFF x'ff' b'1' 0xZ",
                  "p<->d<1.5e-3>d<.5>w<1a>b<0xFF>b<x'ff'>b<b'1'>w<0xZ>");
    assert_tokens("`t`.1a END$$", "n<`t`>p<.>w<1a>w<END$$>");
}

static void comments_end_where_a_server_ends_them(void **state)
{
    (void)state;
    assert_tokens("a -- b'\n1--1 # c\n/* ' */", "w<a>c<-- b'>d<1>p<->p<->d<1>c<# c>c</* ' */>");
    assert_tokens("/*!50708 '*/' */", "o</*!50708>s<'*/'>x<*/>");
    struct sql_version version = sql_version_of(text_of("/*M!100201 a */"));
    assert_true(version.mariadb_only);
    assert_int_equal(version.number, 100201);
}

static void an_open_end_is_reported(void **state)
{
    (void)state;
    assert_tokens("a 'b\\'", "w<a>U<'b\\'>");
    assert_tokens("/* a", "U</* a>");
    assert_tokens("/*! a", "o</*!>w<a>U<>");
}

static void the_dialect_moves_the_ends(void **state)
{
    (void)state;
    assert_string_equal(tokens_of("\"a\"", "ANSI_QUOTES", NULL), "n<\"a\">");
    assert_string_equal(tokens_of("'a\\' b", "NO_BACKSLASH_ESCAPES", NULL), "s<'a\\'>w<b>");
    assert_string_equal(tokens_of("'\x95\\' b", NULL, "sjis"), "s<'\x95\\'>w<b>");
    assert_string_equal(tokens_of("'\x95\\' b", NULL, "latin1"), "U<'\x95\\' b>");
}

static void edits_leave_the_rest_alone(void **state)
{
    (void)state;
    struct sql_statement sql;
    sql_statement_read(&sql, text_of("f(ON, 'ON')  /* ON */ on `a``b` 'x\\n''y'"),
                       (struct sql_dialect){0});
    size_t at = sql_find_after(&sql, (struct sql_range){0, sql.count}, "ON");
    assert_string_equal(sql_value(&sql, at).data, "a`b");
    assert_string_equal(sql_value(&sql, at + 1).data, "x\n'y");
    sql_replace_name(&sql, sql_one(at), "d", "e`");
    assert_string_equal(sql_apply_edits(&sql, &sql.arena).data,
                        "f(ON, 'ON')  /* ON */ on `d`.`e``` 'x\\n''y'");
    sql_statement_free(&sql);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(quotes_hide_what_they_hold),
        SCOPED_TEST(numbers_and_words_are_told_apart),
        SCOPED_TEST(comments_end_where_a_server_ends_them),
        SCOPED_TEST(an_open_end_is_reported),
        SCOPED_TEST(the_dialect_moves_the_ends),
        SCOPED_TEST(edits_leave_the_rest_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
