#include "sql/token.h"

#include <string.h>

bool sql_mode_next(struct text *list, struct text *mode)
{
    if (!list->size)
        return false;
    const char *comma = memchr(list->data, ',', list->size);
    *mode = (struct text){list->data, comma ? (size_t)(comma - list->data) : list->size};
    size_t taken = mode->size + (comma ? 1 : 0);
    *list = (struct text){list->data + taken, list->size - taken};
    return true;
}

struct sql_dialect sql_dialect_of(const char *sql_mode, const char *charset)
{
    struct sql_dialect dialect = {0};
    for (struct text list = text_of(sql_mode), mode; sql_mode_next(&list, &mode);) {
        dialect.ansi_quotes |= text_is_one_of(
            mode, WORDS("ANSI_QUOTES", "ANSI", "DB2", "MAXDB", "MSSQL", "ORACLE", "POSTGRESQL"));
        dialect.no_backslash_escapes |= text_is(mode, "NO_BACKSLASH_ESCAPES");
        dialect.bracket_names |= text_is(mode, "MSSQL");
    }
    if (text_is_one_of(text_of(charset), WORDS("gbk", "gb18030")))
        dialect.multibyte = SQL_MULTIBYTE_GBK;
    else if (text_is(text_of(charset), "big5"))
        dialect.multibyte = SQL_MULTIBYTE_BIG5;
    else if (text_is_one_of(text_of(charset), WORDS("sjis", "cp932")))
        dialect.multibyte = SQL_MULTIBYTE_SJIS;
    return dialect;
}

static bool within(char byte, unsigned low, unsigned high)
{
    return (unsigned char)byte >= low && (unsigned char)byte <= high;
}

static bool is_digit(char byte)
{
    return within(byte, '0', '9');
}

bool sql_is_letter(char byte)
{
    return within(byte, 'a', 'z') || within(byte, 'A', 'Z') || is_digit(byte) || byte == '_'
           || byte == '$' || within(byte, 0x80, 0xFF);
}

bool sql_is_ascii(struct text text)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] & 0x80)
            return false;
    return true;
}

/* The four-byte characters of gb18030 have digits in second place, so they need no care. */
static size_t character_size(enum sql_multibyte multibyte, const char *at, const char *end)
{
    if (multibyte == SQL_MULTIBYTE_SAFE || end - at < 2)
        return 1;
    bool lead, high_trail;
    if (multibyte == SQL_MULTIBYTE_GBK) {
        lead = within(at[0], 0x81, 0xFE);
        high_trail = within(at[1], 0x80, 0xFE);
    } else if (multibyte == SQL_MULTIBYTE_BIG5) {
        lead = within(at[0], 0xA1, 0xF9);
        high_trail = within(at[1], 0xA1, 0xFE);
    } else {
        lead = within(at[0], 0x81, 0x9F) || within(at[0], 0xE0, 0xFC);
        high_trail = within(at[1], 0x80, 0xFC);
    }
    return lead && (high_trail || within(at[1], 0x40, 0x7E)) ? 2 : 1;
}

/* The first quote from `at` on that no backslash escapes, or NULL. */
static const char *find_quote(const struct sql_lexer *lexer, const char *at, char quote,
                              bool escapes)
{
    const char *end = lexer->end;
    if (lexer->dialect.multibyte != SQL_MULTIBYTE_SAFE) {
        while (at < end && *at != quote)
            at += escapes && *at == '\\' && end - at > 1
                      ? 2
                      : character_size(lexer->dialect.multibyte, at, end);
        return at < end ? at : NULL;
    }
    for (const char *found; (found = memchr(at, quote, (size_t)(end - at))); at = found + 1) {
        const char *run = found;
        while (escapes && run > at && run[-1] == '\\')
            run--;
        if ((found - run) % 2 == 0)
            return found;
    }
    return NULL;
}

static char closing_quote(char opening)
{
    return (char)(opening == '[' ? ']' : opening);
}

static bool quotes_string(struct sql_dialect dialect, char quote)
{
    return quote == '\'' || (quote == '"' && !dialect.ansi_quotes);
}

static bool next_is(const struct sql_lexer *lexer, size_t ahead, char byte)
{
    return (size_t)(lexer->end - lexer->at) > ahead && lexer->at[ahead] == byte;
}

