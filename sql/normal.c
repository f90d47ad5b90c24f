#include "sql/normal.h"

#include <stdlib.h>
#include <string.h>

#include "base/name.h"
#include "base/quote.h"
#include "sql/collation.h"

enum precedence {
    BINDS_CLAUSE, /* keywords and commas between expressions */
    BINDS_JOIN,
    BINDS_OR,
    BINDS_XOR,
    BINDS_AND,
    BINDS_NOT,
    BINDS_COMPARISON,
    BINDS_BIT_OR,
    BINDS_BIT_AND,
    BINDS_SHIFT,
    BINDS_SUM,
    BINDS_PRODUCT,
    BINDS_BIT_XOR,
    BINDS_SIGN,
    BINDS_COLLATE,
    BINDS_OPERAND,
};

/* Spelling */

static void add_binary(struct buffer *out, struct text literal)
{
    bool quoted = literal.data[1] == '\'';
    char base = (char)(literal.data[quoted ? 0 : 1] | ' ');
    buffer_format(out, "%c'", base);
    for (size_t i = 2; i < literal.size - (quoted ? 1 : 0); i++)
        buffer_add_byte(out, (char)(literal.data[i] | ' '));
    buffer_add_byte(out, '\'');
}

/* Gives the synonym's usual form and moves past it, or gives NULL. */
static const char *accept_synonym(const struct sql_statement *sql, size_t *at)
{
    static const char *const synonyms[][2] = {
        {"now ( )", "current_timestamp"},
        {"now (", "current_timestamp ("},
        {"current_timestamp ( )", "current_timestamp"},
        {"lcase (", "lower ("},
        {"ucase (", "upper ("},
        {"octet_length (", "length ("},
        {"substring (", "substr ("},
        {"mod", "%"},
        {"! (", "not ("},
        {"! exists", "not exists"},
        {"true", "1"},
        {"false", "0"},
        {"geomcollection", "geometrycollection"},
        {"utf8", "utf8mb3"},
    };
    if (sql_is_one_of(sql, *at - 1, WORDS("IS", ".")) || sql_is(sql, *at - 2, "IS NOT"))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(synonyms); i++)
        if (sql_accept(sql, at, synonyms[i][0]))
            return synonyms[i][1];
    return NULL;
}

/* Its names are the same in any case, and a server changes the case in which it prints them. */
static bool in_information_schema(const struct sql_statement *sql, size_t at)
{
    for (size_t dots = 0; dots < 2 && sql_is(sql, at - 1, "."); dots++)
        at -= 2;
    return text_is(sql_at(sql, at).text, "`information_schema`");
}

/* Writes tokens in the plain dialect, a space behind each. */
static void respell(struct sql_statement *sql, struct buffer *out)
{
    for (size_t at = 0; at < sql->count; buffer_add_byte(out, ' ')) {
        const char *synonym = accept_synonym(sql, &at);
        if (synonym) {
            buffer_add_string(out, synonym);
            continue;
        }
        struct sql_token token = sql_at(sql, at);
        if (token.kind == SQL_STRING)
            quote_value(out, sql_value(sql, at));
        else if (token.kind == SQL_NAME && in_information_schema(sql, at))
            buffer_add_text(out, sql_value(sql, at));
        else if (token.kind == SQL_NAME)
            quote_name(out, sql_value(sql, at).data);
        else if (token.kind == SQL_BINARY)
            add_binary(out, token.text);
        else
            buffer_add_text(out, token.text);
        at++;
    }
}

/* Parentheses */

