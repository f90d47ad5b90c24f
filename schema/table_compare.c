/* The part of definition_compare.h that compares tables. Each becomes a list of named facts in
 * normal form, and then the lists are matched. */
#include "schema/definition_compare.h"

#include <stdlib.h>
#include <string.h>

#include "sql/collation.h"
#include "sql/column_type.h"
#include "sql/normal.h"
#include "sql/table_syntax.h"

struct fact {
    const char *noun, *name;
    struct text source; /* for messages */
    struct text meaning;
    const char *collation;
    bool by_meaning; /* its name does not count */
    bool ordered;    /* its place among those of its noun counts */
    bool matched;
};

struct facts {
    struct table_syntax table;
    bool across;
    struct fact *items;
    size_t count;
};

static struct fact *add_fact(struct facts *facts, const char *noun, const char *name,
                             struct sql_range source, struct text meaning)
{
    struct sql_statement *sql = &facts->table.sql;
    struct fact *fact = ARRAY_ADD(facts->items, facts->count);
    *fact = (struct fact){.noun = noun,
                          .name = name,
                          .source = sql_source(sql, source),
                          .meaning = sql_normal_form(meaning, sql->dialect, &sql->arena)};
    return fact;
}

static void add_tokens(const struct sql_statement *sql, struct sql_range range, struct buffer *out)
{
    for (size_t at = range.first; at < range.end; at++) {
        buffer_add_text(out, sql_at(sql, at).text);
        buffer_add_byte(out, ' ');
    }
}

/* Adds the tokens without those phrases that do not change the meaning. */
static void add_without(const struct sql_statement *sql, struct sql_range range,
                        const char *const *phrases, struct buffer *out)
{
    for (size_t at = range.first; at < range.end;) {
        const char *const *phrase = phrases;
        while (*phrase && !sql_accept(sql, &at, *phrase))
            phrase++;
        if (*phrase)
            continue;
        add_tokens(sql, (struct sql_range){at, sql_next(sql, at)}, out);
        at = sql_next(sql, at);
    }
}

static void add_check(struct facts *facts, const char *name, struct sql_range all, size_t open)
{
    struct buffer meaning = {0};
    add_tokens(&facts->table.sql, (struct sql_range){open, all.end}, &meaning);
    /* One vendor names a column's check and the other does not. */
    add_fact(facts, "constraint", name, all, buffer_text(&meaning))->by_meaning = facts->across;
    buffer_free(&meaning);
}

/* The JSON column that this CHECK belongs to, or NULL. MariaDB's JSON is such a LONGTEXT, and
 * MySQL moves the check from the column to the table. */
static const struct table_part *json_checked_by(struct facts *facts, const struct table_part *part)
{
    struct table_syntax *table = &facts->table;
    size_t name = sql_find_after(&table->sql, part->all, "CHECK ( json_valid (");
    if (!facts->across || part->all.end != name + 3)
        return NULL;
    const struct table_part *column = table_syntax_column(table, name);
    bool json = column && sql_is(&table->sql, column->body.first, "longtext")
                && collation_equal(table_column_collation(table, column), "utf8mb4_bin");
    return json ? column : NULL;
}

static bool is_json_text(struct facts *facts, const struct table_part *column)
{
    if (!sql_is(&facts->table.sql, column->body.first, "longtext"))
        return false;
    for (size_t i = 0; i < facts->table.part_count; i++)
        if (json_checked_by(facts, &facts->table.parts[i]) == column)
            return true;
    return false;
}

/* A literal default as a number, or as the bytes of a binary string. */
static void add_default(struct sql_statement *sql, size_t at, const struct column_type *type,
                        struct buffer *out)
{
    struct text value = sql_value(sql, at);
    if (type->encoding == ENCODING_NUMBER || type->encoding == ENCODING_FLOAT) {
        buffer_add_text(out, value);
        buffer_add_byte(out, ' ');
    } else if (type->encoding == ENCODING_BYTES && !(type->traits & TYPE_TEXT)) {
        buffer_add_string(out, "x'");
        buffer_add_hex(out, value);
        buffer_add_string(out, "' ");
    } else {
        add_tokens(sql, sql_one(at), out);
    }
}

