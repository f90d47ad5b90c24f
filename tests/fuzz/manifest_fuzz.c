/* manifest.json. No mutation would get past the checksum, so the input is a manifest up to that
 * member, and gets its checksum here. */
#include <string.h>

#include "formats/set/manifest.h"
#include "tests/fuzz/fuzz.h"

static void require_paths_inside(const struct manifest *manifest)
{
    for (size_t i = 0; i < manifest->table_count; i++) {
        const char *path = manifest->tables[i].file.path;
        REQUIRE(string_starts_with(path, "data/") && !strstr(path, "..") && !strstr(path, "//"));
    }
}

static void try_manifest(struct text text)
{
    struct manifest manifest = {0}, again = {0};
    struct buffer written = {0};
    struct error error;
    if (manifest_read(&manifest, text, &error)) {
        require_paths_inside(&manifest);
        manifest_write(&manifest, &written);
        REQUIRE(manifest_read(&again, buffer_text(&written), &error));
        struct manifest_totals a = manifest_totals(&manifest), b = manifest_totals(&again);
        REQUIRE(a.rows == b.rows && a.bytes == b.bytes && a.stored_bytes == b.stored_bytes);
    } else {
        REQUIRE(error.kind == ERROR_DAMAGED || error.kind == ERROR_FAILED);
    }
    manifest_free(&manifest);
    manifest_free(&again);
    buffer_free(&written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer checksummed = {0};
    buffer_add(&checksummed, data, size);
    buffer_add_string(&checksummed, ",\n  \"checksum\": \"");
    buffer_format(&checksummed, "%s\"\n}\n", sha256_of(buffer_text(&checksummed)).text);
    try_manifest((struct text){(const char *)data, size});
    try_manifest(buffer_text(&checksummed));
    buffer_free(&checksummed);
    return 0;
}
