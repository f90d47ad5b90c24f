#include "cli/metrics.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/moment.h"
#include "repository/repository.h"

enum {
    LARGEST_FILE = 16 * 1024 * 1024
};

/* A path leads into {"run": these first figures, ...the command's result}. A figure that a run does
 * not have keeps its old value, as does every figure of another command or repository. */
static const struct metric {
    const char *name, *path, *help;
} metrics[] = {
    {"snapdump_last_run_timestamp_seconds", "run.ended", "When the command last ended."},
    {"snapdump_last_exit_code", "run.exit_code", "Its exit code then."},
    {"snapdump_last_success_timestamp_seconds", "run.succeeded",
     "When it last succeeded; 0 if it never has."},
    {"snapdump_duration_seconds", "run.seconds", "How long that run took."},
    {"snapdump_backup_instant_timestamp_seconds", "backup.instant", "The backup's instant."},
    {"snapdump_backup_rows", "backup.rows", "Rows in the backup."},
    {"snapdump_backup_bytes", "backup.bytes", "Their size before compression."},
    {"snapdump_backup_stored_bytes", "backup.stored_bytes", "The size of the backup's files."},
    {"snapdump_backup_lock_seconds", "backup.snapshot.lock_seconds",
     "For how long the backup held all writers."},
    {"snapdump_backup_replica_lag_seconds", "run.lag",
     "The replica's greatest lag at the instant; -1 if unknown, 0 on a primary."},
    {"snapdump_repository_sets", "repository.sets", "Sets in the repository."},
    {"snapdump_repository_set_bytes", "repository.set_bytes", "Their size."},
    {"snapdump_repository_binlog_bytes", "repository.binlog_bytes", "The size of its binlogs."},
    {"snapdump_repository_restorable_timestamp_seconds", "repository.restorable_until",
     "The latest moment that it can restore."},
    {"snapdump_repository_gap", "repository.gap",
     "1 if its binlogs cannot carry its newest set to the present."},
};

static const json_t *find(const json_t *value, const char *path)
{
    while (value && *path) {
        size_t size = strcspn(path, ".");
        char *name = memory_format("%.*s", (int)size, path);
        value = json_object_get(value, name);
        free(name);
        path += size + (path[size] == '.');
    }
    return value;
}

static bool number_of(const json_t *value, double *number)
{
    struct error ignored;
    int64_t moment = 0;
    bool local = false;
    if (json_is_string(value) && moment_read(json_string_value(value), &moment, &local, &ignored))
        *number = (double)moment / MOMENT_SECOND;
    else if (json_is_boolean(value) || json_is_number(value))
        *number = json_is_true(value) ? 1 : json_number_value(value);
    else
        return false;
    return true;
}

static json_t *greatest_lag(const json_t *channels)
{
    json_int_t greatest = 0;
    for (size_t i = 0; i < json_array_size(channels) && greatest >= 0; i++) {
        const json_t *lag = find(json_array_get(channels, i), "lag");
        greatest = json_is_integer(lag) ? MAX_OF(greatest, json_integer_value(lag)) : -1;
    }
    return channels ? json_integer(greatest) : NULL;
}

static json_t *gather(const struct invocation *invocation, enum error_kind outcome)
{
    double now = (double)moment_now() / MOMENT_SECOND;
    json_t *figures = json_copy(invocation->result);
    json_t *run = json_pack("{sf si}", "ended", now, "exit_code", (int)outcome);
    if (outcome) {
        json_object_del(figures, "backup");
    } else {
        json_object_set_new(run, "succeeded", json_real(now));
        json_object_set_new(run, "seconds", json_real(clock_now() - invocation->began));
        json_object_set_new(run, "lag", greatest_lag(find(figures, "backup.coordinates.channels")));
    }
    json_object_set_new(figures, "run", run);
    return figures;
}

static void add_labels(const struct invocation *invocation, struct buffer *labels)
{
    const struct settings *settings = &invocation->settings;
    const char *path = settings->repository;
    if (!path && settings->command == COMMAND_VERIFY && settings->operands.count
        && repository_exists(settings->operands.items[0]))
        path = settings->operands.items[0];
    buffer_format(labels, "{command=\"%s\"", settings->drill ? "drill" : invocation->command);
    if (path) {
        json_t *utf8 = invocation_string(path);
        buffer_add_string(labels, ",repository=\"");
        for (const char *at = json_string_value(utf8); *at; at++) {
            if (strchr("\\\"\n", *at))
                buffer_add_byte(labels, '\\');
            buffer_add(labels, *at == '\n' ? "n" : at, 1);
        }
        buffer_add_byte(labels, '"');
        json_decref(utf8);
    }
    buffer_add_string(labels, "} ");
}

/* Gives whether the old lines had one with these labels. */
static bool keep_lines(const char *old, const char *name, const char *labels, bool replaced,
                       struct buffer *out)
{
    bool found = false;
    for (const char *line = old, *end; (end = strchr(line, '\n')); line = end + 1) {
        if (!string_starts_with(line, name) || line[strlen(name)] != '{')
            continue;
        bool ours = string_starts_with(line + strlen(name), labels);
        if (!ours || !replaced)
            buffer_add(out, line, (size_t)(end - line) + 1);
        found = found || ours;
    }
    return found;
}

static void compose(const json_t *figures, const char *labels, const char *old, struct buffer *out)
{
    struct buffer lines = {0};
    for (const struct metric *metric = metrics; metric < metrics + COUNT_OF(metrics); metric++) {
        double number = 0;
        bool known = number_of(find(figures, metric->path), &number);
        buffer_clear(&lines);
        bool had = keep_lines(old, metric->name, labels, known, &lines);
        if (known || (!had && string_equal(metric->path, "run.succeeded")))
            buffer_format(&lines, "%s%s%.15g\n", metric->name, labels, number);
        if (lines.size)
            buffer_format(out, "# HELP %s %s\n# TYPE %s gauge\n%s", metric->name, metric->help,
                          metric->name, buffer_string(&lines));
    }
    buffer_free(&lines);
}

void metrics_write(struct invocation *invocation, enum error_kind outcome)
{
    const char *path = invocation->settings.metrics_file;
    char *copy = memory_string(path);
    json_t *figures = gather(invocation, outcome);
    struct buffer labels = {0}, old = {0}, text = {0};
    struct error error;
    int lock = file_lock_folder(dirname(copy), &error);
    bool ok = lock >= 0
              && (access(path, F_OK) != 0 || file_read_all(path, LARGEST_FILE, &old, &error))
              && (!old.size || string_starts_with(buffer_string(&old), "# HELP snapdump_")
                  || error_set(&error, ERROR_FAILED, "%s holds something else", path));
    if (ok) {
        add_labels(invocation, &labels);
        compose(figures, buffer_string(&labels), buffer_string(&old), &text);
    }
    if (!ok || !file_publish(path, buffer_text(&text), &error))
        job_report(invocation->job, REPORT_WARNING, "no metrics were written: %s", error.message);
    if (lock >= 0)
        close(lock);
    buffer_free(&labels);
    buffer_free(&old);
    buffer_free(&text);
    json_decref(figures);
    free(copy);
}
