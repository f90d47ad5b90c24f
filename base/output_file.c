#include "base/output_file.h"

#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"

bool output_file_open(struct output_file *output, const char *path, struct error *error)
{
    struct stat status;
    *output = (struct output_file){.name = path, .descriptor = -1};
    bool exists = stat(path, &status) == 0;
    output->path = exists ? realpath(path, NULL) : NULL;
    if (exists
        && (!S_ISREG(status.st_mode) || !output->path || string_starts_with(path, "/dev/fd/")
            || string_equal(path, "/dev/stdout"))) {
        output->descriptor = open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
        return output->descriptor >= 0 || error_errno(error, "cannot write %s", path);
    }
    if (!output->path)
        output->path = memory_string(path);
    output->draft = memory_format("%s.%ld.tmp", output->path, (long)getpid());
    output->descriptor = file_create(output->draft, error);
    return output->descriptor >= 0;
}

bool output_file_close(struct output_file *output, bool ok, struct error *error)
{
    if (output->descriptor >= 0 && close(output->descriptor) != 0 && ok)
        ok = error_errno(error, "cannot close %s", output->name);
    if (output->draft && output->descriptor >= 0) {
        ok = ok
             && (rename(output->draft, output->path) == 0
                 || error_errno(error, "cannot rename %s", output->draft));
        if (!ok)
            unlink(output->draft);
        ok = ok && file_sync(dirname(output->path), error);
    }
    free(output->path);
    free(output->draft);
    return ok;
}
