/* The part of portability.h that examines tables. */
#include "base/name.h"
#include "schema/portability_check.h"

#include <stdlib.h>
#include <string.h>

#include "sql/column_type.h"
#include "sql/name.h"
#include "sql/table_syntax.h"

static const struct releases only_mariadb = {RELEASE_NEVER, 0}, only_mysql = {0, RELEASE_NEVER};

/* A table being examined, and what must be known of the others. */
struct subject {
    struct portability_check *check;
    struct table_syntax syntax;
    struct strings check_names; /* those taken in this table's database */
};

static bool require(struct subject *table, const struct table_part *part, struct releases since,
                    const char *feature)
{
    bool has = portability_target_has(table->check, since);
    if (!has)
        portability_problem(table->check, "%s `%s`: the target lacks %s", table_part_noun(part),
                            part->name, feature);
    return has;
}

static void respell(struct subject *table, struct sql_range range, const char *spelling)
{
    struct text old = sql_source(&table->syntax.sql, range);
    sql_replace(&table->syntax.sql, range, spelling);
    if (*spelling)
        portability_change(table->check, "%.*s is spelled %s", TEXT_ARGUMENT(old), spelling);
    else
        portability_change(table->check, "%.*s is left out", TEXT_ARGUMENT(old));
}

/* Gives the end of COLUMN_FORMAT COMPRESSED [WITH COMPRESSION_DICTIONARY name]. */
static size_t adapt_compressed_format(struct subject *table, size_t at)
{
    const struct portability_target *target = table->check->target;
    struct sql_statement *sql = &table->syntax.sql;
    struct sql_range dictionary = {at + 2, at + 2};
    if (sql_is(sql, dictionary.first, "WITH COMPRESSION_DICTIONARY") && at + 4 < sql->count)
        dictionary.end += 3;
    if (!target->compressed_columns)
        respell(table, (struct sql_range){at, dictionary.end}, "");
    else if (dictionary.first < dictionary.end && target->lists_dictionaries
             && !strings_contain(&target->dictionaries, sql_value(sql, dictionary.end - 1).data))
        respell(table, dictionary, "");
    return dictionary.end;
}

/* Clause by clause, since the keyword of one may stand inside another. */
static void adapt_storage(struct subject *table, const struct table_part *column)
{
    const struct sql_statement *sql = &table->syntax.sql;
    for (size_t at = column->body.first, end; at < column->body.end; at = end) {
        bool known = true;
        end = sql_next(sql, at);
        if (sql_is(sql, at, "COLUMN_FORMAT COMPRESSED")) {
            end = adapt_compressed_format(table, at);
        } else if (sql_is_one_of(sql, at, WORDS("COLUMN_FORMAT", "STORAGE"))) {
            end = at + 2;
            known = portability_target_has(table->check, only_mysql);
        } else if (sql_is(sql, at, "COMPRESSED")) {
            known = portability_target_has(table->check, only_mariadb);
        }
        if (!known)
            respell(table, (struct sql_range){at, end}, "");
    }
}

static const struct column_type *type_of(const struct subject *table,
                                         const struct table_part *column)
{
    return column_type_find(sql_at(&table->syntax.sql, column->body.first).text);
}

static void adapt_type(struct subject *table, const struct table_part *column)
{
    static const struct {
        const char *name;
        struct releases since;
    } types[] = {
        {"uuid", {RELEASE_NEVER, 100700}},
        {"inet4", {RELEASE_NEVER, 101000}},
        {"inet6", {RELEASE_NEVER, 100500}},
        {"vector", {90000, 110700}},
    };
    struct sql_statement *sql = &table->syntax.sql;
    size_t at = column->body.first;
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (sql_is(sql, at, types[i].name) && !portability_target_has(table->check, types[i].since))
            portability_problem(table->check, "column `%s`: the target lacks the type %s",
                                column->name, types[i].name);
    if (sql_is(sql, at, "year") && text_is(sql_source(sql, column->list), "2"))
        require(table, column, only_mariadb, "YEAR(2)");
    if (sql_is(sql, at, "geomcollection")
        && !portability_target_has(table->check, (struct releases){80000, RELEASE_NEVER}))
        respell(table, sql_one(at), "geometrycollection");
    if (sql_is_one_of(sql, at, WORDS("float", "double"))
        && table_part_has(&table->syntax, column, "AUTO_INCREMENT")
        && portability_target_has(table->check, (struct releases){80400, RELEASE_NEVER}))
        require(table, column, only_mariadb, "AUTO_INCREMENT on floating-point columns");
}

