#include "schema/portability_check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/name.h"
#include "sql/collation.h"

bool portability_target_has(const struct portability_check *check, struct releases since)
{
    return check->target->version >= (check->target->mariadb ? since.mariadb : since.mysql);
}

void portability_begin(struct portability_check *check, const char *noun, const char *database,
                       const char *name)
{
    check->noun = noun;
    check->database = database;
    check->name = name;
    check->first_change = check->report->changes.count;
    check->first_problem = check->report->problems.count;
}

static void add_sentence(const struct portability_check *check, struct strings *list, size_t first,
                         const char *format, va_list arguments) PRINTF_LIKE(4, 0);

static void add_sentence(const struct portability_check *check, struct strings *list, size_t first,
                         const char *format, va_list arguments)
{
    char words[1024];
    vsnprintf(words, sizeof words, format, arguments);
    char *sentence = memory_format("%s %s: %s", check->noun, TABLE_NAME(check), words);
    while (first < list->count && !string_equal(list->items[first], sentence))
        first++;
    if (first == list->count)
        strings_take(list, sentence);
    else
        free(sentence);
}

void portability_change(struct portability_check *check, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(check, &check->report->changes, check->first_change, format, arguments);
    va_end(arguments);
}

void portability_problem(struct portability_check *check, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(check, &check->report->problems, check->first_problem, format, arguments);
    va_end(arguments);
}

/* NULL if the target lacks it. */
static const char *find_collation(const struct portability_target *target, const char *collation)
{
    /* MariaDB has this one, and lists it nowhere. */
    if (target->mariadb && string_equal(collation, "filename"))
        return collation;
    /* MariaDB lists its UCA 14 collations once, without a character set. */
    const char *shared = strstr(collation, "_uca1400_");
    for (size_t i = 0; i < target->collations.count; i++) {
        const char *known = target->collations.items[i];
        if (collation_equal(known, collation))
            return text_is(text_of(known), collation) ? collation : known;
        if (shared && string_equal(known, shared + 1))
            return collation;
    }
    return NULL;
}

static const char *respelled(struct portability_check *check, const char *name, const char *known)
{
    if (string_equal(known, name))
        return name;
    portability_change(check, "%s is spelled %s", name, known);
    return arena_string(&check->catalog->arena, known);
}

const char *portability_check_collation(struct portability_check *check, const char *collation)
{
    const char *known = collation ? find_collation(check->target, collation) : NULL;
    if (collation && !known)
        portability_problem(
            check, "the target lacks the collation %s; --map-collation can replace it", collation);
    return known;
}

const char *portability_collation(struct portability_check *check, const char *collation)
{
    const char *known = portability_check_collation(check, collation);
    return known ? respelled(check, collation, known) : collation;
}

const char *portability_charset(struct portability_check *check, const char *charset)
{
    if (!charset)
        return NULL;
    struct arena scratch = {0};
    const char *known = find_collation(check->target, collation_implied(charset, &scratch));
    if (known)
        charset = respelled(check, charset, collation_charset(known, &scratch));
    else
        portability_problem(check, "the target lacks the character set %s", charset);
    arena_free(&scratch);
    return charset;
}

/* Whether the target would choose another collation for the character set than the one implied. */
static bool has_new_default(const struct portability_check *check, const char *charset)
{
    if (text_is(text_of(charset), "utf8mb4"))
        return portability_target_has(check, (struct releases){80000, 110200});
    return text_is_one_of(text_of(charset), WORDS("utf8", "utf8mb3", "ucs2", "utf16", "utf32"))
           && portability_target_has(check, (struct releases){RELEASE_NEVER, 110200});
}

void portability_adapt_collations(struct portability_check *check, struct sql_statement *sql)
{
    struct collation_mention mention;
    for (struct sql_range rest = {0, sql->count}; collation_next_mention(sql, &rest, &mention);) {
        const char *charset = sql_value(sql, mention.charset).data;
        const char *target_charset = portability_charset(check, charset);
        if (target_charset != charset)
            sql_replace(sql, sql_one(mention.charset), target_charset);
        const char *collation = collation_of_mention(sql, mention);
        if (sql_is(sql, mention.collation, "binary") && charset
            && !portability_target_has(check, (struct releases){80000, 0})) {
            sql_replace(sql, (struct sql_range){mention.collation - 1, mention.all.end}, "");
            portability_change(check, "COLLATE binary is left out");
        } else if (mention.collation != SQL_NOWHERE) {
            const char *target_collation = portability_collation(check, collation);
            if (target_collation != collation)
                collation_set(sql, mention, target_collation);
        } else if (collation && has_new_default(check, charset)) {
            collation = collation_implied(target_charset, &sql->arena);
            collation_set(sql, mention, collation);
            portability_change(
                check, "COLLATE %s is spelled out, as the target has another default", collation);
        }
    }
}

