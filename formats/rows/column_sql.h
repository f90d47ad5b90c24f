/* The SQL by which each encoding's values leave a server and go back into one, unchanged. */
#ifndef FORMATS_ROWS_COLUMN_SQL_H
#define FORMATS_ROWS_COLUMN_SQL_H

#include "base/buffer.h"
#include "base/catalog.h"

/* The session's sql_mode while rows are loaded. It takes every value that a table can hold; the
 * loader must then look at the warnings. */
#define LOAD_SQL_MODE "NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION"

/* The end of a current row on the server at hand. */
#define ROW_END_BEFORE_2106 "2038-01-19 03:14:07.999999"
#define ROW_END_SQL                                                                                \
    "COALESCE(/*M!110500 TIMESTAMP'" ROW_END_CURRENT "', */ TIMESTAMP'" ROW_END_BEFORE_2106 "')"

/* Adds the expression that reads one column. */
void column_sql_read(const struct column *column, struct buffer *sql);
/* Adds " FROM table", with its history if it has one. */
void column_sql_from(const struct table *table, struct buffer *sql);
/* Adds a SELECT of a row's fields, up to where FROM would follow. */
void column_sql_select(const struct table *table, struct buffer *sql);

/* Adds the LOAD DATA LOCAL for the table's rows. Of typed JSON it loads only the text. */
void column_sql_load(const struct table *table, struct buffer *sql);
/* Adds load.sql: the same for the stock client, with the settings that it needs. */
void column_sql_load_script(const struct table *table, struct buffer *sql);

/* How many ENUM error values the rows hold. The server stores each, with a warning. */
uint64_t column_sql_expected_warnings(const struct table *table, struct text rows);

#endif