static enum sql_token_kind scan_quoted(struct sql_lexer *lexer, enum sql_token_kind kind)
{
    char quote = closing_quote(*lexer->at);
    bool escapes = quotes_string(lexer->dialect, quote) && !lexer->dialect.no_backslash_escapes;
    do {
        const char *found = find_quote(lexer, lexer->at + 1, quote, escapes);
        lexer->at = found ? found + 1 : lexer->end;
        if (!found)
            return SQL_UNTERMINATED;
    } while (kind != SQL_BINARY && next_is(lexer, 0, quote));
    return kind;
}

static enum sql_token_kind scan_word(struct sql_lexer *lexer)
{
    while (lexer->at < lexer->end && sql_is_letter(*lexer->at))
        lexer->at += character_size(lexer->dialect.multibyte, lexer->at, lexer->end);
    return SQL_WORD;
}

static const char *skip_digits(const char *at, const char *end)
{
    while (at < end && is_digit(*at))
        at++;
    return at;
}

static const char *skip_exponent(const char *at, const char *end)
{
    if (end - at < 2 || (*at != 'e' && *at != 'E'))
        return at;
    const char *digits = at + (at[1] == '+' || at[1] == '-' ? 2 : 1);
    const char *after = skip_digits(digits, end);
    return after > digits ? after : at;
}

static bool is_binary_number(const char *at, const char *end)
{
    if (end - at < 3 || at[0] != '0' || (at[1] != 'x' && at[1] != 'b'))
        return false;
    for (const char *digit = at + 2; digit < end; digit++) {
        bool hex = is_digit(*digit) || within(*digit, 'a', 'f') || within(*digit, 'A', 'F');
        if (at[1] == 'x' ? !hex : !within(*digit, '0', '1'))
            return false;
    }
    return true;
}

/* A name may start with digits. */
static enum sql_token_kind scan_number(struct sql_lexer *lexer)
{
    const char *start = lexer->at, *end = lexer->end;
    const char *whole = skip_digits(start, end);
    const char *at = whole < end && *whole == '.' ? skip_digits(whole + 1, end) : whole;
    lexer->at = skip_exponent(at, end);
    if (lexer->at > whole || whole == end || !sql_is_letter(*whole))
        return SQL_NUMBER;
    scan_word(lexer);
    return is_binary_number(start, lexer->at) ? SQL_BINARY : SQL_WORD;
}

static enum sql_token_kind scan_variable(struct sql_lexer *lexer)
{
    lexer->at += next_is(lexer, 1, '@') ? 2 : 1;
    if (next_is(lexer, 0, '\'') || next_is(lexer, 0, '"') || next_is(lexer, 0, '`'))
        return scan_quoted(lexer, SQL_VARIABLE);
    for (scan_word(lexer); next_is(lexer, 0, '.'); scan_word(lexer))
        lexer->at++;
    return SQL_VARIABLE;
}

static enum sql_token_kind scan_line_comment(struct sql_lexer *lexer)
{
    const char *line_end = memchr(lexer->at, '\n', (size_t)(lexer->end - lexer->at));
    lexer->at = line_end ? line_end : lexer->end;
    return SQL_COMMENT;
}

static enum sql_token_kind scan_block_comment(struct sql_lexer *lexer)
{
    size_t mark = next_is(lexer, 2, 'M') ? 3 : 2;
    if (next_is(lexer, mark, '!')) {
        lexer->at += mark + 1;
        size_t digits = (size_t)(skip_digits(lexer->at, lexer->end) - lexer->at);
        lexer->at += digits < 5 ? 0 : MIN_OF(digits, 6);
        lexer->in_version = true;
        return SQL_VERSION_OPEN;
    }
    const char *close = memmem(lexer->at + 2, (size_t)(lexer->end - lexer->at) - 2, "*/", 2);
    lexer->at = close ? close + 2 : lexer->end;
    return close ? SQL_COMMENT : SQL_UNTERMINATED;
}

