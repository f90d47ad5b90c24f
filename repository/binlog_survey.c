#include "repository/binlog_survey.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/binlog/maps.h"
#include "formats/binlog/statement.h"

struct surveyor {
    struct survey *survey;
    int64_t since, until;
    struct finding current;
    struct finding largest[SURVEY_LARGEST];
    size_t largest_count;
    struct binlog_maps maps;
    struct buffer scratch;
};

static void add_phrase(struct finding *finding, const char *phrase)
{
    size_t size = strlen(finding->text);
    if (!strstr(finding->text, phrase))
        snprintf(finding->text + size, sizeof finding->text - size, "%s%s", size ? ", " : "",
                 phrase);
}

/* On one line, without comments, cut between two tokens, and before anything secret. */
static void spell(const struct binlog_query *query, struct buffer *out)
{
    bool with_strings = true;
    struct sql_lexer lexer = sql_lexer_start(query->sql, query->dialect);
    const char *end = query->sql.data;
    for (struct sql_token token; (token = sql_lexer_next(&lexer)).kind != SQL_END;) {
        if (token.kind == SQL_COMMENT)
            continue;
        if (token.text.data != end)
            buffer_separate(out, " ");
        if (out->size + token.text.size > SURVEY_TEXT_SIZE - 5
            || memchr(token.text.data, '\n', token.text.size)
            || (!with_strings && (token.kind == SQL_STRING || token.kind == SQL_BINARY))) {
            buffer_add_string(out, "...");
            return;
        }
        buffer_add_text(out, token.text);
        with_strings =
            with_strings
            && !text_is_one_of(token.text, WORDS("IDENTIFIED", "PASSWORD", "CONNECTION"));
        end = token.text.data + token.text.size;
    }
}

static bool note_statement(struct surveyor *surveyor, const struct binlog_event *event,
                           struct error *error)
{
    struct finding *finding = &surveyor->current;
    struct binlog_query query;
    struct text name;
    if (!binlog_query_read(event, &surveyor->scratch, &query, error))
        return false;
    if (binlog_control_of(query.sql, &name) != CONTROL_NONE)
        return true;
    struct statement_head head = statement_head_of(query.sql, query.dialect);
    bool ddl = head.verb != VERB_CHANGE && head.verb != VERB_SAVEPOINT && !head.temporary;
    if (head.verb == VERB_SAVEPOINT || finding->ddl || (*finding->text && !ddl))
        return true;
    struct buffer text = {0};
    spell(&query, &text);
    finding->ddl = ddl;
    snprintf(finding->text, sizeof finding->text, "%s", buffer_string(&text));
    if (!(event->flags & BINLOG_FLAG_NO_DATABASE))
        snprintf(finding->database, sizeof finding->database, "%.*s",
                 TEXT_ARGUMENT(query.database));
    buffer_free(&text);
    return true;
}

static bool note_rows(struct surveyor *surveyor, const struct binlog_event *event,
                      struct error *error)
{
    enum binlog_change change = binlog_change_of(event);
    const struct binlog_map *map = NULL;
    if (!binlog_maps_find(&surveyor->maps, event, &map, error))
        return false;
    if (!map || surveyor->current.ddl)
        return true;
    char phrase[SURVEY_TEXT_SIZE];
    snprintf(phrase, sizeof phrase, "%s %s.%s",
             change == CHANGE_INSERT   ? "INSERT"
             : change == CHANGE_UPDATE ? "UPDATE"
                                       : "DELETE",
             map->table.database.data, map->table.name.data);
    add_phrase(&surveyor->current, phrase);
    return true;
}

static bool on_event(void *context, const struct binlog_transaction *transaction,
                     const struct binlog_event *event, struct error *error)
{
    struct surveyor *surveyor = context;
    (void)transaction;
    if (binlog_is_query(event))
        return note_statement(surveyor, event, error);
    if (event->type == BINLOG_TABLE_MAP)
        return binlog_maps_add(&surveyor->maps, event, error);
    return !binlog_change_of(event) || note_rows(surveyor, event, error);
}

static uint64_t size_of(const struct finding *finding)
{
    return finding->transaction.end - finding->transaction.start;
}

static void rank(struct surveyor *surveyor)
{
    struct finding *smallest = surveyor->largest;
    if (surveyor->largest_count < SURVEY_LARGEST) {
        surveyor->largest[surveyor->largest_count++] = surveyor->current;
        return;
    }
    for (size_t i = 1; i < SURVEY_LARGEST; i++)
        if (size_of(&surveyor->largest[i]) < size_of(smallest))
            smallest = &surveyor->largest[i];
    if (size_of(&surveyor->current) >= size_of(smallest))
        *smallest = surveyor->current;
}

static bool on_end(void *context, const struct binlog_transaction *transaction, bool whole,
                   struct error *error)
{
    struct surveyor *surveyor = context;
    struct survey *survey = surveyor->survey;
    (void)error;
    surveyor->current.transaction = *transaction;
    if (whole && transaction->time >= surveyor->since && transaction->time < surveyor->until) {
        if (surveyor->current.ddl)
            *ARRAY_ADD(survey->findings, survey->count) = surveyor->current;
        else if (*surveyor->current.text)
            rank(surveyor);
    }
    surveyor->current = (struct finding){.file = surveyor->current.file};
    binlog_maps_free(&surveyor->maps);
    return true;
}

static int compare_places(const void *left, const void *right)
{
    const struct finding *a = left, *b = right;
    if (a->file != b->file)
        return a->file < b->file ? -1 : 1;
    return a->transaction.start < b->transaction.start ? -1 : 1;
}

bool survey_run(struct job *job, const struct repository *repository, int64_t since, int64_t until,
                struct survey *survey, struct error *error)
{
    struct surveyor surveyor = {.survey = survey, .since = since, .until = until};
    struct binlog_visitor visitor = {
        .to = UINT64_MAX, .event = on_event, .end = on_end, .context = &surveyor};
    bool ok = true;
    /* A replica logs older times than that at which it began a file, so `until` spares no file. */
    for (size_t i = 0; ok && i < repository->binlog_count; i++) {
        const struct binlog_file *file = &repository->binlogs[i];
        surveyor.current = (struct finding){.file = file};
        if ((!file->problem && file->last_time < since)
            || binlog_file_walk(job, file, &visitor, error))
            continue;
        ok = error->kind == ERROR_DAMAGED;
        strings_add(&survey->problems, error->message);
    }
    for (size_t i = 0; i < surveyor.largest_count; i++)
        *ARRAY_ADD(survey->findings, survey->count) = surveyor.largest[i];
    if (survey->count)
        qsort(survey->findings, survey->count, sizeof *survey->findings, compare_places);
    binlog_maps_free(&surveyor.maps);
    buffer_free(&surveyor.scratch);
    return ok;
}

void survey_free(struct survey *survey)
{
    free(survey->findings);
    strings_free(&survey->problems);
    *survey = (struct survey){0};
}
