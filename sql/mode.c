#include "sql/mode.h"

bool sql_mode_has(const char *sql_mode, struct text mode)
{
    for (struct text list = text_of(sql_mode), item; sql_mode_next(&list, &item);)
        if (text_equal(item, mode))
            return true;
    return false;
}

bool sql_mode_is_known(struct text mode, bool mariadb, unsigned version)
{
    if (text_is_one_of(mode, WORDS("DB2", "MAXDB", "MSSQL", "MYSQL323", "MYSQL40", "ORACLE",
                                   "POSTGRESQL", "NO_AUTO_CREATE_USER", "NO_FIELD_OPTIONS",
                                   "NO_KEY_OPTIONS", "NO_TABLE_OPTIONS")))
        return mariadb || version < 80000;
    if (text_is_one_of(mode, WORDS("EMPTY_STRING_IS_NULL", "SIMULTANEOUS_ASSIGNMENT",
                                   "IGNORE_BAD_TABLE_OPTIONS", "TIME_ROUND_FRACTIONAL")))
        return mariadb;
    return !text_is(mode, "TIME_TRUNCATE_FRACTIONAL") || (!mariadb && version >= 80000);
}

bool sql_mode_is_universal(struct text mode)
{
    return sql_mode_is_known(mode, false, 50700) && sql_mode_is_known(mode, false, 80000);
}

bool sql_mode_is_plsql(const char *sql_mode)
{
    return sql_mode_has(sql_mode, text_of("ORACLE"))
           && sql_mode_has(sql_mode, text_of("SIMULTANEOUS_ASSIGNMENT"));
}
