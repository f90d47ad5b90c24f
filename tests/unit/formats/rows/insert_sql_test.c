#include "formats/rows/insert_sql.h"

#include <string.h>

#include "tests/harness/scope.h"

struct statements {
    struct buffer all;
    size_t longest;
    uint64_t rows;
};

static bool keep(void *context, struct text sql, struct text rows, uint64_t row_count,
                 struct error *error)
{
    (void)rows, (void)error;
    struct statements *statements = context;
    buffer_format(&statements->all, "%.*s;", TEXT_ARGUMENT(sql));
    statements->longest = MAX_OF(statements->longest, sql.size);
    statements->rows += row_count;
    return true;
}

static const char *inserts(enum encoding encoding, const char *rows, size_t packet_limit)
{
    struct column column = {.name = "c`", .encoding = encoding};
    struct table table = {.database = "d", .name = "t", .columns = &column, .column_count = 1};
    struct statements statements = {0};
    struct insert_writer writer = {.statement_size = INSERT_SHORTEST,
                                   .packet_limit = packet_limit,
                                   .visit = keep,
                                   .context = &statements};
    struct error error;
    assert_true(insert_sql_write(&writer, &table, text_of(rows), &error));
    insert_writer_free(&writer);
    assert_true(statements.longest <= packet_limit);
    for (; (rows = strchr(rows, '\n')); rows++)
        statements.rows--;
    assert_int_equal(statements.rows, 0);
    return scoped_take(&statements.all);
}

static const char *repeated(const char *text, unsigned count)
{
    struct buffer all = {0};
    while (count--)
        buffer_add_string(&all, text);
    return scoped_take(&all);
}

static void null_empty_and_their_spellings_stay_apart(void **state)
{
    (void)state;
    assert_string_equal(
        inserts(ENCODING_BYTES, "\\N\n\n\\\\N\nNULL\n'\\0\n", 4096),
        "INSERT INTO `d`.`t` (`c```) VALUES\n(NULL),\n(_binary''),\n(_binary'\\\\N'),\n"
        "(_binary'NULL'),\n(_binary'\\'\\0');");
    assert_contains(inserts(ENCODING_NUMBER, "-1.5\n1);DO(1\n", 4096), "(-1.5),\n('1);DO(1')");
}

static void no_statement_outgrows_the_packet(void **state)
{
    (void)state;
    assert_contains(inserts(ENCODING_BYTES, repeated("''''''''\n", 200), 512), ";INSERT");
    assert_contains(inserts(ENCODING_BYTES, scoped_format("%s\n", repeated("'", 900)), 512),
                    "CONCAT(@f0, ");
    assert_contains(inserts(ENCODING_JSON, repeated("!ddd [1,2,3]\n", 200), 1024), ";INSERT");
}

static void statements_grow_with_the_round_trip(void **state)
{
    (void)state;
    assert_int_equal(insert_sql_best_size(20e-6), INSERT_SHORTEST);
    assert_in_range(insert_sql_best_size(1e-3), 256 * 1024, 512 * 1024);
    assert_int_equal(insert_sql_best_size(0.1), INSERT_LONGEST);
    assert_lacks(inserts(ENCODING_NUMBER, repeated("1\n", 3000), INSERT_LONGEST), ";INSERT");
    assert_contains(inserts(ENCODING_NUMBER, repeated("1\n", 4000), INSERT_LONGEST), ";INSERT");
}

static void typed_json_becomes_an_expression(void **state)
{
    (void)state;
    assert_contains(inserts(ENCODING_JSON, "!d.D [2.50, \"x\", {\"*/\": \"2021-03-04\"}]\n", 4096),
                    "(/*!50708 JSON_REPLACE( */'[2.50, \"x\", {\"*/\": \"2021-03-04\"}]'"
                    "/*!50708 ,_utf8mb4 x'245b305d',2.50 */"
                    "/*!50708 ,_utf8mb4 x'245b325d2e222a2f22',DATE'2021-03-04' *//*!50708 ) */)");
}

static void malformed_typed_json_stays_text(void **state)
{
    (void)state;
    assert_contains(inserts(ENCODING_JSON, "!D \"');DO 1\"\n", 4096),
                    "*/'\"\\');DO 1\"'/*!50708 ) */");
    for (const char *const *field =
             WORDS("!", "! ", "!b \"base64:type16:\\\\", "!b \"base64:type254:=\"", "!dddd ]]-,e",
                   scoped_format("!d %s1", repeated("[", 300)));
         *field; field++)
        assert_contains(inserts(ENCODING_JSON, scoped_format("%s\n", *field), 4096),
                        "/*!50708 ) */);");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(null_empty_and_their_spellings_stay_apart),
        SCOPED_TEST(no_statement_outgrows_the_packet),
        SCOPED_TEST(statements_grow_with_the_round_trip),
        SCOPED_TEST(typed_json_becomes_an_expression),
        SCOPED_TEST(malformed_typed_json_stays_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