static enum precedence precedence_of(const struct sql_statement *sql, size_t at)
{
    static const struct {
        const char *phrase;
        enum precedence binds;
    } operators[] = {
        {"OR", BINDS_OR},     {"XOR", BINDS_XOR},     {"AND", BINDS_AND},
        {"NOT", BINDS_NOT},   {"|", BINDS_BIT_OR},    {"&", BINDS_BIT_AND},
        {"< <", BINDS_SHIFT}, {"> >", BINDS_SHIFT},   {"+", BINDS_SUM},
        {"-", BINDS_SUM},     {"*", BINDS_PRODUCT},   {"/", BINDS_PRODUCT},
        {"%", BINDS_PRODUCT}, {"DIV", BINDS_PRODUCT}, {"^", BINDS_BIT_XOR},
        {"~", BINDS_SIGN},    {"!", BINDS_SIGN},      {"COLLATE", BINDS_COLLATE},
    };
    if (at >= sql->count)
        return BINDS_CLAUSE;
    enum sql_token_kind kind = sql_at(sql, at).kind;
    if (kind != SQL_WORD && kind != SQL_SYMBOL)
        return BINDS_OPERAND;
    if (sql_is_one_of(sql, at - 1, WORDS("< <", "> >")))
        return BINDS_SHIFT;
    if (sql_is(sql, at - 1, "IS NOT")
        || sql_is_one_of(sql, at, WORDS("NOT IN", "NOT LIKE", "NOT BETWEEN", "NOT REGEXP")))
        return BINDS_COMPARISON;
    for (size_t i = 0; i < COUNT_OF(operators); i++)
        if (sql_is(sql, at, operators[i].phrase))
            return operators[i].binds;
    if (sql_is_one_of(sql, at, WORDS("=", "<", ">", "IS", "IN", "LIKE", "REGEXP", "BETWEEN")))
        return BINDS_COMPARISON;
    if (sql_is_one_of(sql, at, WORDS("JOIN", "STRAIGHT_JOIN", "ON")))
        return BINDS_JOIN;
    bool clause = sql_is_one_of(sql, at,
                                WORDS(",", "(", ")", "SELECT", "DISTINCT", "FROM", "WHERE",
                                      "HAVING", "BY", "AS", "UNION", "EXCEPT", "INTERSECT", "CASE",
                                      "WHEN", "THEN", "ELSE", "DEFAULT", "INTERVAL"));
    return clause ? BINDS_CLAUSE : BINDS_OPERAND;
}

static enum precedence *find_precedences(const struct sql_statement *sql)
{
    enum precedence *binds = memory_new(sql->count + 1, sizeof *binds);
    for (size_t at = 0; at < sql->count; at++) {
        binds[at] = precedence_of(sql, at);
        bool after_operand = at && (binds[at - 1] == BINDS_OPERAND || sql_is(sql, at - 1, ")"));
        if (binds[at] == BINDS_SUM && !after_operand)
            binds[at] = BINDS_SIGN;
    }
    /* The AND of a BETWEEN is part of that comparison. */
    for (size_t at = 0; at < sql->count; at++) {
        if (!sql_is(sql, at, "BETWEEN"))
            continue;
        size_t bound = sql_find(sql, (struct sql_range){at, sql->count}, "AND");
        if (bound != SQL_NOWHERE)
            binds[bound] = BINDS_COMPARISON;
    }
    return binds;
}

/* The loosest operator that stands in the group. `inner` tells the same of each group within, or
 * BINDS_OPERAND if that keeps its parentheses. */
static enum precedence loosest(const struct sql_statement *sql, size_t open,
                               const enum precedence *binds, const enum precedence *inner)
{
    struct sql_range inside = sql_inside(sql, open);
    enum precedence least = inside.first < inside.end ? BINDS_OPERAND : BINDS_CLAUSE;
    size_t cases = 0;
    for (size_t at = inside.first; at < inside.end; at = sql_next(sql, at)) {
        if (sql_is(sql, at, "CASE"))
            cases++;
        else if (cases)
            cases -= sql_is(sql, at, "END");
        else if (!sql_is(sql, at, "INTERVAL"))
            least = MIN_OF(least, sql_is(sql, at, "(") ? inner[at] : binds[at]);
    }
    return least;
}

static bool is_plain_union_member(const struct sql_statement *sql, size_t open)
{
    struct sql_range query = sql_inside(sql, open);
    bool starts = open == 0 || sql_is(sql, open - 1, "(");
    return sql_is(sql, query.first, "SELECT") && !sql_has(sql, query, "LIMIT")
           && !sql_has(sql, query, "ORDER BY") && !sql_has(sql, query, "UNION")
           && ((starts && sql_is(sql, query.end + 1, "UNION")) || sql_is(sql, open - 1, "UNION")
               || sql_is(sql, open - 2, "UNION ALL"));
}

