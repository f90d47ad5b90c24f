/* What a person reads on stderr: messages, and on a terminal one line of progress. Safe from any
 * thread. Control characters, which a table's name may hold, never reach the terminal. */
#ifndef CLI_CONSOLE_H
#define CLI_CONSOLE_H

#include <pthread.h>

#include "base/buffer.h"
#include "base/job.h"

struct console {
    pthread_mutex_t mutex;
    enum report_level least_shown;
    bool shows_progress, progress_on_screen;
    struct strings warnings;
    const char *stage;
    struct progress progress;
    double began;
    /* A thread redraws the line, since one statement may keep every worker silent for long. */
    struct job *ticking;
    pthread_t ticker;
};

void console_open(struct console *console, enum report_level least_shown);
void console_close(struct console *console);
struct reporter console_reporter(struct console *console);
void console_error(struct console *console, const struct error *error);

/* Adds the text with each control character but the line feed spelled as \xNN. */
void console_add_printable(struct buffer *out, const char *text);

#endif
