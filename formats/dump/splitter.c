#include "formats/dump/splitter.h"

#include <inttypes.h>
#include <string.h>

#include "formats/dump/block.h"

enum {
    /* Enough for any delimiter, and for the start of any comment or client command. */
    LOOKAHEAD = 256,
    /* Enough for all that stands before the kind of thing that a statement creates. */
    HEAD_SIZE = 4096,
    /* No server takes a longer statement. */
    STATEMENT_LIMIT = 1024 * 1024 * 1024
};

static struct text rest_from(const struct dump_splitter *splitter, size_t offset)
{
    struct text all = buffer_text(&splitter->text);
    return (struct text){all.data + splitter->start + offset, all.size - splitter->start - offset};
}

static uint64_t count_line_breaks(struct text text)
{
    uint64_t count = 0;
    const char *end = text.data + text.size;
    for (const char *at = text.data; (at = memchr(at, '\n', (size_t)(end - at))); at++)
        count++;
    return count;
}

static uint64_t line_at(const struct dump_splitter *splitter, size_t offset)
{
    return 1 + splitter->line_breaks
           + count_line_breaks((struct text){rest_from(splitter, 0).data, offset});
}

static void skip(struct dump_splitter *splitter, size_t size)
{
    splitter->line_breaks = line_at(splitter, size) - 1;
    splitter->start += size;
}

/* Reads until the piece has this many bytes, or the input ends. */
static bool need(struct dump_splitter *splitter, size_t size, struct error *error)
{
    struct buffer *text = &splitter->text;
    while (text->size - splitter->start < size && !splitter->ended) {
        if (splitter->start)
            memmove(text->data, text->data + splitter->start, text->size -= splitter->start);
        splitter->start = 0;
        size_t before = text->size;
        if (before > STATEMENT_LIMIT)
            return error_set(error, ERROR_DAMAGED, "the statement on line %" PRIu64 " has no end",
                             line_at(splitter, 0));
        if (!dump_input_read(splitter->input, text, error))
            return false;
        splitter->ended = text->size == before;
    }
    return true;
}

/* The whole token at an offset. Doubling what is read keeps a huge one from taking square time. */
static bool token_at(struct dump_splitter *splitter, size_t offset, struct sql_token *token,
                     struct error *error)
{
    for (;;) {
        struct text rest = rest_from(splitter, offset);
        struct sql_lexer lexer = sql_lexer_start(rest, splitter->dialect);
        *token = sql_lexer_next(&lexer);
        if (lexer.at < lexer.end || splitter->ended)
            return true;
        size_t wanted = MIN_OF(offset + rest.size * 2, (size_t)STATEMENT_LIMIT);
        if (!need(splitter, MAX_OF(wanted, offset + rest.size + 1), error))
            return false;
    }
}

