/* Finds the DDL and the largest transactions in a span of a repository's binlogs. */
#ifndef REPOSITORY_BINLOG_SURVEY_H
#define REPOSITORY_BINLOG_SURVEY_H

#include "repository/repository.h"

enum {
    SURVEY_LARGEST = 10,
    SURVEY_TEXT_SIZE = 200
};

struct finding {
    const struct binlog_file *file;
    struct binlog_transaction transaction;
    bool ddl;
    char database[SURVEY_TEXT_SIZE]; /* the default one of its statement */
    /* The start of its statement, or "DELETE db.table" for rows. Nothing of a statement that may
     * hold a password. */
    char text[SURVEY_TEXT_SIZE];
};

/* Starts as {0}; released by survey_free. */
struct survey {
    struct finding *findings; /* in the order of the log */
    size_t count;
    struct strings problems; /* binlogs that could not be read */
};

/* Takes the transactions with `since` <= time < `until`. */
bool survey_run(struct job *job, const struct repository *repository, int64_t since, int64_t until,
                struct survey *survey, struct error *error);
void survey_free(struct survey *survey);

#endif
