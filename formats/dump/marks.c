#include "formats/dump/marks.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/glob.h"

enum {
    MOST_SAVED = 64,
    HEADING_SIZE = 512
};

/* The heading and the end mark are globs for a comment. */
struct dump_tool {
    const char *heading, *end, *end_name;
    bool stock;          /* mysqldump or its like */
    bool enables_checks; /* if it turns foreign_key_checks off, it ends by turning them on */
};

#define STOCK_END "-- Dump completed*", "its \"-- Dump completed\" line", .stock = true
#define PHPMYADMIN (&tools[0])
static const struct dump_tool tools[] = {
    {"-- phpMyAdmin SQL Dump*", .enables_checks = true},
    {"-- MySQL dump *", STOCK_END},
    {"-- MariaDB dump *", STOCK_END},
    {"-- snapdump dump *", STOCK_END},
    {"-- Adminer [4-9].* dump*", "-- 2[0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9] [0-9][0-9]:*",
     .end_name = "the line with the time that ends it"},
    /* Its earlier releases, which write no such line, leave the checks off. */
    {"/\\**Navicat *Source Schema *", .enables_checks = true},
    {.heading = "/\\**SQLyog * v[0-9]*"},
    {.heading = "-- HeidiSQL *:*[0-9].[0-9]*"},
    {.heading = "# Sequel * SQL dump*"},
    {.heading = "-- Dump created by MySQL pump utility*"},
    {.heading = "-- MySQL Workbench Forward Engineering*"},
};
/* Dumps without comments, which are known by how they save settings. */
static const struct dump_tool unnamed, compact;

static void begin_part(struct dump_marks *marks, const struct dump_tool *tool, uint64_t line)
{
    strings_free(&marks->part.saved);
    marks->part = (struct dump_part){.tool = tool, .line = line};
}

static void end_part(struct dump_marks *marks)
{
    marks->saw_end = true;
    begin_part(marks, NULL, 0);
}

static bool in_stock_dump(const struct dump_marks *marks)
{
    return marks->part.tool && marks->part.tool->stock;
}

/* What the tool has yet to write, or NULL. */
static const char *what_is_owed(const struct dump_part *part)
{
    if (!part->tool)
        return NULL;
    if (part->tool->end)
        return part->tool->end_name;
    if (part->locked)
        return "its last UNLOCK TABLES";
    if (part->keys_off)
        return "its last ENABLE KEYS";
    if (part->lacks_commit)
        return "its COMMIT";
    if (part->saved.count || (part->checks_off && part->tool->enables_checks))
        return "the SET statements that end it";
    return NULL;
}

static bool cut_off(struct error *error, uint64_t line, const char *lacking)
{
    error_set(error, ERROR_DAMAGED,
              "it is cut off: the dump that begins on line %" PRIu64 " lacks %s", line, lacking);
    return error_hint(error, "the dump or the copy of it failed: use another one");
}

static bool check_part(const struct dump_part *part, struct error *error)
{
    const char *owed = what_is_owed(part);
    return !owed || cut_off(error, part->line, owed);
}

/* Any script may name a tool in a comment, so most headings count only before the content. */
static bool follow_heading(struct dump_marks *marks, const struct dump_tool *tool, uint64_t line,
                           struct error *error)
{
    const struct dump_part *part = &marks->part;
    bool again = tool->stock ? in_stock_dump(marks) : tool == part->tool && part->has_content;
    if (again && !check_part(part, error))
        return false;
    if (again || tool->stock || (!part->tool && !part->has_content))
        begin_part(marks, tool, line);
    marks->generated |= tool->stock;
    return true;
}

bool dump_marks_comment(struct dump_marks *marks, const struct dump_piece *comment,
                        struct error *error)
{
    char text[HEADING_SIZE];
    snprintf(text, sizeof text, "%.*s", (int)MIN_OF(comment->text.size, sizeof text - 1),
             comment->text.data);
    const struct dump_tool *tool = marks->part.tool;
    if (string_starts_with(text, "-- Dump completed"))
        marks->generated = false;
    if (tool && tool->end && glob_matches(tool->end, text))
        end_part(marks);
    /* These releases may save settings and never put them back. */
    if (tool == PHPMYADMIN && !marks->part.has_content && glob_matches("-- version [23].*", text))
        begin_part(marks, NULL, 0);
    for (size_t i = 0; i < COUNT_OF(tools); i++)
        if (glob_matches(tools[i].heading, text))
            return follow_heading(marks, &tools[i], comment->line, error);
    return true;
}