static bool is_space(char byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static struct text first_line(struct text text)
{
    size_t most = MIN_OF(text.size, (size_t)LOOKAHEAD);
    const char *end = memchr(text.data, '\n', most);
    return (struct text){text.data, end ? (size_t)(end - text.data) : most};
}

static void set_delimiter(struct dump_splitter *splitter, struct text delimiter)
{
    memcpy(splitter->delimiter, delimiter.data, delimiter.size);
    splitter->delimiter[delimiter.size] = '\0';
    memset(splitter->special, 0, sizeof splitter->special);
    for (const char *byte = "'\"`#-/\\()@;"; *byte; byte++)
        splitter->special[(unsigned char)*byte] = true;
    splitter->special[(unsigned char)*delimiter.data] = true;
}

static bool read_delimiter(struct dump_splitter *splitter, struct text line, struct error *error)
{
    const char *at = line.data + strlen("DELIMITER"), *end = line.data + line.size;
    while (at < end && is_space(*at))
        at++;
    char quote = (char)(at < end && *at && strchr("'\"`", *at) ? *at++ : '\0');
    struct text delimiter = {at, 0};
    for (; at < end && *at && (quote ? *at != quote : !is_space(*at)); at++)
        delimiter.size++;
    if (!delimiter.size || delimiter.size >= sizeof splitter->delimiter
        || memchr(delimiter.data, '\\', delimiter.size))
        return error_set(error, ERROR_DAMAGED, "line %" PRIu64 " sets no usable delimiter",
                         line_at(splitter, 0));
    set_delimiter(splitter, delimiter);
    skip(splitter, line.size);
    return true;
}

static bool refuse_command(const struct dump_splitter *splitter, size_t offset, size_t size,
                           struct error *error)
{
    struct text rest = rest_from(splitter, offset);
    error_set(error, ERROR_FAILED,
              "line %" PRIu64 " holds the client command %.*s, which snapdump never runs",
              line_at(splitter, offset), (int)MIN_OF(size, rest.size), rest.data);
    return error_hint(error, "no dump tool writes that: find out who did, and take it out");
}

static bool cut_off(const struct dump_splitter *splitter, struct error *error)
{
    error_set(error, ERROR_DAMAGED, "it is cut off: what begins on line %" PRIu64 " has no end",
              line_at(splitter, 0));
    return error_hint(error, "if the file is whole, end its last statement with %s",
                      splitter->delimiter);
}

struct scan {
    size_t at, depth, constant_from;
};

/* Passes the bytes that can neither end the statement nor hide its end. */
static void pass_plain_bytes(const struct dump_splitter *splitter, struct scan *scan)
{
    struct text text = rest_from(splitter, 0);
    const unsigned char *bytes = (const unsigned char *)text.data;
    unsigned highest = splitter->dialect.multibyte == SQL_MULTIBYTE_SAFE ? 0xFF : 0x7F;
    size_t at = scan->at;
    for (; at < text.size && !splitter->special[bytes[at]] && bytes[at] <= highest; at++)
        if (!scan->depth && sql_is_letter(text.data[at]))
            scan->constant_from = at + 1;
    scan->at = at;
}

static bool pass_special(struct dump_splitter *splitter, struct scan *scan, struct error *error)
{
    struct text rest = rest_from(splitter, scan->at);
    struct sql_token token = {SQL_SYMBOL, {rest.data, 1}};
    char byte = *rest.data;
    if (byte == '\\' && !text_starts_with(rest, "\\N"))
        return refuse_command(splitter, scan->at, 2, error);
    if (byte == '@' || (byte == '(' && scan->depth++))
        scan->constant_from = scan->at + 1;
    else if (byte == ')')
        scan->depth -= scan->depth > 0;
    else if ((unsigned char)byte > 0x7F) { /* its second byte may look like a backslash */
        struct sql_lexer lexer =
            sql_lexer_start((struct text){rest.data, MIN_OF(rest.size, 2)}, splitter->dialect);
        token = sql_lexer_next(&lexer);
    } else if (byte && strchr("'\"`#-/", byte) && !token_at(splitter, scan->at, &token, error))
        return false;
    scan->at += token.text.size;
    return token.kind != SQL_UNTERMINATED || cut_off(splitter, error);
}

static bool read_statement(struct dump_splitter *splitter, struct dump_piece *piece,
                           struct error *error)
{
    bool in_block = !string_equal(splitter->delimiter, ";");
    if (in_block && !need(splitter, HEAD_SIZE, error))
        return false;
    bool simple = !in_block || dump_block_is_simple(rest_from(splitter, 0), splitter->dialect);
    for (struct scan scan = {0};;) {
        pass_plain_bytes(splitter, &scan);
        if (rest_from(splitter, scan.at).size < LOOKAHEAD && !splitter->ended) {
            if (!need(splitter, scan.at + LOOKAHEAD, error))
                return false;
            continue;
        }
        struct text rest = rest_from(splitter, scan.at);
        if (!rest.size)
            return cut_off(splitter, error);
        bool delimited =
            *rest.data == *splitter->delimiter && text_starts_with(rest, splitter->delimiter);
        if (delimited || (simple && *rest.data == ';')) {
            piece->text = (struct text){rest_from(splitter, 0).data, scan.at};
            size_t end = simple ? 0 : dump_block_first_end(piece->text, splitter->dialect);
            piece->text.size = end ? end : scan.at;
            piece->constant_from = scan.constant_from;
            splitter->taken =
                piece->text.size + (delimited && !end ? strlen(splitter->delimiter) : 1);
            return true;
        }
        if (!pass_special(splitter, &scan, error))
            return false;
    }
}

static bool is_client_command(struct sql_token word)
{
    return word.kind == SQL_WORD
           && text_is_one_of(word.text,
                             WORDS("source", "system", "tee", "notee", "pager", "nopager",
                                   "connect", "edit", "exit", "quit", "charset", "prompt", "status",
                                   "print", "go", "ego", "clear", "rehash", "warnings", "nowarning",
                                   "resetconnection", "query_attributes", "sandbox"));
}

static size_t sandbox_size(struct text line)
{
    const char *end = memmem(line.data, line.size, "*/", 2);
    return end
                   && (text_starts_with(line, "/*M!999999\\-")
                       || text_starts_with(line, "/*!999999\\-"))
               ? (size_t)(end - line.data) + 2
               : 0;
}

/* Leaves the piece's kind alone if what comes next is only for the client. */
static bool read_piece(struct dump_splitter *splitter, struct dump_piece *piece,
                       struct error *error)
{
    struct sql_token first;
    if (!token_at(splitter, 0, &first, error))
        return false;
    struct text line = first_line(rest_from(splitter, 0));
    piece->line = line_at(splitter, 0);
    if (sql_token_is(first, "DELIMITER"))
        return read_delimiter(splitter, line, error);
    if (is_client_command(first))
        return refuse_command(splitter, 0, first.text.size, error);
    if (text_starts_with(line, splitter->delimiter) || sandbox_size(line)) {
        skip(splitter, sandbox_size(line) ? sandbox_size(line) : strlen(splitter->delimiter));
        return true;
    }
    /* The clients take any line that begins with two dashes as a comment, and USE without an end.
     */
    bool comment = first.kind == SQL_COMMENT || text_starts_with(line, "--");
    bool open_use =
        sql_token_is(first, "USE")
        && !memmem(line.data, line.size, splitter->delimiter, strlen(splitter->delimiter))
        && !memchr(line.data, ';', line.size) && line.size < rest_from(splitter, 0).size
        && line.data[line.size] == '\n' && line.size > first.text.size + 1;
    piece->kind = comment ? PIECE_COMMENT : PIECE_STATEMENT;
    if (!comment && !open_use)
        return read_statement(splitter, piece, error);
    piece->text = first.kind == SQL_COMMENT ? first.text : line;
    splitter->taken = piece->constant_from = piece->text.size;
    return true;
}

bool dump_splitter_next(struct dump_splitter *splitter, struct dump_piece *piece,
                        struct error *error)
{
    if (!*splitter->delimiter)
        set_delimiter(splitter, text_of(";"));
    skip(splitter, splitter->taken);
    splitter->taken = 0;
    *piece = (struct dump_piece){.kind = PIECE_END};
    while (piece->kind == PIECE_END) {
        if (!need(splitter, LOOKAHEAD, error))
            return false;
        struct text rest = rest_from(splitter, 0);
        if (!rest.size)
            break;
        /* Joined files have a byte-order mark each, and old editors end one with Ctrl-Z. */
        if (text_starts_with(rest, "\xef\xbb\xbf"))
            skip(splitter, 3);
        else if (is_space(*rest.data) || (*rest.data == '\x1a' && rest.size == 1))
            skip(splitter, 1);
        else if (!read_piece(splitter, piece, error))
            return false;
    }
    return true;
}

void dump_splitter_free(struct dump_splitter *splitter)
{
    buffer_free(&splitter->text);
}
