#include "restore/ddl.h"

#include <stdlib.h>
#include <string.h>

#include "formats/rows/column_sql.h"
#include "restore/existing.h"
#include "restore/objects.h"
#include "restore/table_make.h"
#include "sql/column_type.h"

void ddl_give_up(struct plan *plan, struct table_plan *entry, const struct error *error)
{
    const struct table *table = entry->table;
    if (atomic_exchange(&entry->failed, true))
        return;
    char *message = memory_format(entry->absent ? "%s: cannot create it: %s" : "%s lacks rows: %s",
                                  TABLE_NAME(table), error->message);
    missing_add_item(&plan->outcome->missing, plan->job,
                     (struct missing_item){
                         .message = message, .database = table->database, .table = table->name},
                     entry->absent ? table->definition : (struct text){0});
    free(message);
}

static bool is_unique_over_text(struct table_syntax *syntax, const struct table_part *key)
{
    bool text = false, counter = false;
    for (struct sql_range list = key->list, item; sql_list_next(&syntax->sql, &list, &item);) {
        const struct table_part *column = table_syntax_column(syntax, item.first);
        const struct column_type *type =
            column ? column_type_find(sql_at(&syntax->sql, column->body.first).text) : NULL;
        text |= !type || (type->traits & TYPE_TEXT);
        counter |= column && table_part_has(syntax, column, "AUTO_INCREMENT");
    }
    return (key->kind == PART_UNIQUE_KEY || key->kind == PART_PRIMARY_KEY) && text && !counter;
}

/* Adds the definition without the keys that must come later, and tells whether there are any.
 *
 * Another collation can make values equal, and without transactions a chunk that meets a duplicate
 * cannot be taken back. MySQL refuses a parent that does not fit a key which is there already. */
static bool leave_keys_for_later(const struct plan *plan, const struct table_plan *entry,
                                 struct buffer *create)
{
    bool unique =
        entry->loads && !entry->table->transactional && plan->options->rules.collations.count;
    bool foreign = entry->doubtful_keys && !plan->target.server->identity.mariadb, any = false;
    struct table_syntax syntax = {0};
    struct error ignored;
    bool readable =
        (unique || foreign) && table_syntax_read(&syntax, entry->table->definition, &ignored);
    bool *later = memory_new(syntax.part_count, sizeof *later);
    for (size_t i = 0; readable && i < syntax.part_count; i++) {
        later[i] = (foreign && syntax.parts[i].kind == PART_FOREIGN_KEY)
                   || (unique && is_unique_over_text(&syntax, &syntax.parts[i]));
        any |= later[i];
    }
    if (any)
        table_definition_omit(&syntax, later, create);
    free(later);
    table_syntax_free(&syntax);
    return any;
}

static bool create_table(struct plan *plan, struct connection *connection, struct table_plan *entry,
                         struct error *error)
{
    const struct table *table = entry->table;
    /* A table outside the restore may refer to one of the indexes that were to wait. */
    if (entry->stages.indexes.size && !entry->doubtful_keys) {
        if (table_make_run(&plan->target, connection, table->database,
                           buffer_text(&entry->stages.create), error))
            return true;
        if (!missing_is_refusal(error))
            return false;
    }
    table_stages_free(&entry->stages);
    struct buffer create = {0};
    entry->lacks_keys = leave_keys_for_later(plan, entry, &create);
    bool ok = table_make_create(&plan->target, connection, table->database, table->name,
                                entry->lacks_keys ? buffer_text(&create) : table->definition,
                                &plan->outcome->missing, error);
    buffer_free(&create);
    return ok;
}

bool ddl_create(struct plan *plan, struct connection *connection, struct table_plan *entry,
                struct error *error)
{
    const struct table *table = entry->table;
    if (existing_find_object(plan, OBJECT_VIEW, table->database, table->name)
        && !objects_drop(plan, connection, OBJECT_VIEW, table->database, table->name, error))
        return false;
    if (create_table(plan, connection, entry, error))
        return true;
    if (!missing_is_refusal(error))
        return error_context(error, "cannot create it");
    entry->absent = true;
    entry->loads = false;
    ddl_give_up(plan, entry, error);
    return true;
}

bool ddl_add(struct plan *plan, struct connection *connection, const struct table *table,
             const struct buffer *clauses, struct error *error)
{
    return table_make_add(&plan->target, connection, table->database, table->name,
                          buffer_text(clauses), &plan->outcome->missing, error);
}

bool ddl_complete(struct plan *plan, struct connection *connection, const struct table *table,
                  bool foreign_keys, struct error *error)
{
    return table_make_complete(&plan->target, connection, table->database, table->name,
                               table->definition, foreign_keys, &plan->outcome->missing, error);
}

