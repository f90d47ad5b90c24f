#include "formats/set/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "formats/set/layout.h"

/* Flushes that run together share the file system's journal commits. */
enum {
    FLUSH_THREADS = 16
};

static bool check_empty(const char *path, struct error *error)
{
    struct strings names = {0};
    bool ok = file_list(path, &names, error);
    /* The root of a fresh volume counts as empty. */
    if (ok && names.count > (size_t)strings_contain(&names, "lost+found")) {
        error_set(error, ERROR_FAILED, "the output folder %s is not empty", path);
        ok = error_hint(error, "name a new or empty folder; snapdump never writes over a backup");
    }
    strings_free(&names);
    return ok;
}

bool set_folder_claim(struct set_folder *folder, const char *path, struct error *error)
{
    *folder = (struct set_folder){.lock = -1, .created = access(path, F_OK) != 0};
    if (!file_make_folder(path, error))
        return false;
    int lock = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock < 0)
        return error_errno(error, "cannot open %s", path);
    /* Some network file systems have no such locks; O_EXCL on each file still keeps runs apart. */
    bool taken = flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (!check_empty(path, error)
        || (taken && !error_set(error, ERROR_FAILED, "another backup is writing to %s", path))) {
        close(lock);
        return false;
    }
    fchmod(lock, 0700); /* fails on a folder of someone else's; what is in it is still private */
    folder->lock = lock;
    folder->path = memory_string(path);
    return true;
}

int set_folder_create(const struct set_folder *folder, const char *path, struct error *error)
{
    char *full = memory_format("%s/%s", folder->path, path);
    char *slash = strrchr(full, '/');
    *slash = '\0';
    bool ok = file_make_folder(full, error);
    *slash = '/';
    int descriptor = ok ? file_create(full, error) : -1;
    free(full);
    return descriptor;
}

struct flush {
    const struct set_folder *folder;
    const struct manifest *manifest;
    struct job *job;
    atomic_size_t next;
};

static bool sync_inside(const struct set_folder *folder, const char *path, struct error *error)
{
    char *full = memory_format("%s/%s", folder->path, path);
    bool ok = file_sync(full, error);
    free(full);
    return ok;
}

static bool flush_tables(void *context, size_t worker, struct error *error)
{
    (void)worker;
    struct flush *flush = context;
    const struct manifest_table *tables = flush->manifest->tables;
    for (size_t i; (i = flush->next++) < flush->manifest->table_count;) {
        bool first = i == 0 || !string_equal(tables[i - 1].database, tables[i].database);
        if (!job_running(flush->job, error)
            || !sync_inside(flush->folder, tables[i].file.path, error)
            || (first
                && !sync_inside(flush->folder, layout_database(tables[i].database).text, error)))
            return false;
    }
    return true;
}

static bool write_inside(const struct set_folder *folder, const char *path,
                         const struct buffer *content, struct error *error)
{
    char *full = memory_format("%s/%s", folder->path, path);
    bool ok = file_replace(full, buffer_text(content), error);
    free(full);
    return ok;
}

bool set_folder_complete(const struct set_folder *folder, struct job *job,
                         const struct manifest *manifest, struct error *error)
{
    struct flush flush = {folder, manifest, job, 0};
    struct buffer text = {0}, sums = {0};
    manifest_write(manifest, &text);
    manifest_write_sums(manifest, buffer_text(&text), &sums);
    bool ok = (text.size <= MANIFEST_LIMIT
               || error_set(error, ERROR_FAILED, "too many tables for one manifest"))
              && job_run(job, MIN_OF(manifest->table_count, (size_t)FLUSH_THREADS), flush_tables,
                         &flush, error)
              && sync_inside(folder, LAYOUT_CATALOG_FILE, error)
              && write_inside(folder, LAYOUT_SUMS, &sums, error)
              && write_inside(folder, LAYOUT_MANIFEST, &text, error);
    buffer_free(&text);
    buffer_free(&sums);
    return ok;
}

void set_folder_clear(const struct set_folder *folder)
{
    for (const char *const *name = WORDS(LAYOUT_MANIFEST, LAYOUT_SUMS, LAYOUT_CATALOG_FILE, "data");
         *name; name++) {
        struct error ignored; /* what stays has no manifest, so it passes for nothing */
        char *full = memory_format("%s/%s", folder->path, *name);
        file_remove_tree(full, &ignored);
        free(full);
    }
}

void set_folder_release(struct set_folder *folder)
{
    if (!folder->path)
        return;
    if (folder->created)
        rmdir(folder->path);
    close(folder->lock);
    free(folder->path);
    *folder = (struct set_folder){0};
}