static bool is_redundant(const struct sql_statement *sql, size_t open, enum precedence inner,
                         const enum precedence *binds)
{
    size_t after = sql_next(sql, open);
    enum precedence left = open ? binds[open - 1] : BINDS_CLAUSE;
    enum precedence right = binds[after] == BINDS_OPERAND ? BINDS_CLAUSE : binds[after];
    if (sql_is(sql, open - 1, "IN"))
        return false;
    if (inner == BINDS_CLAUSE) /* a list or a query needs one pair */
        return (sql_is(sql, open + 1, "(") && sql_next(sql, open + 1) == after - 1)
               || is_plain_union_member(sql, open);
    bool regroups = inner == left && (inner == BINDS_AND || inner == BINDS_OR);
    return (inner > left || regroups) && inner >= right;
}

static void drop_parentheses(struct sql_statement *sql)
{
    enum precedence *binds = find_precedences(sql);
    enum precedence *inner = memory_new(sql->count, sizeof *inner);
    for (size_t open = sql->count; open-- > 0;) {
        if (!sql_is(sql, open, "("))
            continue;
        inner[open] = loosest(sql, open, binds, inner);
        if (is_redundant(sql, open, inner[open], binds)) {
            sql_replace(sql, sql_one(open), " ");
            sql_replace(sql, sql_one(sql_next(sql, open) - 1), " ");
        } else {
            inner[open] = BINDS_OPERAND;
        }
    }
    free(inner);
    free(binds);
}

/* Operators */

/* "not a like b" becomes "a not like b". */
static void move_negations(struct sql_statement *sql)
{
    enum precedence *binds = find_precedences(sql);
    for (size_t negation = 0; negation < sql->count; negation++) {
        if (binds[negation] != BINDS_NOT)
            continue;
        size_t at = negation + 1;
        while (sql_is(sql, at, "(") || binds[at] > BINDS_COMPARISON)
            at = sql_next(sql, at);
        if (sql_is_one_of(sql, at, WORDS("IN", "LIKE", "REGEXP", "BETWEEN"))) {
            sql_replace(sql, sql_one(negation), " ");
            sql_append(sql, at - 1, " not");
        }
    }
    free(binds);
}

static bool is_number(const struct sql_statement *sql, size_t at, const char *digits)
{
    return text_is(sql_at(sql, at).text, digits);
}

/* Where a condition is expected, some servers turn x into "0 <> x", others into "x is true". */
static void drop_truth_tests(struct sql_statement *sql)
{
    enum precedence *binds = find_precedences(sql);
    for (size_t first = 1; first < sql->count; first++) {
        if (!sql_is_one_of(sql, first - 1, WORDS("WHERE", "HAVING", "ON", "AND", "OR"))
            || binds[first - 1] == BINDS_COMPARISON)
            continue;
        size_t at = first;
        if (is_number(sql, first, "0") && sql_is(sql, first + 1, "< >"))
            at += 3;
        size_t operand = at;
        while (sql_is(sql, at, "(") || binds[at] > BINDS_COMPARISON)
            at = sql_next(sql, at);
        if (binds[at] != BINDS_COMPARISON
            || sql_is_one_of(sql, at, WORDS("IS TRUE", "IS NOT TRUE", "IS FALSE", "IS NOT FALSE")))
            sql_replace(sql, (struct sql_range){first, operand}, " ");
        if (sql_is(sql, at, "IS TRUE") && binds[first - 1] <= BINDS_JOIN
            && binds[at + 2] != BINDS_COMPARISON && binds[at + 2] != BINDS_XOR)
            sql_replace(sql, (struct sql_range){at, at + 2}, " ");
    }
    free(binds);
}

