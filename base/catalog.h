/* What a backup holds besides rows, as plain data. A catalog owns its arrays, and through its
 * arena every string that they point to. It starts as {0}. Names are UTF-8. */
#ifndef BASE_CATALOG_H
#define BASE_CATALOG_H

#include "base/text.h"

/* How a column's values are written in a row; it follows from the declared type. */
enum encoding {
    ENCODING_NUMBER,     /* integers, DECIMAL and YEAR, as the server prints them */
    ENCODING_FLOAT,      /* FLOAT and DOUBLE, widened to a double that reads back exactly */
    ENCODING_TIME,       /* dates and times, TIMESTAMP in UTC */
    ENCODING_BYTES,      /* text in its own character set, binary, geometry, vectors */
    ENCODING_ASCII,      /* UUID, INET4 and INET6, which must be sent back as characters */
    ENCODING_BITS,       /* BIT and SET, as an unsigned number */
    ENCODING_ENUM,       /* the label; the empty string is the error value */
    ENCODING_ENUM_INDEX, /* the position, where labels could be mistaken; 0 is the error value */
    ENCODING_JSON,       /* MySQL's binary JSON, as UTF-8 text or in the typed form */
    ENCODING_ROW_END,    /* a TIMESTAMP that ends a row's lifetime; ROW_END_CURRENT if it has not */
    ENCODING_COUNT,
};

/* MariaDB ends a current row at the largest TIMESTAMP, which is this from 11.5 on. */
#define ROW_END_CURRENT "2106-02-07 06:28:15.999999"

/* A column whose values are stored in the backup: generated ones are not. */
struct column {
    const char *name;
    const char *type; /* the declared type's first word, in lower case */
    enum encoding encoding;
    /* Known only from a definition, and not stored: */
    const char *charset; /* NULL if the type has none */
    size_t label_count;  /* of an ENUM */
};

struct table {
    const char *database, *name;
    const char *engine;     /* "" if the server could not tell */
    struct text definition; /* CREATE TABLE, in UTF-8 */
    size_t position; /* in the backup that it was read from, whatever is dropped or renamed */
    bool sequence;   /* its one row is the state of a sequence */
    bool transactional;
    bool history;      /* its rows include system-versioned history */
    bool has_rows;     /* false if only the definition is saved */
    const char *where; /* the condition that limits its rows, or NULL */
    struct column *columns;
    size_t column_count;
    /* The unique key that orders its rows, as positions in `columns`; none if it has no usable
     * one. */
    const char *key_name;
    size_t *key;
    size_t key_count;
    uint64_t estimated_rows, estimated_bytes;
};

/* In the order in which a restore creates them. */
enum object_kind {
    OBJECT_ACCOUNT, /* CREATE USER or CREATE ROLE */
    OBJECT_PACKAGE,
    OBJECT_PACKAGE_BODY,
    OBJECT_FUNCTION,
    OBJECT_PROCEDURE,
    OBJECT_VIEW,
    OBJECT_TRIGGER,
    OBJECT_GRANT, /* one GRANT, REVOKE or default-role statement of the account `name` */
    OBJECT_EVENT,
    OBJECT_KIND_COUNT,
};

/* One statement and the session in which it was made. What does not apply to a kind is NULL. */
struct object {
    enum object_kind kind;
    const char *database; /* NULL for accounts and grants */
    const char *name;
    const char *table;      /* of a trigger; a table's triggers are listed in firing order */
    struct text definition; /* bytes in `charset`; NULL data if the server could not give it */
    const char *sql_mode, *charset, *collation, *database_collation, *time_zone;
    const char *problem; /* why it was already broken on the source, or NULL */
};

struct database {
    const char *name;
    struct text definition; /* CREATE DATABASE */
    bool whole;             /* false if only some of its tables were selected */
};

struct catalog {
    struct arena arena;
    struct database *databases;
    size_t database_count;
    struct table *tables; /* sorted by catalog_sort_tables */
    size_t table_count;
    struct object *objects;
    size_t object_count;
    struct strings left_out; /* a warning for each selected thing that is not here */
};

/* Sorts by database, then name, byte by byte. */
void catalog_sort_tables(struct catalog *catalog);
/* These give NULL if there is none. */
struct table *catalog_find_table(const struct catalog *catalog, const char *database,
                                 const char *name);
struct database *catalog_find_database(const struct catalog *catalog, const char *name);
struct object *catalog_find_object(const struct catalog *catalog, enum object_kind kind,
                                   const char *database, const char *name);
void catalog_free(struct catalog *catalog);

/* As in SQL, in lower case: "view", "package body". */
const char *object_kind_name(enum object_kind kind);
/* The reverse, in any case; OBJECT_KIND_COUNT for another word. */
enum object_kind object_kind_of(struct text name);
const char *encoding_name(enum encoding encoding);

/* "database.name" for messages, by value so that it can stand in an argument list. */
struct full_name {
    char text[600];
};
struct full_name full_name(const char *database, const char *name);
#define TABLE_NAME(table) full_name((table)->database, (table)->name).text

#endif