/* MariaDB prints a call or a column without the parentheses that MySQL wants. */
static void adapt_default(struct subject *table, const struct table_part *column)
{
    struct sql_statement *sql = &table->syntax.sql;
    size_t at = sql_find_after(sql, column->body, "DEFAULT");
    const struct column_type *type = type_of(table, column);
    if (at >= column->body.end || !type || sql_is(sql, at, "NULL"))
        return;
    bool clock = sql_is(sql, at, "CURRENT_TIMESTAMP")
                 && sql_is_one_of(sql, column->body.first, WORDS("timestamp", "datetime"));
    bool call = sql_at(sql, at).kind == SQL_WORD && sql_is(sql, at + 1, "(");
    bool wrapped = sql_is(sql, at, "(");
    bool expression = wrapped || (call && !clock) || sql_at(sql, at).kind == SQL_NAME
                      || (type->traits & TYPE_LARGE);
    if (!expression
        || !require(table, column, (struct releases){80013, 0},
                    "expressions and large objects as defaults")
        || wrapped || table->check->target->mariadb)
        return;
    bool introduced = sql_at(sql, at).kind == SQL_WORD && sql_at(sql, at + 1).kind == SQL_STRING;
    size_t end = call || introduced || sql_is(sql, at, "-") ? sql_next(sql, at + 1) : at + 1;
    sql_append(sql, at - 1, " (");
    sql_append(sql, end - 1, " )");
    portability_change(table->check, "column `%s`: its default is put in parentheses",
                       column->name);
}

static void adapt_invisible_column(struct subject *table, const struct table_part *column)
{
    struct table_syntax *syntax = &table->syntax;
    size_t at = sql_find(&syntax->sql, column->body, "INVISIBLE");
    if (at == SQL_NOWHERE)
        return;
    if (!require(table, column, (struct releases){80023, 0}, "invisible columns"))
        sql_replace(&syntax->sql, sql_one(at), "INVISIBLE");
    else if (table->check->target->mariadb && syntax->sql.items[at].comment.data)
        respell(table, sql_one(at), "INVISIBLE");
    if (table_part_has(syntax, column, "NOT NULL") && !table_part_has(syntax, column, "DEFAULT")
        && !table_part_has(syntax, column, "AUTO_INCREMENT"))
        require(table, column, only_mysql, "invisible NOT NULL columns without a default");
}

static void adapt_column(struct subject *table, const struct table_part *column)
{
    struct table_syntax *syntax = &table->syntax;
    adapt_type(table, column);
    adapt_default(table, column);
    adapt_invisible_column(table, column);
    adapt_storage(table, column);
    if (table_part_has(syntax, column, "CHECK ("))
        require(table, column, (struct releases){80016, 0}, "CHECK constraints");
    if (table_column_is_generated(syntax, column) && table_part_has(syntax, column, "NOT NULL"))
        require(table, column, only_mysql, "generated NOT NULL columns");
}

static void adapt_hidden_index(struct subject *table, const struct table_part *index)
{
    struct sql_statement *sql = &table->syntax.sql;
    size_t at =
        MIN_OF(sql_find(sql, index->body, "INVISIBLE"), sql_find(sql, index->body, "IGNORED"));
    const char *spelling = table->check->target->mariadb ? "IGNORED" : "INVISIBLE";
    if (at == SQL_NOWHERE)
        return;
    if (!require(table, index, (struct releases){80000, 100600}, "invisible indexes"))
        sql_replace(sql, sql_one(at), spelling);
    else if (!sql_is(sql, at, spelling))
        respell(table, sql_one(at), spelling);
}