static enum sql_token_kind scan(struct sql_lexer *lexer)
{
    char first = *lexer->at;
    size_t left = (size_t)(lexer->end - lexer->at);
    if (is_digit(first))
        return lexer->after_dot ? scan_word(lexer) : scan_number(lexer);
    if (sql_is_letter(first)) {
        if (!next_is(lexer, 1, '\'') || !strchr("xXbB", first))
            return scan_word(lexer);
        lexer->at++;
        return scan_quoted(lexer, SQL_BINARY);
    }
    if (quotes_string(lexer->dialect, first))
        return scan_quoted(lexer, SQL_STRING);
    if (first == '`' || first == '"' || (first == '[' && lexer->dialect.bracket_names))
        return scan_quoted(lexer, SQL_NAME);
    if (first == '@')
        return scan_variable(lexer);
    if (first == '.' && !lexer->after_name && left > 1 && is_digit(lexer->at[1]))
        return scan_number(lexer);
    if (first == '#'
        || (first == '-' && next_is(lexer, 1, '-') && (left == 2 || within(lexer->at[2], 0, ' '))))
        return scan_line_comment(lexer);
    if (first == '/' && next_is(lexer, 1, '*'))
        return scan_block_comment(lexer);
    if (first == '*' && lexer->in_version && next_is(lexer, 1, '/')) {
        lexer->at += 2;
        lexer->in_version = false;
        return SQL_VERSION_CLOSE;
    }
    lexer->at++;
    return SQL_SYMBOL;
}

struct sql_lexer sql_lexer_start(struct text text, struct sql_dialect dialect)
{
    const char *data = text.data ? text.data : "";
    return (struct sql_lexer){.at = data, .end = data + text.size, .dialect = dialect};
}

struct sql_token sql_lexer_next(struct sql_lexer *lexer)
{
    while (lexer->at < lexer->end && (*lexer->at == ' ' || within(*lexer->at, '\t', '\r'))) {
        lexer->at++;
        lexer->after_name = lexer->after_dot = false;
    }
    const char *start = lexer->at;
    enum sql_token_kind kind = lexer->in_version ? SQL_UNTERMINATED : SQL_END;
    if (start < lexer->end)
        kind = scan(lexer);
    if (kind == SQL_UNTERMINATED)
        lexer->in_version = false;
    lexer->after_dot = lexer->after_name && kind == SQL_SYMBOL && *start == '.';
    lexer->after_name = kind == SQL_WORD || kind == SQL_NAME;
    return (struct sql_token){kind, {start, (size_t)(lexer->at - start)}};
}

bool sql_token_is(struct sql_token token, const char *word)
{
    return (token.kind == SQL_WORD || token.kind == SQL_SYMBOL) && text_is(token.text, word);
}

static void add_escaped(struct buffer *value, char letter)
{
    static const char letters[] = "0bnrtZ", bytes[] = "\0\b\n\r\t\x1a";
    const char *known = letter ? strchr(letters, letter) : NULL;
    /* These two keep their backslash, for LIKE. */
    if (letter == '%' || letter == '_')
        buffer_add_byte(value, '\\');
    buffer_add(value, known ? &bytes[known - letters] : &letter, 1);
}

void sql_token_value(struct sql_token token, struct sql_dialect dialect, struct buffer *value)
{
    const char *at = token.text.data, *end = at + token.text.size;
    bool quoted = token.kind == SQL_NAME || token.kind == SQL_STRING;
    if (token.kind == SQL_VARIABLE) {
        at++;
        quoted = at < end && (*at == '\'' || *at == '"' || *at == '`');
    }
    if (!quoted) {
        buffer_add(value, at, (size_t)(end - at));
        return;
    }
    char quote = closing_quote(*at++);
    bool escapes = quotes_string(dialect, quote) && !dialect.no_backslash_escapes;
    for (end--; at < end;) {
        size_t size = character_size(dialect.multibyte, at, end);
        if (escapes && *at == '\\')
            add_escaped(value, at[size++]);
        else
            buffer_add(value, at, size);
        at += *at == quote ? 2 : size;
    }
}

struct sql_version sql_version_of(struct text comment)
{
    struct sql_lexer lexer = sql_lexer_start(comment, (struct sql_dialect){0});
    struct sql_token open = sql_lexer_next(&lexer);
    struct sql_version version = {0};
    for (size_t i = 0; open.kind == SQL_VERSION_OPEN && i < open.text.size; i++) {
        version.mariadb_only |= open.text.data[i] == 'M';
        if (is_digit(open.text.data[i]))
            version.number = version.number * 10 + (unsigned)(open.text.data[i] - '0');
    }
    return version;
}
