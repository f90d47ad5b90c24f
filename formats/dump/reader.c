#include "formats/dump/reader.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_SAVED = 64
};

/* A user's variable that holds sql_mode or the character set, to be put back later. */
struct dump_saved {
    char *name;
    struct dump_lexing lexing;
};

void dump_reader_open(struct dump_reader *reader, struct dump_input *input,
                      const struct server_identity *target, const char *sql_mode,
                      const char *database)
{
    struct dump_lexing lexing = {sql_dialect_of(sql_mode, NULL), true};
    *reader = (struct dump_reader){.database = database ? memory_string(database) : NULL,
                                   .target = target,
                                   .input = input,
                                   .splitter = {.input = input},
                                   .lexing = lexing,
                                   .initial = lexing,
                                   .database_given = database};
}

void dump_reader_close(struct dump_reader *reader)
{
    for (size_t i = 0; i < reader->saved_count; i++)
        free(reader->saved[i].name);
    free(reader->saved);
    free(reader->database);
    free(reader->condition);
    dump_statement_free(&reader->statement);
    dump_marks_free(&reader->marks);
    dump_splitter_free(&reader->splitter);
    dump_input_free(reader->input);
    *reader = (struct dump_reader){0};
}

static struct dump_saved *find_saved(const struct dump_reader *reader, struct text name)
{
    for (size_t i = 0; i < reader->saved_count; i++)
        if (text_is(name, reader->saved[i].name))
            return &reader->saved[i];
    return NULL;
}

static void save(struct dump_reader *reader, const char *name)
{
    struct dump_saved *saved = find_saved(reader, text_of(name));
    if (!saved && reader->saved_count < MOST_SAVED) {
        saved = ARRAY_ADD(reader->saved, reader->saved_count);
        saved->name = memory_string(name);
    }
    if (saved)
        saved->lexing = reader->lexing;
}

/* What a value stands for, as a mode and as a character set. Most expressions change nothing. */
static struct dump_lexing lexing_of(struct dump_reader *reader, struct sql_range value)
{
    struct sql_statement *sql = &reader->statement.sql;
    if (sql_is(sql, value.first, "IF (")) /* ours, between two modes that read text alike */
        value.first = value.end - 2;
    struct sql_token token = sql_at(sql, value.first);
    const struct dump_saved *saved = find_saved(reader, token.text);
    if (token.kind == SQL_VARIABLE || token.kind == SQL_END || sql_is(sql, value.first + 1, "("))
        return saved ? saved->lexing : reader->lexing;
    if (sql_token_is(token, "DEFAULT"))
        return reader->initial;
    struct text word = sql_value(sql, value.first);
    return (struct dump_lexing){sql_dialect_of(word.data, word.data),
                                text_is_one_of(word, WORDS("utf8", "utf8mb3", "utf8mb4"))};
}

static void follow_assignment(struct dump_reader *reader, const struct dump_assignment *assignment)
{
    struct dump_lexing *now = &reader->lexing;
    struct text value = sql_at(&reader->statement.sql, assignment->value.first).text;
    if (*assignment->name == '@') {
        if (value.size > 2 && memcmp(value.data, "@@", 2) == 0)
            save(reader, assignment->name);
    } else if (string_equal(assignment->name, "sql_mode")) {
        enum sql_multibyte multibyte = now->dialect.multibyte;
        now->dialect = lexing_of(reader, assignment->value).dialect;
        now->dialect.multibyte = multibyte;
    } else if (string_equal(assignment->name, "character_set_client")) {
        struct dump_lexing next = lexing_of(reader, assignment->value);
        now->dialect.multibyte = next.dialect.multibyte;
        now->utf8 = next.utf8;
    }
}

static bool check_statement(const struct dump_reader *reader, struct error *error)
{
    enum {
        SHOWN = 30
    };
    const struct dump_statement *statement = &reader->statement;
    struct text word = sql_at(&statement->sql, 0).text;
    if (statement->verb == DUMP_NOT_SQL)
        return error_set(error, ERROR_DAMAGED, "line %" PRIu64 " is not SQL: it begins with %.*s",
                         statement->line, (int)MIN_OF(word.size, (size_t)SHOWN), word.data);
    if (!dump_input_was_utf16(reader->input) || reader->lexing.utf8
        || sql_is_ascii(statement->text))
        return true;
    error_set(error, ERROR_FAILED,
              "it was saved as UTF-16, but says that line %" PRIu64 " is in another character set",
              statement->line);
    return error_hint(error, "convert it back with iconv, or change its SET NAMES to utf8mb4");
}

static bool follow_statement(struct dump_reader *reader, const struct dump_piece *piece,
                             struct error *error)
{
    struct dump_statement *statement = &reader->statement;
    dump_statement_read(statement, piece, reader->lexing.dialect, reader->target, reader->database);
    /* Even a dump without USE names its database where it switches the collation for a program. */
    if (reader->database_given)
        dump_statement_redirect(statement, reader->database);
    if (!check_statement(reader, error))
        return false;
    for (size_t i = 0; statement->verb == DUMP_SET && i < statement->assignment_count; i++)
        follow_assignment(reader, &statement->assignments[i]);
    dump_marks_statement(&reader->marks, statement);
    if (statement->verb == DUMP_USE) {
        free(reader->database);
        reader->database = memory_string(statement->names[0].database);
    }
    return true;
}

static void follow_condition(struct dump_reader *reader, struct text comment)
{
    static const char where[] = "-- WHERE:  ";
    size_t size = sizeof where - 1;
    bool tells = text_starts_with(comment, where);
    if (!tells && !text_starts_with(comment, "-- Dumping data for table"))
        return;
    free(reader->condition);
    reader->condition =
        tells ? memory_format("%.*s", (int)(comment.size - size), comment.data + size) : NULL;
}

static bool read_next(struct dump_reader *reader, struct error *error)
{
    struct dump_piece piece;
    reader->splitter.dialect = reader->lexing.dialect;
    while (dump_splitter_next(&reader->splitter, &piece, error)) {
        if (piece.kind == PIECE_STATEMENT)
            return follow_statement(reader, &piece, error);
        if (piece.kind == PIECE_END) {
            dump_statement_free(&reader->statement);
            return dump_marks_end(&reader->marks, reader->splitter.delimiter, error);
        }
        follow_condition(reader, piece.text);
        if (!dump_marks_comment(&reader->marks, &piece, error))
            break;
    }
    return false;
}

bool dump_reader_next(struct dump_reader *reader, struct error *error)
{
    bool ok = read_next(reader, error);
    reader->generated = reader->marks.generated;
    reader->saw_end = reader->marks.saw_end;
    return ok;
}
