/* The statements by which a server shows its accounts. */
#ifndef SQL_ACCOUNT_TEXT_H
#define SQL_ACCOUNT_TEXT_H

#include "base/buffer.h"
#include "base/catalog.h"

/* Makes each statement do one thing to one account, so that all accounts can be created first, in
 * any order, and a grant never changes a password. A second call changes nothing. */
void account_text_settle(struct catalog *catalog);

/* Adds the authentication plugins that a CREATE USER names. */
void account_text_plugins(const struct object *account, struct strings *plugins);

/* Adds the statement that drops what the definition creates. */
void account_text_drop(const struct object *account, struct buffer *sql);

#endif
