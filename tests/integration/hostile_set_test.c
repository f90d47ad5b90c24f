/* Sets made to do harm. Each is refused as damaged, by verify and by restore, in 512 MiB of address
 * space and before anything is replaced. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/set/catalog_json.h"
#include "tests/integration/forgery.h"

#define MIB ((uint64_t)1 << 20)
#define CHUNK "data/d/t/000001.tsv"
#define ARCHIVE "data/d/t.tar.zst"

static struct instance *server;
static const char *set;
static const char rows[] = "1\n2\n";

static int set_up(void **state)
{
    (void)state;
    server = INSTANCE(0);
    db_run(server->root,
           "CREATE DATABASE d; CREATE TABLE d.t (i INT); INSERT INTO d.t VALUES (1), (2)");
    set = BACK_UP(server, "d");
    db_run(server->root, "INSERT INTO d.t VALUES (3)");
    return 0;
}

static void assert_refused(const char *path, const char *reason)
{
    struct run *runs[] = {
        SNAPDUMP_WITH(NULL, (.max_memory = 512 * MIB), "verify", path, "--threads=2"),
        SNAPDUMP_WITH(server, (.max_memory = 512 * MIB), "restore", path, "--overwrite",
                      "--threads=2")};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        assert_contains(assert_exit(runs[i], 3)->err, reason);
        assert_true(runs[i]->peak_memory < 512 * MIB);
    }
    assert_int_equal(db_number(server->root, "SELECT COUNT(*) FROM d.t"), 3);
}

static void assert_chunk_refused(uint64_t size_in_index, struct text frame, const char *reason)
{
    struct forgery *forgery = forgery_open(set);
    forgery->index.chunks->size = size_in_index;
    forgery_write_archive(forgery, frame);
    assert_refused(forgery_seal(forgery), reason);
}

static void a_forgery_that_changes_nothing_passes(void **state)
{
    (void)state;
    struct forgery *forgery = forgery_open(set);
    forgery_write_archive(forgery, frame_of(CHUNK, text_of(rows)));
    assert_exit(SNAPDUMP_WITH(NULL, (.max_memory = 512 * MIB), "verify", forgery_seal(forgery),
                              "--threads=2"),
                0);
}

static void paths_that_leave_the_set(void **state)
{
    (void)state;
    const char *elsewhere = path_in(set, ARCHIVE);
    for (const char *const *path = WORDS("../set/" ARCHIVE, elsewhere, "data/../../t"); *path;
         path++) {
        struct forgery *forgery = forgery_open(set);
        forgery->set.manifest.tables->file.path = *path;
        assert_refused(forgery_seal(forgery), "\"file\" is missing or invalid");
    }
    struct forgery *forgery = forgery_open(set);
    forgery->set.manifest.catalog.path = path_in(set, LAYOUT_CATALOG_FILE);
    assert_refused(forgery_seal(forgery), "\"file\" is missing or invalid");
    assert_chunk_refused(strlen(rows), frame_of("../../000001.tsv", text_of(rows)),
                         "it holds ../../000001.tsv where");
}

static void links_and_pipes(void **state)
{
    (void)state;
    for (const char *const *name = WORDS(ARCHIVE, "data/d", "data", LAYOUT_MANIFEST); *name;
         name++) {
        const char *copy = path_copy(set), *path = path_in(copy, *name);
        assert_exit(RUN("rm", "-r", path), 0);
        assert_int_equal(symlink(path_in(set, *name), path), 0);
        assert_refused(copy, "is not a regular file inside the set");
        assert_int_equal(unlink(path) || mkfifo(path, 0600), 0);
        assert_refused(copy, "is not a regular file inside the set");
    }
}

static void false_sizes(void **state)
{
    (void)state;
    struct text frame = frame_of(CHUNK, text_of(rows));
    assert_chunk_refused(2048 * MIB, frame, "do not match their digest");
    assert_chunk_refused(INT64_MAX, frame, "\"size\" is missing or invalid");
    assert_chunk_refused(2048 * MIB, frame_of_zeros(CHUNK, 2048 * MIB, MIB), ARCHIVE " is damaged");
    assert_chunk_refused(MIB, frame_of_zeros(CHUNK, MIB, 2048 * MIB), ARCHIVE " is damaged");

    struct forgery *forgery = forgery_open(set);
    struct manifest_table *table = forgery->set.manifest.tables;
    table->file.size = table->index_size = (uint64_t)1 << 40;
    table->index_offset = 0;
    assert_refused(forgery_seal(forgery), "bytes, not 1099511627776");
    assert_int_equal(truncate(path_in(forgery->path, ARCHIVE), (off_t)table->file.size), 0);
    assert_refused(forgery->path, "has an impossible size");
    assert_int_equal(truncate(path_in(forgery->path, LAYOUT_MANIFEST), (off_t)(1024 * MIB)), 0);
    assert_refused(forgery->path, "it is larger than");
}

static void decompression_bombs(void **state)
{
    (void)state;
    struct text huge = frame_of_zeros(NULL, 16384 * MIB, 16384 * MIB);
    assert_chunk_refused(2048 * MIB, huge, "claims more than");
    assert_chunk_refused(2048 * MIB, frame_of_zeros(NULL, 2048 * MIB, 2048 * MIB),
                         "does not hold one tar member");
    assert_chunk_refused(1024 * MIB, frame_of_zeros(CHUNK, 1024 * MIB, 1024 * MIB), "checksum");
    struct forgery *forgery = forgery_open(set);
    forgery_write_index(forgery, huge);
    assert_refused(forgery_seal(forgery), "claims more than");
    forgery_write_catalog(forgery, huge);
    assert_refused(forgery_seal(forgery), LAYOUT_CATALOG_FILE " is damaged");
}

/* Small as text, and hundreds of times larger once parsed. */
static void json_bombs(void **state)
{
    (void)state;
    for (const char *const *unit = WORDS("{},", "["); *unit; unit++) {
        struct buffer text = {0};
        buffer_add_string(&text, "{\"padding\": [");
        while (text.size < 16 * MIB)
            buffer_add_string(&text, *unit);
        struct forgery *forgery = forgery_open(set);
        forgery_write_catalog(forgery, frame_of(LAYOUT_CATALOG, text_of(scoped_take(&text))));
        assert_refused(forgery_seal(forgery), "is too large");
    }
}

static void rows_that_are_not_what_the_index_says(void **state)
{
    (void)state;
    assert_chunk_refused(4, frame_of(CHUNK, text_of("1\n3\n")), "do not match their digest");
    assert_chunk_refused(4, frame_of(CHUNK, text_of("1\t2\n")), "wrong number of fields");
    struct forgery *forgery = forgery_open(set);
    struct buffer catalog = {0};
    forgery->catalog.tables->name = "../u";
    catalog_to_json(&forgery->catalog, &catalog);
    forgery_write_catalog(forgery, frame_of(LAYOUT_CATALOG, text_of(scoped_take(&catalog))));
    assert_refused(forgery_seal(forgery), "list different tables");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(a_forgery_that_changes_nothing_passes),
        SCOPED_TEST(paths_that_leave_the_set),
        SCOPED_TEST(links_and_pipes),
        SCOPED_TEST(false_sizes),
        SCOPED_TEST(decompression_bombs),
        SCOPED_TEST(json_bombs),
        SCOPED_TEST(rows_that_are_not_what_the_index_says),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
