/* The part of catalog_reader.h that reads accounts, roles and grants. */
#include <stdlib.h>
#include <string.h>

#include "server/batch.h"
#include "server/catalog_reader.h"

/* The columns of the list of accounts that follow User, Host and whether it is a role of MariaDB.
 */
enum {
    FIRST_REQUIREMENT = 3,
    SECOND_PASSWORD = 6 /* only on MySQL 8 and later */
};
static const char *const requirements[] = {"SUBJECT", "ISSUER", "CIPHER"};

struct reading {
    struct catalog *catalog;
    struct result accounts;
    size_t *rows; /* of the accounts that are taken */
    size_t count;
};

static bool is_role(const struct reading *reading, size_t row)
{
    return result_number(&reading->accounts, row, 2) != 0;
}

/* MariaDB's PUBLIC holds grants, but is never created. */
static bool is_everyone(const struct reading *reading, size_t row)
{
    return is_role(reading, row)
           && string_equal(result_string(&reading->accounts, row, 0), "PUBLIC");
}

static char *name_of(const struct reading *reading, size_t row)
{
    const char *user = result_string(&reading->accounts, row, 0);
    return is_role(reading, row)
               ? memory_string(user)
               : memory_format("%s@%s", user, result_string(&reading->accounts, row, 1));
}

static void add_statement(struct reading *reading, enum object_kind kind, size_t row,
                          struct text statement)
{
    struct catalog *catalog = reading->catalog;
    char *name = name_of(reading, row);
    *ARRAY_ADD(catalog->objects, catalog->object_count) =
        (struct object){kind, .name = arena_string(&catalog->arena, name),
                        .definition = text_copy(&catalog->arena, statement)};
    free(name);
}

/* MySQL prints the strings after REQUIRE without escaping their quotes and backslashes. */
static void add_definition(struct reading *reading, size_t row, struct text shown)
{
    struct buffer raw = {0}, exact = {0}, sql = {0};
    buffer_add_string(&raw, " REQUIRE ");
    buffer_add_string(&exact, " REQUIRE ");
    for (size_t i = 0; i < COUNT_OF(requirements); i++) {
        const char *value = result_string(&reading->accounts, row, FIRST_REQUIREMENT + i);
        if (!value || !*value)
            continue;
        buffer_format(&raw, "%s '%s' ", requirements[i], value);
        quote_format(&exact, "%S %V ", requirements[i], value);
    }
    const char *found = memmem(shown.data, shown.size, raw.data, raw.size);
    size_t before = found ? (size_t)(found - shown.data) : shown.size;
    buffer_add(&sql, shown.data, before);
    if (found) {
        buffer_add_text(&sql, buffer_text(&exact));
        buffer_add(&sql, found + raw.size, shown.size - before - raw.size);
    }
    /* No statement sets one from its hash, so it is only noted, for omissions_of_catalog. */
    if (result_number(&reading->accounts, row, SECOND_PASSWORD))
        buffer_add_string(&sql, " /* RETAIN CURRENT PASSWORD */");
    add_statement(reading, OBJECT_ACCOUNT, row, buffer_text(&sql));
    buffer_free(&raw);
    buffer_free(&exact);
    buffer_free(&sql);
}

/* Each account is two items: its definition, then its grants. */
static void compose(void *context, size_t item, struct buffer *sql)
{
    const struct reading *reading = context;
    size_t row = reading->rows[item / 2];
    const char *user = result_string(&reading->accounts, row, 0);
    if (!is_role(reading, row))
        quote_format(sql, item % 2 ? "SHOW GRANTS FOR %V@%V" : "SHOW CREATE USER %V@%V", user,
                     result_string(&reading->accounts, row, 1));
    else if (item % 2)
        quote_format(
            sql, is_everyone(reading, row) ? "SHOW GRANTS FOR PUBLIC" : "SHOW GRANTS FOR %N", user);
}

static bool take(void *context, size_t item, const struct result *result, struct error *error)
{
    struct reading *reading = context;
    size_t row = reading->rows[item / 2];
    const char *user = result_string(&reading->accounts, row, 0);
    if (!result)
        return error_context(error, "cannot read the account %s@%s", user,
                             result_string(&reading->accounts, row, 1));
    if (is_role(reading, row) && !is_everyone(reading, row)) {
        struct buffer sql = {0};
        quote_format(&sql, "CREATE ROLE %N", user);
        add_statement(reading, OBJECT_ACCOUNT, row, buffer_text(&sql));
        buffer_free(&sql);
    }
    for (size_t i = 0; i < result->row_count; i++)
        if (item % 2 || i)
            add_statement(reading, OBJECT_GRANT, row, result_text(result, i, 0));
        else
            add_definition(reading, row, result_text(result, i, 0));
    return true;
}

bool catalog_list_accounts(struct connection *connection, struct result *accounts,
                           struct error *error)
{
    return connection_query(
               connection, accounts, error,
               "SELECT User, Host, 0 /*M! OR is_role = 'Y' */,"
               " x509_subject, x509_issuer, ssl_cipher"
               " /*!80014 , JSON_CONTAINS_PATH(User_attributes, 'one', '$.additional_password') */"
               " FROM mysql.user"
               " WHERE NOT (Host = 'localhost' AND User IN ('mysql.sys',"
               " 'mysql.session', 'mysql.infoschema', 'mariadb.sys')) ORDER BY 1, 2")
           || error_context(error, "cannot list the accounts");
}

bool catalog_read_accounts(struct connection *connection, const struct selection *selection,
                           bool tell, struct catalog *catalog, struct error *error)
{
    enum {
        NO_SUCH_ACCOUNT = 1133,
        NO_SUCH_GRANT = 1141,
        GRANT_TABLES_SKIPPED = 1290,
        CANNOT_SHOW_USER = 1396
    };
    if (!selection->contents.users)
        return true;
    struct reading reading = {.catalog = catalog};
    bool ok = catalog_list_accounts(connection, &reading.accounts, error);
    for (size_t row = 0; ok && row < reading.accounts.row_count; row++) {
        char *name = name_of(&reading, row);
        if (filter_takes_account(&selection->filter, name))
            *ARRAY_ADD(reading.rows, reading.count) = row;
        else if (tell)
            filter_note_account(connection_job(connection), name);
        free(name);
    }
    ok = ok
         && batch_run(connection, &(struct batch){2 * reading.count, compose, take, &reading},
                      error);
    free(reading.rows);
    result_free(&reading.accounts);
    unsigned code = ok ? 0 : error->server_code;
    if (code == NO_SUCH_ACCOUNT || code == NO_SUCH_GRANT || code == CANNOT_SHOW_USER) {
        error->kind = ERROR_TRY_LATER;
        return error_hint(error, "it was dropped just now, or mysql.user was edited without FLUSH "
                                 "PRIVILEGES; --skip-users leaves accounts out");
    }
    return ok
           || (code == GRANT_TABLES_SKIPPED
               && error_hint(error, "--skip-users leaves accounts out"));
}