/* MySQL puts the table's name before the key's. */
static bool names_key(const char *message, const char *key)
{
    char *alone = memory_format(" key '%s' (", key), *qualified = memory_format(".%s' (", key);
    bool found = strstr(message, alone) || strstr(message, qualified);
    free(alone);
    free(qualified);
    return found;
}

bool ddl_drop_violated_key(struct plan *plan, struct connection *connection,
                           struct table_plan *entry, struct error *error)
{
    enum {
        NO_SUCH_KEY = 1091
    };
    const struct table *table = entry->table;
    struct table_syntax syntax;
    struct buffer sql = {0};
    struct error own;
    bool readable = table_syntax_read(&syntax, table->definition, &own);
    for (size_t i = 0; readable && !sql.size && i < syntax.part_count; i++)
        if (table_part_is_index(&syntax.parts[i])
            && names_key(error->message, syntax.parts[i].name))
            quote_format(&sql, "ALTER TABLE %N DROP KEY %N", table->name, syntax.parts[i].name);
    bool dropped =
        sql.size
        && (table_make_run(&plan->target, connection, table->database, buffer_text(&sql), &own)
            || own.server_code == NO_SUCH_KEY); /* another worker was first */
    if (dropped)
        entry->lacks_keys = true;
    else if (sql.size && !missing_is_refusal(&own))
        *error = own;
    buffer_free(&sql);
    table_syntax_free(&syntax);
    return dropped;
}

static bool change(struct plan *plan, struct connection *connection, const char *format,
                   const struct table *table, struct error *error)
{
    struct buffer sql = {0};
    quote_format(&sql, format, table->database, table->name);
    bool ok = target_change(&plan->target, connection, buffer_text(&sql), error);
    buffer_free(&sql);
    return ok;
}

bool ddl_has_rows(struct connection *connection, const struct table *table, bool *found,
                  struct error *error)
{
    uint64_t one = 0;
    struct buffer from = {0};
    column_sql_from(table, &from);
    bool ok =
        table->sequence || !table->has_rows
        || connection_number(connection, &one, error, "SELECT 1%S LIMIT 1", buffer_string(&from));
    buffer_free(&from);
    *found = one;
    return ok;
}

bool ddl_can_empty(const struct table *existing)
{
    return !text_is(text_of(existing->engine), "ARCHIVE");
}

static bool check_empty(struct connection *connection, const struct table *table,
                        struct error *error)
{
    bool found = false;
    if (!ddl_has_rows(connection, table, &found, error))
        return false;
    return !found || error_set(error, ERROR_FAILED, "it has rows, which its engine cannot remove")
           || error_hint(error, "drop it, create it again, and run the same command with --resume");
}

/* TRUNCATE resets the counter, and new rows would get the ids of rows that had been deleted. */
static bool restore_counter(struct plan *plan, struct connection *connection,
                            const struct table *table, struct error *error)
{
    struct table_syntax syntax;
    struct buffer sql = {0};
    uint64_t counter = 0;
    bool ok = table_syntax_read(&syntax, table->definition, error);
    if (ok && text_to_unsigned(text_of(table_syntax_option(&syntax, "AUTO_INCREMENT")), &counter))
        quote_format(&sql, "ALTER TABLE %N AUTO_INCREMENT = %U", table->name, counter);
    ok = ok
         && (!sql.size
             || table_make_run(&plan->target, connection, table->database, buffer_text(&sql),
                               error));
    buffer_free(&sql);
    table_syntax_free(&syntax);
    return ok;
}

bool ddl_empty(struct plan *plan, struct connection *connection, struct table_plan *entry,
               struct error *error)
{
    enum {
        VERSIONED_TABLE = 4137
    };
    const struct table *table = entry->table;
    if (!entry->loads || table->sequence)
        return true;
    const struct table *existing = existing_find_table(plan, table->database, table->name);
    if (existing && !ddl_can_empty(existing))
        return check_empty(connection, table, error);
    if (change(plan, connection, "TRUNCATE TABLE %T", table, error))
        return restore_counter(plan, connection, table, error);
    return error->server_code == VERSIONED_TABLE
           && change(plan, connection, "DELETE FROM %T", table, error)
           && change(plan, connection, "DELETE HISTORY FROM %T", table, error);
}

bool ddl_drop(struct plan *plan, struct connection *connection, const struct table *table,
              struct error *error)
{
    return change(plan, connection, "DROP TABLE IF EXISTS %T", table, error);
}
