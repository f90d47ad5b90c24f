/* Values on their way into SQL: INSERT statements, typed JSON, and guesses at a key's middle. */
#include <string.h>

#include "backup/json_probe.h"
#include "backup/midpoint.h"
#include "formats/rows/insert_sql.h"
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

static const char *resolved(bool old_server, const char *document, const char *types,
                            enum probe_outcome outcome)
{
    struct json_probe probe = {.column = "j", .old_server = old_server, .budget = 4096};
    struct text value;
    json_probe_begin_learning(&probe);
    assert_true(json_probe_learn(&probe, text_of(document)));
    assert_int_equal(json_probe_resolve(&probe, text_of("{\"new\": 1}"), text_of(types), &value),
                     PROBE_UNASKED);
    assert_int_equal(json_probe_resolve(&probe, text_of(document), text_of(types), &value),
                     outcome);
    const char *copy = scoped_format("%.*s", TEXT_ARGUMENT(value));
    json_probe_free(&probe);
    return copy;
}

static void only_what_text_would_lose_is_typed(void **state)
{
    (void)state;
    const char *plain = "{\"1\": [7, 19.99, \"a\\\"1\", true], \"d\": \"2021-03-04\"}";
    assert_string_equal(resolved(false, plain, "INTEGER,DOUBLE,STRING", PROBE_EXACT), plain);
    assert_string_equal(resolved(false, plain, "UNSIGNED INTEGER,DECIMAL,DATE", PROBE_EXACT),
                        scoped_format("!ud.D %s", plain));
    assert_string_equal(
        resolved(false, "[0.30000000000000004, 5000000000]", "DOUBLE,INTEGER", PROBE_EXACT),
        "!fi [0.30000000000000004, 5000000000]");
    assert_string_equal(resolved(true, "[1]", "DOUBLE", PROBE_EXACT), "[1.0]");
    assert_string_equal(
        resolved(true, "\"2021-03-04 00:00:00.000000\"", "TIMESTAMP", PROBE_INEXACT),
        "!S \"2021-03-04 00:00:00.000000\"");
    assert_string_equal(resolved(true, "{\"\": 1}", "", PROBE_INEXACT), "{\"\": 1}");
}

static const char *middle(const char *type, enum encoding encoding, const char *charset,
                          const char *low, const char *high)
{
    struct column column = {.type = type, .encoding = encoding, .charset = charset};
    struct buffer guess = {0};
    bool guessed = midpoint_guess(&column, text_of(low), text_of(high), &guess);
    const char *text = scoped_take(&guess);
    return guessed ? text : "none";
}

static void a_guess_lies_between_its_ends(void **state)
{
    (void)state;
    assert_string_equal(
        middle("bigint", ENCODING_NUMBER, NULL, "-9000000000000000000", "9000000000000000000"),
        "0");
    assert_string_equal(
        middle("bigint", ENCODING_NUMBER, NULL, "10000000000000000000", "18000000000000000000"),
        "14000000000000000000");
    assert_string_equal(middle("date", ENCODING_TIME, NULL, "2020-01-01", "2022-01-01"),
                        "2021-01-01");
    assert_string_equal(middle("varchar", ENCODING_BYTES, "utf8mb4", "é/a", "é/c"), "é/b000000");
    assert_string_equal(middle("varchar", ENCODING_BYTES, "gbk", "a", "c"), "none");
    assert_string_equal(middle("int", ENCODING_NUMBER, NULL, "5", "5"), "none");
    struct column column = {.type = "int"};
    assert_true(midpoint_steps_left(&column, text_of("0"), text_of("10"), text_of("50")) == 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(null_empty_and_their_spellings_stay_apart),
        SCOPED_TEST(no_statement_outgrows_the_packet),
        SCOPED_TEST(statements_grow_with_the_round_trip),
        SCOPED_TEST(typed_json_becomes_an_expression),
        SCOPED_TEST(malformed_typed_json_stays_text),
        SCOPED_TEST(only_what_text_would_lose_is_typed),
        SCOPED_TEST(a_guess_lies_between_its_ends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
