#include "schema/lossy_text.h"

#include <stdlib.h>
#include <string.h>

#include "base/quote.h"
#include "schema/omissions.h"
#include "sql/column_type.h"
#include "sql/table_syntax.h"

#define QUESTION_MARK "a '?' can stand for another character"

enum loss {
    LOSS_NONE,
    LOSS_RAW,      /* bytes that are all there, but are not UTF-8 */
    LOSS_TWIN,     /* a character with several codes; the usual one is likely */
    LOSS_POSSIBLE, /* nothing can be assumed */
    LOSS_DIGITS,
};

static enum loss loss_in_string(struct text value, const char *charset)
{
    if (!text_is_utf8(value))
        return LOSS_RAW;
    /* Only in these is every code a character that the server can print. */
    if (text_is_one_of(text_of(charset), WORDS("latin1", "utf8", "utf8mb3", "ucs2")))
        return LOSS_NONE;
    if (memchr(value.data, '?', value.size))
        return LOSS_POSSIBLE;
    bool has_twins = text_is_one_of(
        text_of(charset), WORDS("cp932", "eucjpms", "big5", "ujis", "sjis", "armscii8", "tis620"));
    return has_twins && (!sql_is_ascii(value) || memchr(value.data, '\\', value.size)) ? LOSS_TWIN
                                                                                       : LOSS_NONE;
}

/* One column of a table. */
struct subject {
    struct table_syntax *syntax;
    const struct table_part *part;
    const struct column_type *type;
    const char *charset;
};

static bool examine(struct table_syntax *syntax, size_t index, struct subject *column)
{
    const struct table_part *part = &syntax->parts[index];
    *column = (struct subject){syntax, part,
                               column_type_find(sql_at(&syntax->sql, part->body.first).text), NULL};
    if (part->kind != PART_COLUMN || !column->type)
        return false;
    if (column->type->traits & TYPE_TEXT)
        column->charset = table_column_charset(syntax, part);
    else if (column->type->encoding == ENCODING_BYTES)
        column->charset = "binary";
    return true;
}

static enum loss loss_at(const struct subject *column, size_t at)
{
    struct sql_statement *sql = &column->syntax->sql;
    enum sql_token_kind kind = sql_at(sql, at).kind;
    if (string_equal(column->type->name, "float"))
        return (kind == SQL_STRING || kind == SQL_NUMBER)
                       && strtod(sql_value(sql, at).data, NULL) != 0
                       && !sql_is(sql, column->part->body.first + 1, "(")
                   ? LOSS_DIGITS
                   : LOSS_NONE;
    return kind == SQL_STRING && column->charset
               ? loss_in_string(sql_value(sql, at), column->charset)
               : LOSS_NONE;
}

/* The literal, without its sign. */
static size_t default_at(const struct subject *column)
{
    size_t at = sql_find_after(&column->syntax->sql, column->part->body, "DEFAULT");
    return at + sql_is(&column->syntax->sql, at, "-");
}

static struct sql_range labels_of(const struct subject *column)
{
    return text_is_one_of(text_of(column->type->name), WORDS("enum", "set"))
               ? column->part->list
               : (struct sql_range){0};
}

struct repair {
    const struct table *table;
    lossy_asker *ask;
    void *context;
    struct buffer sql, answer;
    bool uncertain; /* about the current column */
};

static bool ask(struct repair *repair, struct error *error)
{
    buffer_clear(&repair->answer);
    bool ok = repair->ask(repair->context, buffer_string(&repair->sql), &repair->answer, error);
    buffer_clear(&repair->sql);
    return ok;
}

static void put_bytes(struct sql_statement *sql, size_t at, const char *digits)
{
    char *literal = memory_format("0x%s", digits);
    sql_replace(sql, sql_one(at), literal);
    free(literal);
}

static void put_raw(struct repair *repair, struct sql_statement *sql, size_t at)
{
    buffer_clear(&repair->answer);
    buffer_add_hex(&repair->answer, sql_value(sql, at));
    put_bytes(sql, at, buffer_string(&repair->answer));
}

/* The query gives the true bytes; those that the printed literal stands for go before them. */
static bool ask_for_bytes(struct repair *repair, const struct subject *column, size_t at,
                          const char *query, struct error *error)
{
    struct sql_statement *sql = &column->syntax->sql;
    quote_format(&repair->sql, "SELECT CONCAT(HEX(CONVERT(");
    quote_value(&repair->sql, sql_value(sql, at));
    quote_format(&repair->sql, " USING %N)), ' ', %S)", column->charset, query);
    if (!ask(repair, error))
        return false;
    const char *printed = buffer_string(&repair->answer), *space = strchr(printed, ' ');
    if (!space)
        repair->uncertain |= loss_at(column, at) == LOSS_POSSIBLE;
    else if (!text_is((struct text){printed, (size_t)(space - printed)}, space + 1))
        put_bytes(sql, at, space + 1);
    return true;
}

