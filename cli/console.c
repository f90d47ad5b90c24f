#include "cli/console.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/label.h"

#define ERASE_LINE "\r\033[K"
static const double redraw_seconds = 0.2;

void console_open(struct console *console, enum report_level least_shown)
{
    *console =
        (struct console){.mutex = PTHREAD_MUTEX_INITIALIZER,
                         .least_shown = least_shown,
                         .shows_progress = least_shown != REPORT_WARNING && isatty(STDERR_FILENO)
                                           && !string_equal(getenv("TERM"), "dumb")};
}

void console_close(struct console *console)
{
    if (console->ticking) {
        job_stop(console->ticking, &(struct error){0});
        pthread_join(console->ticker, NULL);
        job_free(console->ticking);
    }
    free(console->progress.running);
    strings_free(&console->warnings);
}

void console_add_printable(struct buffer *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0) /* UTF-8's second set of controls */
            buffer_format(out, "\\xc2\\x%02x", *++at);
        else if ((*at < ' ' && *at != '\n') || *at == 0x7f)
            buffer_format(out, "\\x%02x", *at);
        else
            buffer_add_byte(out, (char)*at);
    }
}

static void erase_progress(struct console *console)
{
    if (console->progress_on_screen)
        fputs(ERASE_LINE, stderr);
    console->progress_on_screen = false;
}

static void say(struct console *console, const char *prefix, const char *text)
{
    struct buffer line = {0};
    console_add_printable(&line, text);
    erase_progress(console);
    fprintf(stderr, "%s%s\n", prefix, buffer_string(&line));
    buffer_free(&line);
}

static void on_message(void *context, enum report_level level, const char *text)
{
    struct console *console = context;
    pthread_mutex_lock(&console->mutex);
    bool repeated = level == REPORT_WARNING && strings_contain(&console->warnings, text);
    if (level == REPORT_WARNING && !repeated)
        strings_add(&console->warnings, text);
    if (level >= console->least_shown && !repeated)
        say(console, level == REPORT_WARNING ? "snapdump: warning: " : "snapdump: ", text);
    pthread_mutex_unlock(&console->mutex);
}

/* The numbers come before the step's name, which a narrow terminal may cut. */
static void describe_progress(const struct console *console, struct buffer *line)
{
    const struct progress *progress = &console->progress;
    double now = clock_now() - console->began, left = progress_seconds_left(progress, now);
    bool streams = progress->running_count < MAX_OF(progress->workers, 1)
                   && (!progress->running_count || progress->done < progress->total);
    buffer_add_string(line, console->stage);
    if (progress->done)
        buffer_format(line, ": %s", label_bytes(progress->done).text);
    else if (now >= 1)
        buffer_format(line, ": %s so far", label_duration(now).text);
    if (progress->done && streams && now > 0)
        buffer_format(line, " at %s/s", label_bytes((uint64_t)((double)progress->done / now)).text);
    if (left >= 0)
        buffer_format(line, ", %.0f%%, about %s left", MIN_OF(100 * now / (now + left), 99),
                      label_duration(MAX_OF(left, 1)).text);
    if (progress->running_count) {
        buffer_add_string(line, "; ");
        console_add_printable(line, progress->running[0]->name);
    }
    if (progress->running_count > 1)
        buffer_format(line, " and %zu more", progress->running_count - 1);
}

/* A line that wraps cannot be erased. No character has more columns than bytes. */
static size_t size_that_fits(const char *line)
{
    struct winsize window = {0};
    size_t size = strcspn(line, "\n");
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col)
        size = MIN_OF(size, (size_t)window.ws_col - 1);
    while (size && ((unsigned char)line[size] & 0xc0) == 0x80)
        size--;
    return size;
}

static void draw_progress(struct console *console)
{
    if (!console->stage || !console->shows_progress)
        return;
    struct buffer line = {0};
    describe_progress(console, &line);
    const char *text = buffer_string(&line);
    fprintf(stderr, ERASE_LINE "%.*s", (int)size_that_fits(text), text);
    console->progress_on_screen = true;
    buffer_free(&line);
}

static void *tick(void *context)
{
    struct console *console = context;
    struct error stopped;
    while (job_sleep(console->ticking, redraw_seconds, &stopped)) {
        pthread_mutex_lock(&console->mutex);
        draw_progress(console);
        pthread_mutex_unlock(&console->mutex);
    }
    return NULL;
}

/* Not before the first stage: by then signals are blocked, and the thread inherits that. */
static void start_ticking(struct console *console)
{
    console->ticking = job_new(NULL);
    if (pthread_create(&console->ticker, NULL, tick, console) != 0) {
        job_free(console->ticking);
        console->ticking = NULL;
    }
}

static void on_stage(void *context, const char *name, uint64_t total)
{
    struct console *console = context;
    pthread_mutex_lock(&console->mutex);
    erase_progress(console);
    free(console->progress.running);
    console->stage = name;
    console->progress = (struct progress){.total = total};
    console->began = clock_now();
    if (name && console->shows_progress && !console->ticking)
        start_ticking(console);
    draw_progress(console);
    pthread_mutex_unlock(&console->mutex);
}

static void on_advance(void *context, uint64_t bytes)
{
    struct console *console = context;
    if (!console->shows_progress)
        return;
    pthread_mutex_lock(&console->mutex);
    progress_advance(&console->progress, bytes, clock_now() - console->began);
    pthread_mutex_unlock(&console->mutex);
}

static void on_expect(void *context, int64_t bytes, uint64_t weight, size_t workers)
{
    struct console *console = context;
    pthread_mutex_lock(&console->mutex);
    console->progress.total += (uint64_t)bytes;
    console->progress.weight_total += weight;
    console->progress.workers = MAX_OF(console->progress.workers, workers);
    pthread_mutex_unlock(&console->mutex);
}

static void on_rows(void *context, uint64_t expected, uint64_t done)
{
    struct console *console = context;
    pthread_mutex_lock(&console->mutex);
    console->progress.rows_total += expected;
    console->progress.rows_done += done;
    pthread_mutex_unlock(&console->mutex);
}

static void on_step(void *context, struct progress_step *step, bool begins)
{
    struct console *console = context;
    pthread_mutex_lock(&console->mutex);
    if (begins)
        progress_begin_step(&console->progress, step, clock_now() - console->began);
    else
        progress_end_step(&console->progress, step, clock_now() - console->began);
    draw_progress(console);
    pthread_mutex_unlock(&console->mutex);
}

struct reporter console_reporter(struct console *console)
{
    return (struct reporter){on_message, on_stage, on_advance, on_expect,
                             on_rows,    on_step,  console};
}

void console_error(struct console *console, const struct error *error)
{
    pthread_mutex_lock(&console->mutex);
    say(console, "snapdump: ", error->message);
    if (*error->hint)
        say(console, "hint: ", error->hint);
    pthread_mutex_unlock(&console->mutex);
}