/* Gives the position after an attribute that is compared elsewhere or not at all. */
static size_t skip_attribute(const struct facts *facts, const struct table_part *column, size_t at)
{
    const struct sql_statement *sql = &facts->table.sql;
    if (sql_is(sql, at, "CHARACTER SET"))
        return at + 3;
    if (at + 1 == table_column_collate_at(&facts->table, column))
        return at + 2;
    if (sql_is(sql, at, "DEFAULT NULL"))
        return at + 2;
    if (sql_is(sql, at, "INVISIBLE"))
        return at + 1;
    if (!facts->across)
        return at;
    if (sql_is(sql, at, "CHECK ("))
        return sql_next(sql, at + 1);
    if (sql_is_one_of(sql, at, WORDS("STORAGE", "COLUMN_FORMAT")))
        return at + 2;
    bool null = sql_is(sql, at, "NULL") && !sql_is(sql, at - 1, "NOT");
    return null || sql_is(sql, at, "COMPRESSED") ? at + 1 : at;
}

static void add_attributes(struct facts *facts, const struct table_part *column,
                           const struct column_type *type, size_t at, struct buffer *out)
{
    struct sql_statement *sql = &facts->table.sql;
    while (at < column->body.end) {
        size_t next = skip_attribute(facts, column, at);
        if (next == at) {
            next = sql_next(sql, at);
            /* MySQL takes only an expression as the default of a BLOB or TEXT. */
            bool wrapped = sql_is(sql, at, "(") && next - at <= 4 && !sql_is(sql, at + 1, "-");
            size_t literal = wrapped ? next - 2 : at;
            if (type && facts->across && sql_is(sql, at - 1, "DEFAULT")
                && sql_at(sql, literal).kind == SQL_STRING)
                add_default(sql, literal, type, out);
            else
                add_tokens(sql, (struct sql_range){at, next}, out);
        }
        at = next;
    }
    if (table_part_has(&facts->table, column, "INVISIBLE"))
        buffer_add_string(out, "INVISIBLE");
}

static void add_column(struct facts *facts, const struct table_part *column)
{
    struct table_syntax *table = &facts->table;
    size_t at = column->body.first;
    struct text type_name = sql_at(&table->sql, at++).text;
    if (is_json_text(facts, column))
        type_name = text_of("json");
    const struct column_type *type = column_type_find(type_name);
    struct text size = sql_source(&table->sql, column->list);
    bool has_width = (type && (type->traits & TYPE_INTEGER))
                     || (text_is(type_name, "year") && text_is(size, "4"));
    if (facts->across && has_width && size.size && !table_part_has(table, column, "ZEROFILL"))
        at = column->list.end + 1;

    struct buffer meaning = {0};
    buffer_format(&meaning, "%.*s ", TEXT_ARGUMENT(type_name));
    add_attributes(facts, column, type, at, &meaning);
    struct fact *fact = add_fact(facts, "column", column->name, column->all, buffer_text(&meaning));
    fact->ordered = true;
    if (!type || (type->traits & TYPE_TEXT))
        fact->collation = table_column_collation(table, column);
    buffer_free(&meaning);

    size_t check = sql_find(&table->sql, column->body, "CHECK (");
    if (facts->across && check != SQL_NOWHERE && !json_checked_by(facts, column))
        add_check(facts, column->name, (struct sql_range){check, sql_next(&table->sql, check + 1)},
                  check + 1);
}

static void add_key(struct facts *facts, const struct table_part *key)
{
    struct table_syntax *table = &facts->table;
    struct buffer meaning = {0};
    if (key->kind == PART_FOREIGN_KEY) {
        /* InnoDB treats the two alike, and which of them is printed depends on how the key was
         * added. */
        add_without(&table->sql, key->all,
                    WORDS("ON DELETE RESTRICT", "ON DELETE NO ACTION", "ON UPDATE RESTRICT",
                          "ON UPDATE NO ACTION"),
                    &meaning);
    } else if (facts->across) {
        bool hashes = text_is(text_of(table_syntax_option(table, "ENGINE")), "MEMORY");
        add_without(&table->sql, key->all,
                    WORDS("INVISIBLE", "IGNORED", "USING HASH", hashes ? NULL : "USING BTREE"),
                    &meaning);
        if (table_part_has(table, key, "INVISIBLE") || table_part_has(table, key, "IGNORED"))
            buffer_add_string(&meaning, "INVISIBLE");
    } else {
        add_tokens(&table->sql, key->all, &meaning);
    }
    /* A server sorts unique keys by what their columns have since become. */
    add_fact(facts, table_part_noun(key), key->name, key->all, buffer_text(&meaning))->ordered =
        !facts->across && key->kind == PART_KEY;
    buffer_free(&meaning);
}