static bool mentions(const struct sql_statement *sql, struct sql_range range, const char *variable)
{
    for (size_t at = range.first; at < MIN_OF(range.end, sql->count); at++)
        if (text_is(sql_at(sql, at).text, variable))
            return true;
    return false;
}

static void recognize(struct dump_part *part, const struct dump_tool *tool, uint64_t line)
{
    if (part->tool && (part->tool != &compact || tool == &compact))
        return;
    /* What a script left open before the dump began is not the tool's to close. */
    if (part->has_content) {
        strings_free(&part->saved);
        *part = (struct dump_part){.has_content = true};
    }
    part->tool = tool;
    part->line = line;
}

static void follow_saving(struct dump_marks *marks, const struct dump_statement *statement,
                          const char *name)
{
    struct dump_part *part = &marks->part;
    bool versioned = text_starts_with(statement->text, "/*");
    bool for_whole_dump = string_starts_with(name, "@old_");
    if (string_equal(name, "@saved_cs_client")) {
        marks->generated = true;
        recognize(part, &compact, statement->line);
    } else if (string_equal(name, "@old_sql_mode")) {
        marks->mode_line = marks->mode_line ? marks->mode_line : statement->line;
        if (versioned)
            recognize(part, &unnamed, statement->line);
    } else if (for_whole_dump && versioned && part->like_phpmyadmin) {
        recognize(part, PHPMYADMIN, statement->line);
    }
    bool counts = for_whole_dump ? part->tool != &compact && (part->tool || versioned)
                                 : part->tool && string_starts_with(name, "@save");
    if (counts && part->saved.count < MOST_SAVED && !strings_contain(&part->saved, name))
        strings_add(&part->saved, name);
}

static void follow_putting_back(struct dump_marks *marks, const struct sql_statement *sql,
                                struct sql_range value)
{
    struct strings *saved = &marks->part.saved;
    for (size_t i = saved->count; i-- > 0;)
        if (mentions(sql, value, saved->items[i])) {
            free(saved->items[i]);
            saved->items[i] = saved->items[--saved->count];
        }
    if (marks->mode_line && mentions(sql, value, "@old_sql_mode")) {
        marks->mode_line = 0;
        marks->saw_end = marks->part.closing = true;
        marks->generated = in_stock_dump(marks);
    }
}

static void commit(struct dump_marks *marks)
{
    marks->in_transaction = false;
    marks->uncommitted_line = 0;
}

static void follow_assignment(struct dump_marks *marks, const struct dump_statement *statement,
                              const struct dump_assignment *assignment)
{
    struct text value = sql_at(&statement->sql, assignment->value.first).text;
    bool off = text_is_one_of(value, WORDS("0", "OFF", "FALSE"));
    follow_putting_back(marks, &statement->sql, assignment->value);
    if (statement->verb != DUMP_SET)
        return;
    if (*assignment->name == '@' && value.size > 2 && memcmp(value.data, "@@", 2) == 0) {
        follow_saving(marks, statement, assignment->name);
    } else if (string_equal(assignment->name, "foreign_key_checks")) {
        marks->part.checks_off = off;
    } else if (string_equal(assignment->name, "autocommit")) {
        marks->manual_commit = off;
        if (!off)
            commit(marks);
    }
}

/* Without START TRANSACTION, rows wait for a COMMIT only in an engine that has transactions. */
static bool waits_for_commit(const struct dump_marks *marks, const struct dump_name *table)
{
    if (marks->in_transaction || !marks->manual_commit)
        return marks->in_transaction;
    struct full_name name = full_name(table->database, table->name);
    for (size_t i = marks->transactional.count; i-- > 0;)
        if (string_equal(marks->transactional.items[i], name.text))
            return true;
    return false;
}

static bool creates_transactional_table(const struct dump_statement *statement)
{
    const struct sql_statement *sql = &statement->sql;
    if (statement->verb != DUMP_CREATE || statement->noun != NOUN_TABLE)
        return false;
    size_t at = sql_find_after(sql, (struct sql_range){0, sql->count}, "ENGINE");
    if (at == SQL_NOWHERE)
        return !statement->if_not_exists && !statement->reads_tables;
    return sql_is(sql, at, "InnoDB") || sql_is(sql, at, "= InnoDB");
}

