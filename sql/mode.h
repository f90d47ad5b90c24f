/* Which servers know which sql_mode. */
#ifndef SQL_MODE_H
#define SQL_MODE_H

#include "sql/token.h"

bool sql_mode_has(const char *sql_mode, struct text mode);
/* `version` is a number such as 80036. */
bool sql_mode_is_known(struct text mode, bool mariadb, unsigned version);
/* Whether every supported server knows it. */
bool sql_mode_is_universal(struct text mode);
/* Whether it selects MariaDB's PL/SQL grammar. MySQL 5.7 has a mode of the same name that does
 * not. */
bool sql_mode_is_plsql(const char *sql_mode);

#endif
