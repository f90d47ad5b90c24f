/* A private temporary folder, and one program at a time that runs in it. Both go away however
 * snapdump ends, SIGKILL included: a watcher process outlives it and clears up. */
#ifndef VERIFY_WORKROOM_H
#define VERIFY_WORKROOM_H

#include <sys/types.h>

#include "base/buffer.h"
#include "base/job.h"

/* Starts as {0}. */
struct workroom {
    struct job *job;
    char *folder; /* absolute */
    char *log;    /* holds the output of the last program */
    pid_t watcher, program;
    int line; /* to the watcher, which acts when it closes */
    int status;
};

/* Makes the folder inside `parent`. Close the workroom whether or not this succeeds. */
bool workroom_open(struct workroom *workroom, struct job *job, const char *parent,
                   struct error *error);
/* Kills the program and removes the folder. */
void workroom_close(struct workroom *workroom);

/* The first word is the program's path. `variable` is NAME=value for its environment, or NULL. */
bool workroom_start(struct workroom *workroom, const struct strings *words, const char *variable,
                    struct error *error);
bool workroom_is_running(struct workroom *workroom);
/* Starts a program and waits for its end, which must be a success. */
bool workroom_run(struct workroom *workroom, const struct strings *words, const char *variable,
                  struct error *error);
/* Adds the last program's errors, or else the end of its output. */
void workroom_last_words(const struct workroom *workroom, struct buffer *words);

#endif
