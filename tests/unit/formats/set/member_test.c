#include "formats/set/member.h"

#include <string.h>

#include "formats/set/stream_reader.h"
#include "tests/harness/check.h"

static struct packer *packer;
static struct unpacker *unpacker;
static struct member member;
static struct error error;

static struct text pack(const char *path, size_t size)
{
    struct buffer *content = packer_begin(packer);
    struct text frame;
    buffer_reserve(content, size);
    for (size_t i = 0; i < size; i++)
        content->data[content->size++] = (char)(i % 251);
    assert_true(packer_finish(packer, path, &frame, &error));
    return frame;
}

static void assert_damaged(struct text frame, size_t limit)
{
    assert_false(unpacker_open(unpacker, frame, limit, &member, &error));
    assert_int_equal(error.kind, ERROR_DAMAGED);
}

/* The last is large enough to be decoded twice. */
static void members_of_every_size_come_back(void **state)
{
    (void)state;
    static const size_t sizes[] = {0, 1, 511, 512, 513, 1024, 33 << 20, 7};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct text frame = pack("data/d/t/000001.tsv", sizes[i]);
        assert_true(frame.size <= member_frame_limit(sizes[i]));
        assert_true(unpacker_open(unpacker, frame, sizes[i], &member, &error));
        assert_string_equal(member.path.text, "data/d/t/000001.tsv");
        assert_int_equal(member.content.size, sizes[i]);
        assert_memory_equal(member.content.data, packer_content(packer).data, sizes[i]);
        if (sizes[i])
            assert_damaged(frame, sizes[i] - 1);
    }
}

static void the_longest_path_fits(void **state)
{
    (void)state;
    char name[65] = {0};
    memset(name, 'n', 64);
    struct path path = layout_chunk(name, name, UINT64_MAX);
    assert_true(unpacker_open(unpacker, pack(path.text, 1), 1, &member, &error));
    assert_string_equal(member.path.text, path.text);
}

static void the_end_of_an_archive_has_no_path(void **state)
{
    (void)state;
    struct text frame;
    assert_true(packer_end_of_archive(packer, &frame, &error));
    assert_true(unpacker_open(unpacker, frame, 0, &member, &error));
    assert_string_equal(member.path.text, "");
}

static void only_exactly_one_frame_is_taken(void **state)
{
    (void)state;
    struct buffer two = {0};
    struct text frame = pack("a", 600);
    buffer_add_text(&two, frame);
    buffer_add_text(&two, frame);
    for (size_t size = 0; size <= two.size; size++) {
        size_t found = 1;
        assert_true(member_frame_size((struct text){two.data, size}, &found, &error));
        assert_int_equal(found, size < frame.size ? 0 : frame.size);
        if (size != frame.size)
            assert_damaged((struct text){two.data, size}, 600);
    }
    buffer_free(&two);
}

/* zstd has a few bits that mean nothing; the file's SHA-256 covers those. */
static void no_flipped_bit_gives_other_content(void **state)
{
    (void)state;
    struct buffer frame = {0};
    buffer_add_text(&frame, pack("a", 600));
    for (size_t bit = 0; bit < frame.size * 8; bit++) {
        char byte = frame.data[bit / 8];
        frame.data[bit / 8] = (char)(byte ^ 1 << bit % 8);
        if (unpacker_open(unpacker, buffer_text(&frame), 600, &member, &error))
            assert_true(
                text_equal(member.content, (struct text){packer_content(packer).data, 600}));
        else
            assert_int_equal(error.kind, ERROR_DAMAGED);
        frame.data[bit / 8] = byte;
    }
    buffer_free(&frame);
}

/* A preface lists every database and every warning. */
static void a_stream_is_known_by_its_start_however_long_its_preface(void **state)
{
    (void)state;
    enum {
        START = 128 * 1024
    };
    for (const char *const *path = WORDS(LAYOUT_PREFACE, "dump.sql"); *path; path++) {
        struct buffer *content = packer_begin(packer);
        struct hex name = {{0}};
        for (int i = 0; i < 10000; i++) {
            name = sha256_of(text_of(name.text));
            buffer_add_string(content, name.text);
        }
        struct text frame;
        assert_true(packer_finish(packer, *path, &frame, &error));
        assert_true(frame.size > START);
        assert_int_equal(stream_is_stream((struct text){frame.data, START}),
                         string_equal(*path, LAYOUT_PREFACE));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(members_of_every_size_come_back),
        cmocka_unit_test(the_longest_path_fits),
        cmocka_unit_test(the_end_of_an_archive_has_no_path),
        cmocka_unit_test(only_exactly_one_frame_is_taken),
        cmocka_unit_test(no_flipped_bit_gives_other_content),
        cmocka_unit_test(a_stream_is_known_by_its_start_however_long_its_preface),
    };
    packer = packer_new(1, 0);
    unpacker = unpacker_new();
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    packer_free(packer);
    unpacker_free(unpacker);
    return failed;
}
