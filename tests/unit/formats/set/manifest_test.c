#include "formats/set/manifest.h"

#include <string.h>

#include "formats/set/layout.h"
#include "tests/harness/scope.h"

static const char *sample(void)
{
    struct manifest_table table = {
        .database = "d",
        .name = "é\"",
        .digest = {3, UINT64_MAX, 1},
        .file = {"data/d/%c3%a9%22.tar.zst", 700, sha256_of(text_of("t"))},
        .index_offset = 500,
        .index_size = 100,
        .bytes = 1ULL << 40};
    struct channel channel = {"east", "db0", 3306, "log.7", 4, -1, APPLIER_AT_REST};
    struct manifest manifest = {.id = digest_to_hex(&table.digest),
                                .tool = "snapdump 1.0.0",
                                .instant = {.server = {.version = "8.4.0", .host = "db1"},
                                            .microseconds = 1772330400000001,
                                            .strategy = "s",
                                            .barrier = "b",
                                            .guard = "g",
                                            .reason = "r",
                                            .coordinates = {.gtid = "a:1-5,\nb:1",
                                                            .channels = &channel,
                                                            .channel_count = 1}},
                                .catalog = {LAYOUT_CATALOG_FILE, 50, sha256_of(text_of("c"))},
                                .databases = &(struct manifest_database){"d", true},
                                .database_count = 1,
                                .tables = &table,
                                .table_count = 1};
    struct buffer out = {0};
    strings_add(&manifest.limits.ignored_tables, "d.\xe9");
    manifest_write(&manifest, &out);
    strings_free(&manifest.limits.ignored_tables);
    return scoped_take(&out);
}

/* The sample with one change, and a checksum to match. */
static const char *sample_with(const char *old, const char *new)
{
    const char *text = sample(), *at = strstr(text, old), *mark = "\"checksum\": \"";
    assert_non_null(at);
    const char *rest = at + strlen(old), *end = strstr(rest, mark) + strlen(mark);
    const char *body =
        scoped_format("%.*s%s%.*s", (int)(at - text), text, new, (int)(end - rest), rest);
    return scoped_format("%s%s\"\n}\n", body, sha256_of(text_of(body)).text);
}

static enum error_kind outcome_of(struct text text)
{
    struct manifest manifest = {0};
    struct error error = {0};
    bool ok = manifest_read(&manifest, text, &error);
    manifest_free(&manifest);
    return ok ? ERROR_NONE : error.kind;
}

static void a_manifest_reads_back(void **state)
{
    (void)state;
    struct manifest manifest = {0};
    struct buffer again = {0}, sums = {0};
    struct error error;
    assert_true(manifest_read(&manifest, text_of(sample()), &error));
    assert_string_equal(manifest.instant.coordinates.gtid, "a:1-5,\nb:1");
    assert_int_equal(manifest.instant.microseconds, 1772330400000001);
    assert_int_equal(manifest_totals(&manifest).bytes, 1ULL << 40);
    assert_int_equal(manifest_totals(&manifest).stored_bytes, 750);
    assert_false(manifest_admits(&manifest, &(struct catalog){0}, "d", "\xe9"));
    assert_true(manifest_admits(&manifest, &(struct catalog){0}, "D", "\xe9"));
    manifest_write(&manifest, &again);
    assert_string_equal(scoped_take(&again), sample());
    manifest_write_sums(&manifest, text_of(sample()), &sums);
    assert_contains(scoped_take(&sums), scoped_format("\n%s  data/d/%%c3%%a9%%22.tar.zst\n",
                                                      sha256_of(text_of("t")).text));
    manifest_free(&manifest);
}

static void every_flipped_bit_and_every_cut_is_damage(void **state)
{
    (void)state;
    char *text = (char *)sample();
    size_t size = strlen(text);
    for (size_t bit = 0; bit < size * 8; bit++) {
        char byte = text[bit / 8];
        text[bit / 8] = (char)(byte ^ 1 << bit % 8);
        assert_int_equal(outcome_of((struct text){text, size}), ERROR_DAMAGED);
        text[bit / 8] = byte;
    }
    while (size--)
        assert_int_equal(outcome_of((struct text){text, size}), ERROR_DAMAGED);
}

static void a_later_release_is_told_from_damage(void **state)
{
    (void)state;
    static const struct {
        const char *old, *new;
        enum error_kind kind;
    } changes[] = {
        {"\"tool\"", "\"novelty\": [1], \"tool\"", ERROR_NONE},
        {"\"format\": 1", "\"format\": 2", ERROR_FAILED},
        {"\"requires\": []", "\"requires\": [\"encryption\"]", ERROR_FAILED},
        {"\"format\": 1", "\"format\": 0", ERROR_DAMAGED},
        {"\"data/d/", "\"../d/", ERROR_DAMAGED},
        {"\"index_size\": 100", "\"index_size\": 201", ERROR_DAMAGED},
        {"\"rows\": 3", "\"rows\": -3", ERROR_DAMAGED},
        {"\"id\": \"f", "\"id\": \"'", ERROR_DAMAGED},
        {".000001Z", ".000001+00:00", ERROR_DAMAGED},
        {".000001Z", "Z", ERROR_DAMAGED},
        {"\"only\": [], ", "", ERROR_NONE},
        {"\"only\": []", "\"only\": [null]", ERROR_DAMAGED},
        {"\"only\": []", "\"only\": \"d\"", ERROR_DAMAGED},
        {"\"tables\"", "\"chairs\"", ERROR_DAMAGED},
    };
    for (size_t i = 0; i < COUNT_OF(changes); i++)
        assert_int_equal(outcome_of(text_of(sample_with(changes[i].old, changes[i].new))),
                         changes[i].kind);
}

/* Release 1.0.0 saved such tables, since it took É and é for different letters. */
static void what_a_set_holds_was_not_ignored(void **state)
{
    (void)state;
    struct manifest manifest = {.instant.server.lower_case_table_names = 1};
    strings_add(&manifest.limits.ignored_databases, "É");
    strings_add(&manifest.limits.ignored_tables, "é.Ä");
    strings_add(&manifest.limits.ignored_tables, "é.Ö");
    strings_add(&manifest.limits.ignored_tables, "é.Ü");
    struct catalog catalog = {0};
    assert_false(manifest_admits(&manifest, &catalog, "é", NULL));
    catalog = (struct catalog){
        .databases = &(struct database){.name = "é"},
        .database_count = 1,
        .tables = &(struct table){.database = "é", .name = "ä"},
        .table_count = 1,
        .objects = &(struct object){.kind = OBJECT_VIEW, .database = "é", .name = "ö"},
        .object_count = 1};
    assert_true(manifest_admits(&manifest, &catalog, "é", NULL));
    assert_true(manifest_admits(&manifest, &catalog, "é", "ä"));
    assert_true(manifest_admits(&manifest, &catalog, "é", "ö"));
    assert_false(manifest_admits(&manifest, &catalog, "é", "ü"));
    manifest_free(&manifest);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(a_manifest_reads_back),
        SCOPED_TEST(every_flipped_bit_and_every_cut_is_damage),
        SCOPED_TEST(a_later_release_is_told_from_damage),
        SCOPED_TEST(what_a_set_holds_was_not_ignored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
