/* SQL files, plain or packed. Each is read twice, behind blanks that move the end of the first read
 * into it, and must come out the same. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "formats/dump/reader.h"
#include "tests/fuzz/fuzz.h"

/* A packed file can be a thousand times its size. */
enum {
    MOST_STATEMENTS = 2000
};

static void check_statement(const struct dump_statement *statement, struct buffer *told)
{
    REQUIRE(statement->text.size && statement->line);
    REQUIRE(!statement->noun == !statement->name_count);
    REQUIRE(statement->constants_at <= statement->text.size);
    REQUIRE(statement->verb != DUMP_INSERT || statement->names[0].name);
    REQUIRE(statement->verb != DUMP_CREATE || statement->noun != NOUN_TRIGGER || statement->table);
    REQUIRE(*statement->text.data != '\\' || statement->text.data[1] == 'N');
    buffer_format(told, "%d %d %zu ", statement->verb, statement->noun, statement->constants_at);
    buffer_add_text(told, statement->text);
}

static void read_file(struct text file, size_t first_read, struct buffer *told)
{
    static const struct server_identity target = {.mariadb = true, .version_number = 101119};
    struct error error = {0};
    struct text start = {file.data, MIN_OF(first_read, file.size)};
    int descriptor = memfd_create("dump", 0);
    REQUIRE(file_write(descriptor, file, "the file", &error));
    REQUIRE(lseek(descriptor, (off_t)start.size, SEEK_SET) >= 0);
    struct job *job = job_new(NULL);
    struct dump_reader reader;
    dump_reader_open(&reader, dump_input_new(job, descriptor, start), &target, "", NULL);
    bool ok = true;
    for (size_t n = 0; n < MOST_STATEMENTS && (ok = dump_reader_next(&reader, &error))
                       && reader.statement.verb != DUMP_END;
         n++)
        check_statement(&reader.statement, told);
    REQUIRE(ok || ((error.kind == ERROR_DAMAGED || error.kind == ERROR_FAILED) && *error.message));
    buffer_format(told, "%d", ok);
    dump_reader_close(&reader);
    job_free(job);
    close(descriptor);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum {
        BLANKS = 600
    };
    struct buffer padded = {0}, whole = {0}, in_two = {0};
    read_file((struct text){size ? (const char *)data : "", size}, 16, &whole);
    buffer_clear(&whole);
    buffer_format(&padded, "%*s", BLANKS, "");
    buffer_add(&padded, data, size);
    read_file(buffer_text(&padded), SIZE_MAX, &whole);
    read_file(buffer_text(&padded), BLANKS + size / 2, &in_two);
    REQUIRE(text_equal(buffer_text(&whole), buffer_text(&in_two)));
    buffer_free(&padded);
    buffer_free(&whole);
    buffer_free(&in_two);
    return 0;
}