static void adapt_index(struct subject *table, const struct table_part *index)
{
    struct table_syntax *syntax = &table->syntax;
    struct sql_statement *sql = &syntax->sql;
    for (struct sql_range list = index->list, item; sql_list_next(sql, &list, &item);) {
        const struct table_part *column = table_syntax_column(syntax, item.first);
        const struct column_type *type = column ? type_of(table, column) : NULL;
        if (sql_is(sql, item.first, "("))
            require(table, index, (struct releases){80013, RELEASE_NEVER}, "functional indexes");
        if (sql_is(sql, item.end - 1, "DESC"))
            require(table, index, (struct releases){80000, 100800}, "descending indexes");
        if (index->kind == PART_UNIQUE_KEY && type && (type->traits & TYPE_LARGE)
            && item.end == item.first + 1)
            require(table, index, only_mariadb, "unique keys on whole BLOB and TEXT columns");
    }
    if (index->kind == PART_VECTOR_KEY)
        require(table, index, (struct releases){RELEASE_NEVER, 110700}, "vector indexes");
    size_t parser = sql_find_after(sql, index->body, "WITH PARSER");
    if (text_is_one_of(sql_value(sql, parser), WORDS("ngram", "mecab")))
        require(table, index, only_mysql, "this full-text parser");
    adapt_hidden_index(table, index);
}

/* MySQL wants the name of a check to be unique in its database, MariaDB only in its table. */
static void adapt_check(struct subject *table, const struct table_part *part)
{
    struct portability_check *check = table->check;
    if (!require(table, part, (struct releases){80016, 0}, "CHECK constraints")
        || check->target->mariadb || part->name_at == SQL_NOWHERE)
        return;
    const char *name = part->name;
    if (strings_contain(&table->check_names, name)) {
        name = sql_name_join(&table->syntax.sql.arena, check->name, name);
        sql_replace_name(&table->syntax.sql, sql_one(part->name_at), NULL, name);
        portability_change(check, "constraint `%s` becomes `%s`, as another table has that name",
                           part->name, name);
    }
    strings_add(&table->check_names, name);
}

static bool is_unique_key(struct table_syntax *parent, struct sql_statement *child,
                          struct sql_range columns)
{
    for (size_t i = 0; i < parent->part_count; i++) {
        const struct table_part *key = &parent->parts[i];
        struct sql_range have = key->list, wanted = columns, a, b;
        bool same = key->kind == PART_PRIMARY_KEY || key->kind == PART_UNIQUE_KEY;
        while (same && sql_list_next(child, &wanted, &a))
            same = sql_list_next(&parent->sql, &have, &b) && !sql_is(&parent->sql, b.first + 1, "(")
                   && name_is(sql_value(&parent->sql, b.first), sql_value(child, a.first).data);
        if (same && have.first >= have.end)
            return true;
    }
    return false;
}

static void check_parent_key(struct subject *table, const struct table_part *key,
                             const struct catalog *sorted)
{
    struct sql_statement *sql = &table->syntax.sql;
    struct sql_range name = table_foreign_key_parent(&table->syntax, key);
    if (!table->check->target->unique_parent_keys || name.end >= sql->count)
        return;
    const char *database =
        name.end - name.first > 1 ? sql_value(sql, name.first).data : table->check->database;
    const struct table *parent =
        catalog_find_table(sorted, database, sql_value(sql, name.end - 1).data);
    if (!parent)
        return;
    struct table_syntax syntax;
    struct error ignored;
    if (table_syntax_read(&syntax, parent->definition, &ignored)
        && !is_unique_key(&syntax, sql, sql_inside(sql, name.end)))
        portability_problem(table->check,
                            "foreign key `%s` references columns of %s that are no unique key; "
                            "the target allows that only with restrict_fk_on_non_standard_key=OFF",
                            key->name, TABLE_NAME(parent));
    table_syntax_free(&syntax);
}