/* Turns the calls that some servers print for operators back, and drops what others add. */
static void undo_rewrites(struct sql_statement *sql)
{
    for (size_t at = 0; at < sql->count; at++) {
        struct sql_range inside = sql_inside(sql, at + 1), list = inside, first, second;
        if (!sql_is(sql, at + 1, "(") || !sql_list_next(sql, &list, &first))
            continue;
        bool two = sql_list_next(sql, &list, &second) && list.first >= list.end;
        struct sql_range last_two = {inside.end - 2, inside.end};
        if ((sql_is(sql, at, "EXISTS") && sql_is(sql, last_two.first, "LIMIT")
             && is_number(sql, inside.end - 1, "1"))
            || (sql_is(sql, at, "week") && two && second.first + 1 == second.end
                && is_number(sql, second.first, "0"))) {
            sql_replace(sql, last_two, " ");
        } else if (sql_is_one_of(sql, at, WORDS("int", "bigint"))
                   && sql_is_one_of(sql, inside.end + 1, WORDS("PATH", "EXISTS PATH"))) {
            sql_replace(sql, (struct sql_range){at + 1, inside.end + 1}, " ");
        } else if (sql_is(sql, at, "isnull")) {
            sql_replace(sql, sql_one(at), "(");
            sql_append(sql, inside.end, " is null )");
        } else if (sql_is(sql, at, "regexp_like") && two) {
            sql_replace(sql, sql_one(at), "(");
            sql_replace(sql, sql_one(first.end), ") regexp (");
            sql_append(sql, inside.end, " )");
        }
    }
}

struct text sql_normal_form(struct text text, struct sql_dialect dialect, struct arena *arena)
{
    static void (*const passes[])(struct sql_statement *) = {undo_rewrites, drop_parentheses,
                                                             drop_truth_tests, move_negations};
    struct sql_statement sql;
    struct buffer spelled = {0};
    sql_statement_read(&sql, text, dialect);
    respell(&sql, &spelled);
    sql_statement_free(&sql);
    text = text_copy(arena, buffer_text(&spelled));
    buffer_free(&spelled);
    for (size_t i = 0; i < COUNT_OF(passes); i++) {
        sql_statement_read(&sql, text, (struct sql_dialect){0});
        if (sql.complete)
            passes[i](&sql);
        text = sql_apply_edits(&sql, arena);
        sql_statement_free(&sql);
    }
    return text;
}

/* Comparison */

/* Moves past the character set before a string, and gives its name or NULL. */
static const char *accept_introducer(struct sql_statement *sql, size_t *at)
{
    struct sql_token token = sql_at(sql, *at);
    if (token.kind != SQL_WORD || token.text.data[0] != '_' || sql_is(sql, *at, "_binary")
        || sql_at(sql, *at + 1).kind != SQL_STRING)
        return NULL;
    return sql_value(sql, (*at)++).data + 1;
}

static bool same_token(struct sql_statement *a, size_t at_a, struct sql_statement *b, size_t at_b,
                       bool any_case)
{
    struct sql_token first = sql_at(a, at_a), second = sql_at(b, at_b);
    if (text_equal(first.text, second.text))
        return true;
    if (first.kind == SQL_NUMBER && second.kind == SQL_NUMBER)
        return text_is(first.text, sql_value(b, at_b).data);
    if (!sql_is_name(a, at_a) || !sql_is_name(b, at_b))
        return false;
    if (sql_is(a, at_a - 1, "COLLATE"))
        return collation_equal(sql_value(a, at_a).data, sql_value(b, at_b).data);
    return (any_case || first.kind == SQL_WORD || second.kind == SQL_WORD)
           && name_is(sql_value(a, at_a), sql_value(b, at_b).data);
}

bool sql_normal_equal(struct text a, struct text b, bool any_case)
{
    if (text_equal(a, b))
        return true;
    struct sql_statement first, second;
    sql_statement_read(&first, a, (struct sql_dialect){0});
    sql_statement_read(&second, b, (struct sql_dialect){0});
    bool equal = true;
    for (size_t i = 0, j = 0; equal && (i < first.count || j < second.count); i++, j++) {
        const char *charset_a = accept_introducer(&first, &i);
        const char *charset_b = accept_introducer(&second, &j);
        equal = (!charset_a || !charset_b || collation_equal(charset_a, charset_b))
                && same_token(&first, i, &second, j, any_case);
    }
    sql_statement_free(&first);
    sql_statement_free(&second);
    return equal;
}
