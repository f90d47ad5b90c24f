/* A private temporary folder, and one program at a time that runs in it. Both go away however
 * snapdump ends, SIGKILL included: a watcher process outlives it and clears up. */
#ifndef VERIFY_TEMP_FOLDER_H
#define VERIFY_TEMP_FOLDER_H

#include <sys/types.h>

#include "base/buffer.h"
#include "base/job.h"

/* Starts as {0}. */
struct temp_folder {
    struct job *job;
    char *path; /* absolute */
    char *log;  /* holds the output of the last program */
    pid_t watcher, program;
    int line; /* to the watcher, which acts when it closes */
    int status;
};

/* Makes the folder inside `parent`. Close it whether or not this succeeds. */
bool temp_folder_open(struct temp_folder *temp, struct job *job, const char *parent,
                      struct error *error);
/* Kills the program and removes the folder. */
void temp_folder_close(struct temp_folder *temp);

/* The first word is the program's path. `variable` is NAME=value for its environment, or NULL. */
bool temp_folder_start_program(struct temp_folder *temp, const struct strings *words,
                               const char *variable, struct error *error);
bool temp_folder_program_runs(struct temp_folder *temp);
/* Starts a program and waits for its end, which must be a success. */
bool temp_folder_run_program(struct temp_folder *temp, const struct strings *words,
                             const char *variable, struct error *error);
/* Adds the last program's errors, or else the end of its output. */
void temp_folder_program_errors(const struct temp_folder *temp, struct buffer *words);

#endif
