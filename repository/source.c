#include "repository/source.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"

enum {
    TELLING_SIZE = 128 * 1024
};

static bool read_start(struct source *source, struct job *job, struct error *error)
{
    struct buffer *start = &source->start;
    buffer_clear(start);
    for (size_t before = SIZE_MAX; start->size != before && start->size < TELLING_SIZE;) {
        before = start->size;
        if (!file_receive(job, source->descriptor, TELLING_SIZE - start->size, start, source->path,
                          error))
            return false;
    }
    return start->size || error_set(error, ERROR_DAMAGED, "%s is empty", source->path);
}

static bool open_input(struct source *source, const char *path, struct error *error)
{
    if (!string_equal(path, "-")) {
        source->descriptor = open(path, O_RDONLY | O_CLOEXEC);
        return source->descriptor >= 0 || error_errno(error, "cannot open %s", path);
    }
    source->path = "stdin";
    if (isatty(STDIN_FILENO))
        return error_set(error, ERROR_USAGE, "- reads a backup from stdin, which is a terminal");
    source->descriptor = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    return source->descriptor >= 0 || error_errno(error, "cannot read stdin");
}

bool source_open(struct source *source, struct job *job, const char *path, struct error *error)
{
    struct stat status;
    *source = (struct source){.kind = SOURCE_SQL, .path = path, .descriptor = -1};
    if (!open_input(source, path, error)) {
        if (error->kind == ERROR_FAILED) /* to a script, a missing backup is an incomplete one */
            error->kind = ERROR_DAMAGED;
        return false;
    }
    if (fstat(source->descriptor, &status) != 0)
        return error_errno(error, "cannot read %s", source->path);
    if (S_ISDIR(status.st_mode)) {
        source->kind = repository_exists(path) ? SOURCE_REPOSITORY : SOURCE_SET;
        return source->kind == SOURCE_REPOSITORY || set_open(&source->set, path, error);
    }
    source->seekable = S_ISREG(status.st_mode) && lseek(source->descriptor, 0, SEEK_CUR) == 0;
    source->size = source->seekable ? (uint64_t)status.st_size : 0;
    if (!read_start(source, job, error))
        return false;
    if (stream_is_stream(buffer_text(&source->start)))
        source->kind = SOURCE_STREAM;
    return true;
}

bool source_list(struct source *source, struct error *error)
{
    return repository_open(&source->repository, source->path, error)
           && repository_list(&source->repository, error);
}

bool source_choose_set(struct source *source, const struct repository_set *set, struct error *error)
{
    source->kind = SOURCE_SET;
    source->path = set->path;
    return set_open(&source->set, set->path, error);
}

bool source_read_catalog(struct source *source, struct job *job, struct error *error)
{
    catalog_free(&source->catalog);
    if (source->kind == SOURCE_SET)
        return set_read_catalog(&source->set, &source->catalog, error);
    if (source->stream) {
        stream_reader_close(source->stream);
        source->stream = NULL;
        if (lseek(source->descriptor, (off_t)source->start.size, SEEK_SET) < 0)
            return error_errno(error, "cannot read %s again", source->path);
    }
    source->stream = stream_reader_open(job, source->descriptor, buffer_text(&source->start),
                                        &source->catalog, error);
    return source->stream;
}

const struct manifest *source_manifest(const struct source *source)
{
    return source->stream ? stream_reader_manifest(source->stream) : &source->set.manifest;
}

const struct set *source_set(const struct source *source)
{
    return source->kind == SOURCE_SET ? &source->set : NULL;
}

bool source_require_accounts(const struct source *source, struct error *error)
{
    if (source_manifest(source)->contents.users)
        return true;
    error_set(error, ERROR_USAGE, "--users was given, but this backup holds no accounts");
    return error_hint(error, "accounts are saved by backup -A or backup --users");
}

bool source_refuse(const struct source *source, struct error *error)
{
    error_set(error, ERROR_DAMAGED, "%s does not begin as a snapdump stream does", source->path);
    return error_hint(error, "name a set's folder, a repository, or what backup -o - wrote");
}

void source_close(struct source *source)
{
    if (source->stream)
        stream_reader_close(source->stream);
    set_close(&source->set);
    repository_close(&source->repository);
    if (source->descriptor >= 0)
        close(source->descriptor);
    catalog_free(&source->catalog);
    buffer_free(&source->start);
}
