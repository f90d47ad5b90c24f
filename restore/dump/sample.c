#include "restore/dump/sample.h"

static struct text rows_of(const struct dump_statement *insert)
{
    return (struct text){insert->text.data + insert->constants_at,
                         insert->text.size - insert->constants_at};
}

void dump_sample_shape(const struct dump_statement *insert, struct buffer *sql)
{
    buffer_add_text(sql, buffer_text(&insert->heeded));
    buffer_add_string(sql, " (");
    struct sql_lexer lexer = sql_lexer_start(rows_of(insert), insert->sql.dialect);
    const char *value = "";
    for (struct sql_token token;
         (token = sql_lexer_next(&lexer)).kind != SQL_END && !sql_token_is(token, ")");)
        if (sql_token_is(token, ","))
            buffer_format(sql, "%s, ", value);
        else if (!sql_token_is(token, "(") && token.kind != SQL_COMMENT)
            value = sql_token_is(token, "DEFAULT") ? "DEFAULT" : "NULL";
    buffer_format(sql, "%s)", value);
}

void dump_sample_odd_row(const struct dump_statement *insert, struct buffer *sql)
{
    if (text_is_utf8(rows_of(insert)))
        return;
    struct sql_lexer lexer = sql_lexer_start(rows_of(insert), insert->sql.dialect);
    const char *row = lexer.at;
    bool odd = false, introduced = false;
    for (struct sql_token token; (token = sql_lexer_next(&lexer)).kind != SQL_END;) {
        row = sql_token_is(token, "(") ? token.text.data : row;
        odd |= token.kind == SQL_STRING && !introduced && !text_is_utf8(token.text);
        introduced = token.kind == SQL_WORD;
        if (odd && sql_token_is(token, ")")) {
            buffer_add_text(sql, buffer_text(&insert->heeded));
            buffer_add(sql, row, (size_t)(lexer.at - row));
            return;
        }
    }
}
