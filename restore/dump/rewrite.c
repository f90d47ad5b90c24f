#include "restore/dump/rewrite.h"

#include <inttypes.h>
#include <string.h>

#include "schema/rewrite_clauses.h"
#include "schema/rewrite_names.h"

bool dump_rewrite_open(struct dump_rewrite *rewrite, struct job *job,
                       const struct server_identity *target, const struct rewrite_rules *rules,
                       struct error *error)
{
    rewrite->plan = (struct rewrite_plan){
        .job = job, .catalog = &rewrite->nothing, .any_case = target->lower_case_table_names};
    return rewrite_plan_read(&rewrite->plan, rules, error);
}

void dump_rewrite_free(struct dump_rewrite *rewrite)
{
    if (rewrite->ended)
        job_free(rewrite->plan.job);
    dump_statement_free(&rewrite->rewritten);
    arena_free(&rewrite->text);
    strings_free(&rewrite->matched);
    catalog_free(&rewrite->nothing);
}

static bool names_table(const struct dump_statement *statement)
{
    return statement->noun != NOUN_DATABASE && dump_noun_kind(statement->noun) == OBJECT_VIEW;
}

static struct object object_of(const struct dump_statement *statement, size_t which)
{
    return (struct object){dump_noun_kind(statement->noun), statement->names[which].database,
                           statement->names[which].name, .table = statement->table};
}

struct dump_name dump_rewrite_name(const struct dump_rewrite *rewrite,
                                   const struct dump_statement *statement, size_t which)
{
    struct object object = object_of(statement, which);
    struct place to = rewrite_names_place(&rewrite->plan, &object);
    return (struct dump_name){to.database, to.name};
}

bool dump_rewrite_splits(const struct dump_rewrite *rewrite, const char *database)
{
    for (size_t i = 0; i < rewrite->plan.rename_count; i++) {
        struct place from = rewrite->plan.renames[i].from;
        if (from.name && string_equal(from.database, database))
            return true;
    }
    return false;
}

bool dump_rewrite_fills(const struct dump_rewrite *rewrite, const char *database)
{
    for (size_t i = 0; database && i < rewrite->plan.rename_count; i++)
        if (string_equal(rewrite->plan.renames[i].to.database, database))
            return true;
    return false;
}

static void note_matches(struct dump_rewrite *rewrite, const struct dump_statement *statement)
{
    for (size_t i = 0; statement->name_count && i < rewrite->plan.rename_count; i++) {
        const struct rename_rule *rule = &rewrite->plan.renames[i];
        struct dump_name name = statement->names[0];
        if (string_equal(rule->from.database, name.database)
            && (!rule->from.name
                || (names_table(statement) && string_equal(rule->from.name, name.name)))
            && !strings_contain(&rewrite->matched, rule->text))
            strings_add(&rewrite->matched, rule->text);
    }
}

static bool defines_object(const struct dump_statement *statement)
{
    return (statement->verb == DUMP_CREATE || statement->verb == DUMP_ALTER)
           && statement->noun >= NOUN_VIEW;
}

static void edit_database(struct dump_rewrite *rewrite, const struct dump_statement *statement,
                          struct sql_statement *sql)
{
    const char *from = statement->names[0].database;
    const char *to = rewrite_plan_database(&rewrite->plan, from);
    for (size_t at = 2; !string_equal(from, to) && at < sql->count; at++)
        if (sql_is_name(sql, at) && string_equal(sql_value(sql, at).data, from)) {
            sql_replace_name(sql, sql_one(at), NULL, to);
            break;
        }
    rewrite_collations(&rewrite->plan, sql, true);
}

static void edit_settings(struct dump_rewrite *rewrite, struct sql_statement *sql)
{
    for (size_t at = 0; at + 2 < sql->count; at++) {
        const char *name = sql_value(sql, at + 2).data;
        if (sql_is_one_of(sql, at, WORDS("collation_connection =", "collation_database ="))
            && rewrite_collation(&rewrite->plan, name) != name)
            sql_replace(sql, sql_one(at + 2), rewrite_collation(&rewrite->plan, name));
    }
}

