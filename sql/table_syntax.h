/* Cuts a CREATE TABLE, as a server prints it, into its name, parts and options.
 * The result borrows the definition and owns everything else. */
#ifndef SQL_TABLE_SYNTAX_H
#define SQL_TABLE_SYNTAX_H

#include "sql/statement.h"

enum part_kind {
    PART_COLUMN,
    PART_PRIMARY_KEY,
    PART_UNIQUE_KEY,
    PART_KEY,
    PART_FULLTEXT_KEY,
    PART_SPATIAL_KEY,
    PART_VECTOR_KEY,
    PART_FOREIGN_KEY,
    PART_CHECK,
    PART_PERIOD,
};

/* One element of the list in parentheses. */
struct table_part {
    enum part_kind kind;
    const char *name; /* "PRIMARY" for the primary key, "" if it has none */
    size_t name_at;   /* or SQL_NOWHERE */
    struct sql_range all;
    struct sql_range body; /* what follows the name; a column's starts with its type */
    struct sql_range list; /* inside the body's first parentheses: the columns of a key */
};

struct table_syntax {
    struct sql_statement sql;
    struct sql_range name;
    struct table_part *parts;
    size_t part_count;
    struct sql_range options;    /* up to the partitioning */
    struct sql_range partitions; /* empty if there is none */
};

/* Free the result even after a failure. */
bool table_syntax_read(struct table_syntax *table, struct text definition, struct error *error);
void table_syntax_free(struct table_syntax *table);

bool table_part_is_index(const struct table_part *part);
/* "column", "index", "foreign key", "constraint" or "period" */
const char *table_part_noun(const struct table_part *part);
/* Whether the phrase stands in the part's body, outside parentheses. */
bool table_part_has(const struct table_syntax *table, const struct table_part *part,
                    const char *phrase);
/* The column of that name, in any case, and the one that a token names; or NULL. */
const struct table_part *table_syntax_find_column(const struct table_syntax *table,
                                                  const char *name);
const struct table_part *table_syntax_column(struct table_syntax *table, size_t at);
/* The value of NAME=value among the options, or NULL. */
const char *table_syntax_option(struct table_syntax *table, const char *name);
const char *table_syntax_collation(struct table_syntax *table);
/* Takes the next option off `rest`, which starts as the table's options. */
bool table_syntax_next_option(const struct table_syntax *table, struct sql_range *rest,
                              struct sql_range *option);
/* Whether it is one vendor's advice on storage, which no query can observe. */
bool table_option_is_hint(struct table_syntax *table, struct sql_range option);
/* Whether the server computes the column from an expression. */
bool table_column_is_generated(const struct table_syntax *table, const struct table_part *column);

/* The position of the name after a column's COLLATE, or SQL_NOWHERE. */
size_t table_column_collate_at(const struct table_syntax *table, const struct table_part *column);
/* What holds for a text column, be it its own or the table's, shown or implied. NULL if the
 * definition does not tell. */
const char *table_column_charset(struct table_syntax *table, const struct table_part *column);
const char *table_column_collation(struct table_syntax *table, const struct table_part *column);

/* The tokens of the table that a foreign key references: one name, or two and a dot. */
struct sql_range table_foreign_key_parent(const struct table_syntax *table,
                                          const struct table_part *key);

/* In any CREATE or ALTER TABLE: the position of the name of the foreign key or check that a clause
 * starting at this token defines or refers to, or SQL_NOWHERE. */
size_t table_constraint_name_at(const struct sql_statement *sql, size_t at);

#endif