/* Whatever might commit, as DDL and CALL do, is taken to. */
static void follow_transaction(struct dump_marks *marks, const struct dump_statement *statement)
{
    const struct sql_statement *sql = &statement->sql;
    if (statement->verb == DUMP_INSERT) {
        if (!marks->uncommitted_line && waits_for_commit(marks, statement->names))
            marks->uncommitted_line = statement->line;
    } else if (statement->verb == DUMP_TRANSACTION || statement->verb == DUMP_ROLLBACK) {
        if (sql_has(sql, (struct sql_range){0, sql->count}, "TO"))
            return;
        commit(marks);
        marks->in_transaction = sql_is_one_of(sql, 0, WORDS("START", "BEGIN"));
        marks->part.lacks_commit = marks->in_transaction;
    } else if (sql->count && statement->verb != DUMP_SET
               && !sql_is_one_of(sql, 0, WORDS("USE", "SELECT", "UPDATE", "DELETE", "SAVEPOINT"))) {
        commit(marks);
    }
    if (creates_transactional_table(statement))
        strings_add(&marks->transactional,
                    full_name(statement->names->database, statement->names->name).text);
}

static void follow_content(struct dump_marks *marks, const struct dump_statement *statement)
{
    struct dump_part *part = &marks->part;
    /* A file that goes on after its closing SETs was not cut among them. Some tools, though, put
     * sql_mode back after each trigger. */
    if (part->closing && !(part->tool && part->tool->heading))
        end_part(marks);
    part->has_content = true;
    if (text_starts_with(statement->text, "/*!50001 CREATE VIEW"))
        marks->views_owed++;
    else if (text_starts_with(statement->text, "/*!50001 CREATE ALGORITHM"))
        marks->views_owed -= marks->views_owed > 0;
    if (statement->verb == DUMP_LOCK)
        part->locked = sql_is(&statement->sql, 0, "LOCK");
    else if (statement->verb == DUMP_DISABLE_KEYS || statement->verb == DUMP_ENABLE_KEYS)
        part->keys_off = statement->verb == DUMP_DISABLE_KEYS;
}

void dump_marks_statement(struct dump_marks *marks, const struct dump_statement *statement)
{
    struct dump_part *part = &marks->part;
    marks->any_statement = true;
    follow_transaction(marks, statement);
    for (size_t i = 0; i < statement->assignment_count; i++)
        follow_assignment(marks, statement, &statement->assignments[i]);
    if (statement->sql.count && !statement->assignment_count && statement->verb != DUMP_TRANSACTION)
        follow_content(marks, statement);

    bool owes = what_is_owed(part);
    if (!part->has_content) {
        part->enclosed |= owes && part->tool != &compact;
        part->opens_by_saving |= part->saved.count && part->tool != &compact;
        part->like_phpmyadmin |=
            text_equal(statement->text, text_of("SET SQL_MODE = \"NO_AUTO_VALUE_ON_ZERO\""));
    }
    /* The closing SETs come last, so whatever else is still open then was edited away. */
    bool all_put_back = part->opens_by_saving && !part->saved.count;
    if (part->tool && !part->tool->end
        && (all_put_back || (!owes && (part->enclosed || part->closing))))
        end_part(marks);
}

bool dump_marks_end(const struct dump_marks *marks, const char *delimiter, struct error *error)
{
    const struct dump_part *part = &marks->part;
    if (!check_part(part, error))
        return false;
    if (marks->mode_line)
        return cut_off(error, marks->mode_line, "the SET statements that end it");
    if (part->tool && !string_equal(delimiter, ";")
        && (part->tool != &compact || string_equal(delimiter, ";;")))
        return cut_off(error, part->line, "its last \"DELIMITER ;\"");
    if (marks->views_owed && !marks->saw_end)
        return cut_off(error, MAX_OF(part->line, 1), "the final definition of a view");
    if (marks->uncommitted_line) {
        error_set(error, ERROR_DAMAGED,
                  "it is cut off: the rows from line %" PRIu64 " on have no COMMIT",
                  marks->uncommitted_line);
        return error_hint(error, "if the file is whole, add one at its end");
    }
    if (!marks->any_statement && !marks->saw_end)
        return error_set(error, ERROR_DAMAGED, "it holds no statement");
    if (!part->has_content && !part->closing && (part->tool || part->saved.count))
        return cut_off(error, MAX_OF(part->line, 1), "all but its opening lines");
    return true;
}

void dump_marks_free(struct dump_marks *marks)
{
    strings_free(&marks->part.saved);
    strings_free(&marks->transactional);
}