static void add_options(struct facts *facts)
{
    struct table_syntax *table = &facts->table;
    struct sql_statement *sql = &table->sql;
    for (struct sql_range rest = table->options, option;
         table_syntax_next_option(table, &rest, &option);) {
        if (sql_is_one_of(sql, option.first, WORDS("AUTO_INCREMENT", "DEFAULT CHARSET", "COLLATE"))
            || (facts->across && table_option_is_hint(table, option)))
            continue;
        struct text source = sql_source(sql, option);
        const char *name = sql_is(sql, option.first, "WITH") ? text_copy(&sql->arena, source).data
                                                             : sql_value(sql, option.first).data;
        struct buffer meaning = {0};
        add_tokens(sql, option, &meaning);
        add_fact(facts, "option", name, option, buffer_text(&meaning));
        buffer_free(&meaning);
    }
    add_fact(facts, "option", "COLLATE", (struct sql_range){0}, text_of(""))->collation =
        table_syntax_collation(table);
    if (table->partitions.first < table->partitions.end) {
        struct buffer meaning = {0};
        add_tokens(sql, table->partitions, &meaning);
        add_fact(facts, "option", "PARTITION BY", table->partitions, buffer_text(&meaning));
        buffer_free(&meaning);
    }
}

static bool read_facts(struct facts *facts, struct text definition, struct buffer *difference)
{
    struct error error;
    if (!table_syntax_read(&facts->table, definition, &error)) {
        buffer_add_string(difference, error.message);
        return false;
    }
    for (size_t i = 0; i < facts->table.part_count; i++) {
        const struct table_part *part = &facts->table.parts[i];
        if (part->kind == PART_COLUMN)
            add_column(facts, part);
        else if (part->kind != PART_CHECK)
            add_key(facts, part);
        else if (!json_checked_by(facts, part))
            add_check(facts, part->name, part->all, part->body.first);
    }
    add_options(facts);
    return true;
}

static struct fact *find_partner(const struct facts *facts, const struct fact *wanted)
{
    for (struct fact *fact = facts->items; fact < facts->items + facts->count; fact++) {
        if (fact->matched || !string_equal(fact->noun, wanted->noun))
            continue;
        if (wanted->by_meaning ? sql_normal_equal(wanted->meaning, fact->meaning, true)
                               : string_equal(fact->name, wanted->name))
            return fact;
    }
    return NULL;
}

static bool differs(struct buffer *difference, const struct fact *fact, const char *how)
{
    buffer_format(difference, "%s `%s` %s", fact->noun, fact->name, how);
    return false;
}

static bool same_fact(const struct fact *expected, const struct fact *found, bool across,
                      struct buffer *difference)
{
    enum {
        SHOWN = 200
    };
    if (!sql_normal_equal(expected->meaning, found->meaning, across)) {
        differs(difference, expected, "is ");
        buffer_add_text(difference,
                        (struct text){found->source.data, MIN_OF(found->source.size, SHOWN)});
        buffer_add_string(difference, " instead of ");
        buffer_add_text(difference,
                        (struct text){expected->source.data, MIN_OF(expected->source.size, SHOWN)});
        return false;
    }
    if (collation_equal(expected->collation, found->collation))
        return true;
    differs(difference, expected, "has the collation ");
    buffer_format(difference, "%s instead of %s", found->collation ? found->collation : "none",
                  expected->collation ? expected->collation : "none");
    return false;
}

static bool same_facts(const struct facts *expected, struct facts *found, struct buffer *difference)
{
    const struct fact *previous = NULL, *misplaced = NULL;
    for (size_t i = 0; i < expected->count; i++) {
        const struct fact *fact = &expected->items[i];
        struct fact *partner = find_partner(found, fact);
        if (!partner)
            return differs(difference, fact, "is missing");
        partner->matched = true;
        if (!same_fact(fact, partner, found->across, difference))
            return false;
        if (fact->ordered && previous && partner < previous && !misplaced)
            misplaced = fact;
        if (fact->ordered)
            previous = partner;
    }
    for (size_t i = 0; i < found->count; i++)
        if (!found->items[i].matched)
            return differs(difference, &found->items[i], "is extra");
    return !misplaced || differs(difference, misplaced, "is in another place");
}

bool definition_compare_tables(struct text expected, struct text found, enum comparison comparison,
                               struct buffer *difference)
{
    if (text_equal(expected, found))
        return true;
    struct facts a = {.across = comparison == COMPARE_ACROSS_SERVERS}, b = a;
    bool same = read_facts(&a, expected, difference) && read_facts(&b, found, difference)
                && same_facts(&a, &b, difference);
    table_syntax_free(&a.table);
    table_syntax_free(&b.table);
    free(a.items);
    free(b.items);
    return same;
}