static bool is_skipped(const struct portability_target *target, struct text comment)
{
    struct sql_version version = sql_version_of(comment);
    if (version.number > target->version)
        return true;
    /* MariaDB ignores what is meant for MySQL 5.7 and later. */
    return target->mariadb
               ? !version.mariadb_only && version.number >= 50700 && version.number < 100000
               : version.mariadb_only;
}

static bool is_edited(const struct sql_statement *sql, size_t at)
{
    const char *token = sql_at(sql, at).text.data;
    for (const struct sql_edit *edit = sql->edits; edit < sql->edits + sql->edit_count; edit++)
        if (token >= edit->old.data && token < edit->old.data + edit->old.size)
            return true;
    return false;
}

static bool source_may_have(const struct portability_check *check, struct releases since)
{
    const struct server_identity *source = check->target->source;
    return !source || source->version_number >= (source->mariadb ? since.mariadb : since.mysql);
}

static void check_function(struct portability_check *check, struct sql_statement *sql, size_t at)
{
    static const struct {
        const char *phrase;
        struct releases since;
    } features[] = {
        {"WITH RECURSIVE", {80000, 0}},
        {"OVER (", {80000, 0}},
        {"JSON_TABLE (", {80004, 100600}},
        {"JSON_VALUE (", {80021, 0}},
        {"REGEXP_LIKE (", {80004, RELEASE_NEVER}},
        {"UUID_TO_BIN (", {80000, RELEASE_NEVER}},
        {"BIN_TO_UUID (", {80000, RELEASE_NEVER}},
        {"MEMBER OF (", {80017, RELEASE_NEVER}},
        {"AS JSON )", {0, RELEASE_NEVER}},
        {"JSON_QUERY (", {RELEASE_NEVER, 0}},
        {"JSON_EXISTS (", {RELEASE_NEVER, 0}},
        {"NEXTVAL (", {RELEASE_NEVER, 0}},
        {"NEXT VALUE FOR", {RELEASE_NEVER, 0}},
        {"FOR SYSTEM_TIME ALL", {RELEASE_NEVER, 0}},
        {"FOR SYSTEM_TIME AS OF", {RELEASE_NEVER, 0}},
    };
    for (size_t i = 0; i < COUNT_OF(features); i++) {
        const char *phrase = features[i].phrase;
        if (portability_target_has(check, features[i].since) || !sql_is(sql, at, phrase))
            continue;
        /* People wrote their own where the server had none, and a selection may leave those out. */
        struct text name = sql_value(sql, at);
        bool stored = sql_is(sql, at - 1, ".") || !source_may_have(check, features[i].since);
        for (size_t j = 0; !stored && j < check->catalog->object_count; j++)
            stored = check->catalog->objects[j].kind == OBJECT_FUNCTION
                     && name_is(name, check->catalog->objects[j].name);
        size_t size = strcspn(phrase, "()");
        if (!stored)
            portability_problem(check, "the target lacks %.*s", (int)(size - (phrase[size] != 0)),
                                phrase);
    }
}

void portability_check_rest(struct portability_check *check, struct sql_statement *sql)
{
    for (size_t at = 0; at < sql->count; at++) {
        struct text comment = sql->items[at].comment;
        if (comment.data && is_skipped(check->target, comment) && !is_edited(sql, at))
            portability_problem(check, "the target would silently skip %.*s",
                                TEXT_ARGUMENT(comment));
        if (sql_is(sql, at, "WITH") && sql_is(sql, at + 2, "AS (")
            && !portability_target_has(check, (struct releases){80000, 0}))
            portability_problem(check, "the target lacks common table expressions");
        if (sql_at(sql, at).kind == SQL_WORD)
            check_function(check, sql, at);
    }
}