static bool edit(struct dump_rewrite *rewrite, const struct dump_reader *reader,
                 struct object_syntax *syntax, struct error *error)
{
    const struct dump_statement *statement = &reader->statement;
    struct rewrite_plan *plan = &rewrite->plan;
    struct sql_statement *sql = &syntax->sql;
    struct object object = statement->name_count ? object_of(statement, 0) : (struct object){0};
    object.charset = reader->lexing.utf8 ? NULL : "another character set than UTF-8";
    if (statement->noun == NOUN_DATABASE) {
        edit_database(rewrite, statement, sql);
    } else if (statement->verb == DUMP_ACCOUNT) {
        rewrite_names_in_grant(plan, sql);
    } else if (defines_object(statement) && object_syntax_find(syntax, object.kind)) {
        if (plan->rename_count)
            rewrite_names_in_object(plan, &object, syntax);
        rewrite_definer(plan, &object, syntax);
        rewrite_collations(plan, sql, false);
    } else {
        bool at_home = names_table(statement) && statement->name_count == 1
                       && (!reader->database || string_equal(reader->database, object.database));
        struct place home = at_home
                                ? (struct place){object.database, object.name}
                                : (struct place){reader->database ? reader->database : "", NULL};
        if (plan->rename_count && !rewrite_names_in_statement(plan, home, sql, error))
            return false;
        if (statement->verb == DUMP_SET)
            edit_settings(rewrite, sql);
        rewrite_collations(plan, sql, statement->noun == NOUN_TABLE);
    }
    return rewrite_check_charset(plan, &object, sql, error);
}

/* A statement about one thing runs where that goes, which may be all that is restored. */
static const char *database_for(const struct dump_rewrite *rewrite,
                                const struct dump_reader *reader)
{
    const struct dump_statement *statement = &reader->statement;
    bool follows =
        statement->name_count == 1 && statement->noun != NOUN_DATABASE
        && (!reader->database || string_equal(statement->names[0].database, reader->database));
    return follows && rewrite->plan.rename_count
               ? dump_rewrite_name(rewrite, statement, 0).database
               : rewrite_plan_database(&rewrite->plan, reader->database);
}

/* Whatever the edits have missed must not reach the original. */
static bool check_names(const struct dump_rewrite *rewrite, const struct dump_statement *original,
                        struct error *error)
{
    const struct dump_statement *result = rewrite->statement;
    bool same = result->name_count == original->name_count;
    for (size_t i = 0; same && i < original->name_count; i++) {
        struct dump_name name = dump_rewrite_name(rewrite, original, i);
        same = string_equal(name.database, result->names[i].database)
               && string_equal(name.name, result->names[i].name);
    }
    return same || error_set(error, ERROR_USAGE, "--rename cannot be applied to this statement");
}

bool dump_rewrite_take(struct dump_rewrite *rewrite, const struct dump_reader *reader,
                       struct error *error)
{
    const struct dump_statement *statement = &reader->statement;
    const struct rewrite_plan *plan = &rewrite->plan;
    rewrite->statement = statement;
    rewrite->database = database_for(rewrite, reader);
    if (!plan->rename_count
        && (statement->verb == DUMP_INSERT || !(plan->definer_count || plan->collation_count)))
        return true;
    note_matches(rewrite, statement);
    struct text text = statement->text;
    size_t head = statement->constants_at ? statement->constants_at : text.size;
    struct object_syntax syntax = {0};
    sql_statement_read(&syntax.sql, (struct text){text.data, head}, statement->sql.dialect);
    bool ok = edit(rewrite, reader, &syntax, error);
    arena_free(&rewrite->text);
    struct text edited = sql_apply_edits(&syntax.sql, &syntax.sql.arena);
    struct dump_piece piece = {PIECE_STATEMENT, text, statement->line, edited.size};
    if (syntax.sql.edit_count) {
        char *joined = arena_new(&rewrite->text, edited.size + text.size - head + 1, 1);
        memcpy(joined, edited.data, edited.size);
        memcpy(joined + edited.size, text.data + head, text.size - head);
        piece.text = (struct text){joined, edited.size + text.size - head};
    }
    sql_statement_free(&syntax.sql);
    dump_statement_read(&rewrite->rewritten, &piece, statement->sql.dialect, reader->target,
                        rewrite->database);
    rewrite->statement = &rewrite->rewritten;
    return (ok && check_names(rewrite, statement, error))
           || error_context(error, "line %" PRIu64, statement->line);
}

bool dump_rewrite_end(struct dump_rewrite *rewrite, struct error *error)
{
    if (rewrite->ended)
        return true;
    for (size_t i = 0; i < rewrite->plan.rename_count; i++)
        if (!strings_contain(&rewrite->matched, rewrite->plan.renames[i].text))
            return rewrite_refuse_idle_rename(&rewrite->plan.renames[i], error);
    if (!rewrite_report_uses(&rewrite->plan, error))
        return false;
    rewrite->ended = true;
    rewrite->plan.job = job_new(NULL);
    return true;
}