/* Whether the target understands the option. MariaDB prints those of an engine in backticks. */
static bool knows_option(const struct subject *table, size_t at)
{
    const struct sql_statement *sql = &table->syntax.sql;
    if (sql_is(sql, at, "ENCRYPTION_KEY_ID") && table->check->target->encryption_key_ids)
        return true;
    if (sql_at(sql, at).kind == SQL_NAME
        || sql_is_one_of(sql, at,
                         WORDS("PAGE_CHECKSUM", "TRANSACTIONAL", "SEQUENCE", "ROW_FORMAT = PAGE",
                               "WITH SYSTEM VERSIONING", "PAGE_COMPRESSED",
                               "PAGE_COMPRESSION_LEVEL", "ENCRYPTED", "ENCRYPTION_KEY_ID")))
        return table->check->target->mariadb;
    if (sql_is(sql, at, "AUTOEXTEND_SIZE"))
        return portability_target_has(table->check, (struct releases){80023, RELEASE_NEVER});
    return !table->check->target->mariadb
           || !sql_is_one_of(sql, at, WORDS("COMPRESSION", "ENCRYPTION", "TABLESPACE"));
}

static void adapt_options(struct subject *table)
{
    struct table_syntax *syntax = &table->syntax;
    struct sql_statement *sql = &syntax->sql;
    for (struct sql_range rest = syntax->options, option;
         table_syntax_next_option(syntax, &rest, &option);) {
        if (knows_option(table, option.first))
            continue;
        if (table_option_is_hint(syntax, option))
            respell(table, option, "");
        else if (sql_is(sql, option.first, "SEQUENCE"))
            portability_problem(table->check, "the target lacks sequences");
        else
            portability_problem(table->check, "the target lacks %.*s",
                                TEXT_ARGUMENT(sql_source(sql, option)));
    }
}

static void check_engine(struct subject *table)
{
    const struct strings *engines = &table->check->target->engines;
    const char *engine = table_syntax_option(&table->syntax, "ENGINE");
    bool known = !engine;
    for (size_t i = 0; i < engines->count; i++)
        known |= text_is(text_of(engine), engines->items[i]);
    if (!known)
        portability_problem(table->check, "the target lacks the engine %s", engine);
    else if (table->syntax.partitions.first < table->syntax.partitions.end
             && !text_is_one_of(text_of(engine), WORDS("InnoDB", "ndbcluster", "RocksDB"))
             && portability_target_has(table->check, (struct releases){80000, RELEASE_NEVER}))
        portability_problem(table->check, "the target can partition only InnoDB tables");
}

static void adapt_table(struct subject *table, const struct catalog *sorted)
{
    for (size_t i = 0; i < table->syntax.part_count; i++) {
        const struct table_part *part = &table->syntax.parts[i];
        if (part->kind == PART_COLUMN)
            adapt_column(table, part);
        else if (part->kind == PART_CHECK)
            adapt_check(table, part);
        else if (part->kind == PART_FOREIGN_KEY)
            check_parent_key(table, part, sorted);
        else if (part->kind == PART_PERIOD)
            require(table, part, only_mariadb, "periods");
        else
            adapt_index(table, part);
    }
    adapt_options(table);
    check_engine(table);
    portability_adapt_collations(table->check, &table->syntax.sql);
    portability_check_rest(table->check, &table->syntax.sql);
}

void portability_adapt_tables(struct portability_check *check)
{
    struct catalog *catalog = check->catalog;
    struct catalog sorted = {.table_count = catalog->table_count};
    sorted.tables = memory_new(catalog->table_count, sizeof *sorted.tables);
    for (size_t i = 0; i < catalog->table_count; i++)
        sorted.tables[i] = catalog->tables[i];
    catalog_sort_tables(&sorted);

    struct subject subject = {.check = check};
    for (size_t i = 0; i < catalog->table_count; i++) {
        struct table *table = &catalog->tables[i];
        if (i && !string_equal(table->database, table[-1].database))
            strings_free(&subject.check_names);
        if (!table->definition.size)
            continue;
        portability_begin(check, "table", table->database, table->name);
        struct error error;
        if (table_syntax_read(&subject.syntax, table->definition, &error))
            adapt_table(&subject, &sorted);
        else
            portability_problem(check, "%s", error.message);
        table->definition = sql_apply_edits(&subject.syntax.sql, &catalog->arena);
        table_syntax_free(&subject.syntax);
    }
    strings_free(&subject.check_names);
    free(sorted.tables);
}
