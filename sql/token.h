/* The one SQL tokenizer. It allocates nothing: tokens are views of the text that it was given. */
#ifndef SQL_TOKEN_H
#define SQL_TOKEN_H

#include "base/buffer.h"

/* Character sets in which the second byte of a character can be a backslash or a backtick. */
enum sql_multibyte {
    SQL_MULTIBYTE_SAFE,
    SQL_MULTIBYTE_GBK, /* and gb18030 */
    SQL_MULTIBYTE_BIG5,
    SQL_MULTIBYTE_SJIS, /* and cp932 */
};

/* What decides where a token ends. {0} is an empty sql_mode with UTF-8. */
struct sql_dialect {
    bool ansi_quotes;
    bool no_backslash_escapes;
    bool bracket_names; /* [name], under MariaDB's MSSQL mode */
    enum sql_multibyte multibyte;
};

/* Either may be NULL. */
struct sql_dialect sql_dialect_of(const char *sql_mode, const char *charset);
/* Takes the next mode off a comma-separated list; false when there is none left. */
bool sql_mode_next(struct text *list, struct text *mode);

enum sql_token_kind {
    SQL_END,
    SQL_WORD,          /* a keyword or a bare name; '$' is a letter, so END$$ is one word */
    SQL_NAME,          /* a quoted name */
    SQL_STRING,        /* without its introducer, which is a word */
    SQL_NUMBER,        /* without a sign */
    SQL_BINARY,        /* 0xFF, x'FF', 0b1, b'1' */
    SQL_VARIABLE,      /* @a, @'a', @@session.a, and the @host of an account */
    SQL_SYMBOL,        /* any other single byte */
    SQL_COMMENT,       /* one that runs to the end of its line does not include the line break */
    SQL_VERSION_OPEN,  /* the start of an executable comment, with its version; tokens follow */
    SQL_VERSION_CLOSE, /* its end */
    /* The text ends inside a string, a quoted name or a block comment, which this token holds from
     * its start; or inside an executable comment, and then it is empty. */
    SQL_UNTERMINATED,
};

struct sql_token {
    enum sql_token_kind kind;
    struct text text;
};

/* Plain data: a copy is a bookmark. To read input in pieces, go back to the bookmark before any
 * token that ends within two bytes of a piece's end, and point `at` and `end` at the longer text.
 * The dialect may change between tokens. */
struct sql_lexer {
    const char *at, *end;
    struct sql_dialect dialect;
    bool in_version;
    bool after_name, after_dot; /* in `t`.1a neither the dot nor the digit starts a number */
};

struct sql_lexer sql_lexer_start(struct text text, struct sql_dialect dialect);
/* Skips white space. After the last token it gives SQL_END for ever. */
struct sql_token sql_lexer_next(struct sql_lexer *lexer);

/* Whether the byte can be part of a word. */
bool sql_is_letter(char byte);
/* Whether it reads the same in every client character set. */
bool sql_is_ascii(struct text text);
/* Whether it is this keyword, in any case, or this symbol. */
bool sql_token_is(struct sql_token token, const char *word);
/* Adds what the token stands for: a name or string without quotes and escapes, a variable without
 * its first '@', anything else as it is. */
void sql_token_value(struct sql_token token, struct sql_dialect dialect, struct buffer *value);

/* Which servers run the content of an executable comment. */
struct sql_version {
    unsigned number; /* 80016, or 0 if none is given */
    bool mariadb_only;
};

/* `comment` starts where an SQL_VERSION_OPEN does. */
struct sql_version sql_version_of(struct text comment);

#endif
