#include "sql/collation.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* What follows utf8 or utf8mb3, or NULL for any other character set. */
static const char *after_utf8mb3(const char *name)
{
    struct text charset = {name, strcspn(name, "_")};
    return text_is_one_of(charset, WORDS("utf8", "utf8mb3")) ? name + charset.size : NULL;
}

bool collation_equal(const char *a, const char *b)
{
    if (!a || !b)
        return a == b;
    const char *rest_a = after_utf8mb3(a), *rest_b = after_utf8mb3(b);
    return rest_a && rest_b ? strcasecmp(rest_a, rest_b) == 0 : strcasecmp(a, b) == 0;
}

const char *collation_charset(const char *collation, struct arena *arena)
{
    return arena_copy(arena, collation, strcspn(collation, "_"));
}

static const char *implied_rules(struct text charset)
{
    if (text_is_one_of(charset, WORDS("latin1", "dec8", "swe7")))
        return "_swedish_ci";
    if (text_is_one_of(charset, WORDS("big5", "gb2312", "gbk", "gb18030")))
        return "_chinese_ci";
    if (text_is_one_of(charset, WORDS("ujis", "sjis", "cp932", "eucjpms")))
        return "_japanese_ci";
    return text_is_one_of(charset, WORDS("binary", "filename")) ? ""
           : text_is(charset, "euckr")                          ? "_korean_ci"
           : text_is(charset, "hp8")                            ? "_english_ci"
           : text_is(charset, "latin5")                         ? "_turkish_ci"
           : text_is(charset, "tis620")                         ? "_thai_ci"
                                                                : "_general_ci";
}

const char *collation_implied(const char *charset, struct arena *arena)
{
    char *name = memory_format("%s%s", charset, implied_rules(text_of(charset)));
    const char *copy = arena_string(arena, name);
    free(name);
    return copy;
}

/* Moves past the keyword and the name after it, and gives the name's position. */
static size_t accept_named(const struct sql_statement *sql, size_t *at, const char *keyword)
{
    size_t name = *at;
    if (!sql_accept(sql, &name, keyword))
        return SQL_NOWHERE;
    sql_accept(sql, &name, "=");
    if (!sql_is_name(sql, name) && sql_at(sql, name).kind != SQL_STRING)
        return SQL_NOWHERE;
    *at = name + 1;
    return name;
}

bool collation_next_mention(const struct sql_statement *sql, struct sql_range *rest,
                            struct collation_mention *mention)
{
    for (; rest->first < MIN_OF(rest->end, sql->count); rest->first++) {
        size_t at = rest->first;
        mention->charset =
            accept_named(sql, &at, sql_is(sql, at, "CHARSET") ? "CHARSET" : "CHARACTER SET");
        mention->collation = accept_named(sql, &at, "COLLATE");
        mention->all = (struct sql_range){rest->first, at};
        if (at > rest->first) {
            rest->first = at;
            return true;
        }
    }
    return false;
}

const char *collation_of_mention(struct sql_statement *sql, struct collation_mention mention)
{
    if (mention.collation != SQL_NOWHERE)
        return sql_value(sql, mention.collation).data;
    size_t first = mention.all.first;
    if (sql_is(sql, first - 2, "AS CHAR") || sql_is(sql, first - 5, "AS CHAR ("))
        return NULL;
    return collation_implied(sql_value(sql, mention.charset).data, &sql->arena);
}

void collation_set(struct sql_statement *sql, struct collation_mention mention, const char *name)
{
    if (mention.collation != SQL_NOWHERE) {
        sql_replace(sql, sql_one(mention.collation), name);
        return;
    }
    char *clause =
        memory_format(" COLLATE%s%s", sql_is(sql, mention.charset - 1, "=") ? "=" : " ", name);
    sql_append(sql, mention.charset, clause);
    free(clause);
}