static bool ask_for_digits(struct repair *repair, const struct subject *column, size_t at,
                           struct error *error)
{
    struct sql_statement *sql = &column->syntax->sql;
    quote_format(&repair->sql, "SELECT @default");
    if (!ask(repair, error))
        return false;
    const char *digits = buffer_string(&repair->answer);
    double printed = strtod(sql_value(sql, at).data, NULL), real = strtod(digits, NULL);
    bool signed_apart = sql_is(sql, at - 1, "-");
    repair->uncertain |= !*digits;
    if (*digits && (float)(signed_apart ? -printed : printed) != (float)real)
        sql_replace(sql, (struct sql_range){at - signed_apart, at + 1}, digits);
    return true;
}

/* Sets a variable to an expression of the column's default. DEFAULT() is NULL without a row, but a
 * condition on it is evaluated even for an empty table. */
static void add_default_query(struct repair *repair, const struct subject *column,
                              const char *variable, const char *expression)
{
    quote_format(&repair->sql, "SET %S = NULL; SELECT 1 FROM %T WHERE LENGTH(%S := ", variable,
                 repair->table->database, repair->table->name, variable);
    quote_format(&repair->sql, expression, column->part->name);
    quote_format(&repair->sql, ") >= 0 LIMIT 1; ");
}

static bool repair_default(struct repair *repair, const struct subject *column, struct error *error)
{
    size_t at = default_at(column);
    enum loss loss = loss_at(column, at);
    if (loss == LOSS_RAW)
        put_raw(repair, &column->syntax->sql, at);
    if (loss == LOSS_NONE || loss == LOSS_RAW)
        return true;
    add_default_query(repair, column, "@default",
                      loss == LOSS_DIGITS ? "CONCAT(DEFAULT(%N) * 1e0)" : "CONCAT(DEFAULT(%N))");
    return loss == LOSS_DIGITS ? ask_for_digits(repair, column, at, error)
                               : ask_for_bytes(repair, column, at, "HEX(@default)", error);
}

/* Adds a query for the label at a position, given SQL for a value's text and its number. */
static void add_label_query(const struct subject *column, uint64_t position, const char *text,
                            const char *number, const char *from, struct buffer *sql)
{
    uint64_t bit = (uint64_t)1 << (position % 64);
    if (string_equal(column->type->name, "enum"))
        quote_format(sql, "(SELECT HEX(CONCAT(%S)) FROM %S WHERE %S = %U LIMIT 1)", text, from,
                     number, position + 1);
    else
        quote_format(sql,
                     "(SELECT HEX(SUBSTRING_INDEX(SUBSTRING_INDEX(%S, ',', BIT_COUNT(%S & %U)),"
                     " ',', -1)) FROM %S WHERE %S & %U LIMIT 1)",
                     text, number, bit | (bit - 1), from, number, bit);
}

/* Only the default, or a row that holds it, shows a label. */
static bool repair_label(struct repair *repair, const struct subject *column, size_t at,
                         uint64_t position, struct error *error)
{
    struct buffer query = {0}, name = {0}, number = {0}, table = {0};
    quote_name(&name, column->part->name);
    quote_format(&number, "CAST(%N AS UNSIGNED)", column->part->name);
    quote_qualified(&table, repair->table->database, repair->table->name);
    buffer_add_string(&query, "COALESCE(");
    enum sql_token_kind kind = sql_at(&column->syntax->sql, default_at(column)).kind;
    if (kind == SQL_STRING || kind == SQL_BINARY) {
        add_default_query(repair, column, "@default", "CONCAT(DEFAULT(%N))");
        add_default_query(repair, column, "@number", "CAST(DEFAULT(%N) AS UNSIGNED)");
        add_label_query(column, position, "@default", "@number", "DUAL", &query);
        buffer_add_byte(&query, ',');
    }
    add_label_query(column, position, buffer_string(&name), buffer_string(&number),
                    buffer_string(&table), &query);
    buffer_add_byte(&query, ')');
    bool ok = ask_for_bytes(repair, column, at, buffer_string(&query), error);
    buffer_free(&query);
    buffer_free(&name);
    buffer_free(&number);
    buffer_free(&table);
    return ok;
}

static bool repair_column(struct repair *repair, const struct subject *column, struct error *error)
{
    struct sql_statement *sql = &column->syntax->sql;
    uint64_t position = 0;
    for (struct sql_range list = labels_of(column), item; sql_list_next(sql, &list, &item);
         position++) {
        enum loss loss = loss_at(column, item.first);
        if (loss == LOSS_RAW)
            put_raw(repair, sql, item.first);
        else if (loss != LOSS_NONE && !repair_label(repair, column, item.first, position, error))
            return false;
    }
    return repair_default(repair, column, error);
}

