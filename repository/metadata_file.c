#include "repository/metadata_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"

enum {
    METADATA_FORMAT = 1,
    LARGEST_FILE = 1024 * 1024
};

bool metadata_file_write(const char *path, json_t *members, struct error *error)
{
    struct buffer text = {0};
    json_t *all = json_pack("{si s[]}", "format", METADATA_FORMAT, "requires");
    if (json_object_update(all, members) != 0)
        memory_exhausted();
    json_decref(members);
    document_begin(&text, all);
    document_end_with_checksum(&text, 0);
    bool ok = file_replace(path, buffer_text(&text), error);
    buffer_free(&text);
    return ok;
}

static bool check_known(const char *path, const json_t *object, struct error *error)
{
    if (json_integer_value(json_object_get(object, "format")) == METADATA_FORMAT
        && !json_array_size(json_object_get(object, "requires")))
        return true;
    error_set(error, ERROR_FAILED, "%s has a format or feature that this release does not know",
              path);
    return error_hint(error, "use the release of snapdump that wrote it, or a later one");
}

json_t *metadata_file_read(const char *path, struct error *error)
{
    struct buffer text = {0};
    json_t *object = NULL;
    if (!file_read_all(path, LARGEST_FILE, &text, error)) {
        if (access(path, F_OK) != 0 && errno == ENOENT)
            error_set(error, ERROR_DAMAGED, "%s is missing", path);
        error->kind = ERROR_DAMAGED;
    } else if (!document_matches_checksum(buffer_text(&text))) {
        error_set(error, ERROR_DAMAGED, "%s is damaged: it does not match its checksum", path);
    } else if (!(object = document_read(buffer_text(&text), NULL, 0, NULL, NULL, error))) {
        error_context(error, "%s is damaged", path);
    } else if (!check_known(path, object, error)) {
        json_decref(object);
        object = NULL;
    }
    buffer_free(&text);
    return object;
}

bool metadata_file_is_draft(const char *name)
{
    const char *rest = strstr(name, ".json.");
    size_t digits = rest ? strspn(rest + strlen(".json."), "0123456789") : 0;
    return digits && string_equal(rest + strlen(".json.") + digits, ".tmp");
}