/* Why an expression of the part may not be exact, or NULL. MySQL prints four question marks for a
 * character beyond U+FFFF, and 5.7 a string in whatever character set its author's client had. */
static const char *possible_loss_in_expression(const struct table_syntax *syntax,
                                               const struct table_part *part)
{
    size_t depth = 0;
    for (size_t at = part->kind == PART_COLUMN ? MAX_OF(part->body.first, part->list.end + 1)
                                               : part->body.first;
         at < part->all.end; at++) {
        struct sql_token token = sql_at(&syntax->sql, at);
        depth += sql_token_is(token, "(");
        depth -= depth && sql_token_is(token, ")");
        if (!depth || token.kind != SQL_STRING)
            continue;
        if (memmem(token.text.data, token.text.size, "????", 4))
            return QUESTION_MARK;
        if (!text_is_utf8(token.text))
            return "it has a string in an unknown character set";
    }
    return NULL;
}

static bool could_be_lossy(struct text definition)
{
    return memchr(definition.data, '?', definition.size)
           || memchr(definition.data, '\\', definition.size) || !sql_is_ascii(definition)
           || memmem(definition.data, definition.size, " float ", strlen(" float "));
}

bool lossy_text_repair(struct table *table, struct arena *arena, lossy_asker *asker, void *context,
                       struct strings *warnings, struct error *error)
{
    struct repair repair = {.table = table, .ask = asker, .context = context};
    struct table_syntax syntax;
    bool ok = table_syntax_read(&syntax, table->definition, error);
    for (size_t i = 0; ok && i < syntax.part_count; i++) {
        const struct table_part *part = &syntax.parts[i];
        struct subject column;
        repair.uncertain = false;
        ok = !examine(&syntax, i, &column) || repair_column(&repair, &column, error);
        const char *possible_loss =
            repair.uncertain ? QUESTION_MARK : possible_loss_in_expression(&syntax, part);
        if (possible_loss)
            strings_take(warnings, memory_format("the definition of the %s `%s` of %s is saved as "
                                                 "the server prints it, which may not be exact: %s",
                                                 table_part_noun(part), part->name,
                                                 TABLE_NAME(table), possible_loss));
    }
    if (ok) {
        omissions_of_table(&syntax, table, warnings);
        table->definition = sql_apply_edits(&syntax.sql, arena);
    }
    table_syntax_free(&syntax);
    buffer_free(&repair.sql);
    buffer_free(&repair.answer);
    return ok
           || error_context(error, "cannot read the defaults and labels of %s", TABLE_NAME(table));
}

static void adopt(const struct subject *shown, size_t at, const struct subject *meant, size_t from)
{
    struct sql_statement *source = &meant->syntax->sql;
    enum loss loss = loss_at(shown, at);
    enum sql_token_kind kind = sql_at(source, from).kind;
    if (loss == LOSS_NONE || kind != (loss == LOSS_DIGITS ? SQL_NUMBER : SQL_BINARY))
        return;
    struct sql_statement *sql = &shown->syntax->sql;
    struct text literal =
        sql_source(source, (struct sql_range){from - sql_is(source, from - 1, "-"), from + 1});
    sql_replace(sql, (struct sql_range){at - sql_is(sql, at - 1, "-"), at + 1},
                text_copy(&sql->arena, literal).data);
}

static void adopt_column(const struct subject *shown, const struct subject *meant)
{
    struct sql_range ours = labels_of(shown), theirs = labels_of(meant), a, b;
    while (sql_list_next(&shown->syntax->sql, &ours, &a)
           && sql_list_next(&meant->syntax->sql, &theirs, &b))
        adopt(shown, a.first, meant, b.first);
    adopt(shown, default_at(shown), meant, default_at(meant));
}

struct text lossy_text_adopt(struct text shown, struct text meant, struct arena *arena)
{
    if (!could_be_lossy(shown))
        return shown;
    struct table_syntax a, b;
    struct error ignored;
    bool readable = table_syntax_read(&a, shown, &ignored);
    readable &= table_syntax_read(&b, meant, &ignored);
    for (size_t i = 0; readable && i < MIN_OF(a.part_count, b.part_count); i++) {
        struct subject ours, theirs;
        if (examine(&a, i, &ours) && examine(&b, i, &theirs))
            adopt_column(&ours, &theirs);
    }
    shown = sql_apply_edits(&a.sql, arena);
    table_syntax_free(&a);
    table_syntax_free(&b);
    return shown;
}
