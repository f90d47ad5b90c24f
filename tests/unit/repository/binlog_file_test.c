/* An archived binlog, written from events made here and read back. */

#include "repository/binlog_writer.h"
#include "tests/harness/check.h"
#include "tests/harness/scope.h"
#include "tests/harness/scratch.h"

struct log {
    struct job *job;
    struct binlog_file file;
    struct binlog_writer *writer;
    uint64_t position;
    struct error error;
};

static void close_log(void *context)
{
    struct log *log = context;
    binlog_writer_close(log->writer);
    job_free(log->job);
}

static void add(struct log *log, unsigned type, struct text body)
{
    struct buffer bytes = {0};
    log->position += BINLOG_HEADER_SIZE + body.size + 4;
    binlog_event_write(&(struct binlog_event){1, 1, (uint32_t)log->position, type, 0, body}, true,
                       &bytes);
    assert_true(binlog_writer_add(log->writer, buffer_text(&bytes), &log->error));
    buffer_free(&bytes);
}

/* Each is a statement, or "gtid" or "xid". */
static void add_all(struct log *log, const char *const *events)
{
    static const char zeros[32];
    for (; *events; events++) {
        struct buffer body = {0};
        binlog_query_write(&(struct binlog_query){.variables = {"", 0},
                                                  .database = {"", 0},
                                                  .sql = text_of(*events)},
                           false, &body);
        if (string_equal(*events, "gtid") || string_equal(*events, "xid"))
            add(log, **events == 'g' ? BINLOG_GTID : BINLOG_XID,
                (struct text){zeros, sizeof zeros});
        else
            add(log, BINLOG_QUERY, buffer_text(&body));
        buffer_free(&body);
    }
}

static void commit(struct log *log)
{
    assert_true(binlog_writer_commit(log->writer, &log->error));
}

static struct log *new_log(const char *const *events)
{
    static const char format[58] = {[57] = 1};
    struct log *log = scoped_new(1, sizeof *log);
    *log = (struct log){.job = job_new(NULL),
                        .file = {.path = scratch_path("1"), .name = "b.1", .origin = "o"},
                        .position = BINLOG_START};
    scope_defer(close_log, log);
    assert_non_null(log->writer = binlog_writer_open(log->job, &log->file, &log->error));
    add(log, BINLOG_FORMAT, (struct text){format, sizeof format});
    add_all(log, events);
    commit(log);
    return log;
}

static bool on_event(void *context, const struct binlog_transaction *transaction,
                     const struct binlog_event *event, struct error *error)
{
    (void)transaction, (void)event, (void)error;
    buffer_add_byte(context, 'e');
    return true;
}

static bool on_end(void *context, const struct binlog_transaction *transaction, bool whole,
                   struct error *error)
{
    (void)transaction, (void)error;
    buffer_add_byte(context, whole ? '.' : '?');
    return true;
}

/* An e for each event, and a dot for each transaction's end; or the error. */
static const char *walked(struct log *log, uint64_t from, uint64_t to)
{
    struct arena arena = {0};
    struct buffer trace = {0};
    struct binlog_file file = {.path = log->file.path};
    struct binlog_visitor visitor = {from, to, NULL, on_event, on_end, &trace};
    if (!binlog_file_read_index(&file, &arena, &log->error)
        || !binlog_file_walk(log->job, &file, &visitor, &log->error))
        buffer_format(&trace, " %d: %s", log->error.kind, log->error.message);
    arena_free(&arena);
    return scoped_take(&trace);
}

static void transactions_end_where_the_server_ends_them(void **state)
{
    (void)state;
    struct log *log = new_log(WORDS(
        "gtid", "DROP TABLE t", "gtid", "BEGIN", "ROLLBACK TO s", "xid", "BEGIN", "INSERT",
        "ROLLBACK", "gtid", "CREATE TABLE t (i INT) START TRANSACTION", "xid", "gtid", "BEGIN"));
    assert_string_equal(walked(log, 0, UINT64_MAX), "ee.eeee.eee.eee.ee?");
    assert_contains(walked(new_log(WORDS("gtid", "BEGIN", "gtid", "DROP TABLE t")), 0, UINT64_MAX),
                    "has no end");
}

static void a_walk_starts_only_between_transactions(void **state)
{
    (void)state;
    struct log *log = new_log(WORDS("gtid", "DROP TABLE t"));
    uint64_t second = log->position;
    add_all(log, WORDS("gtid", "BEGIN"));
    uint64_t inside = log->position;
    add_all(log, WORDS("xid", "gtid", "DROP TABLE u"));
    commit(log);
    assert_string_equal(walked(log, second, inside), "eee.");
    assert_string_equal(walked(log, second, second), "");
    assert_string_equal(walked(log, log->position, UINT64_MAX), "");
    assert_contains(walked(log, inside, UINT64_MAX), "3: ");
    assert_contains(walked(log, second + 1, UINT64_MAX), "between two transactions");
    assert_contains(walked(log, log->position + 1, UINT64_MAX), "it ends at");
}

static void an_event_out_of_place_is_damage(void **state)
{
    (void)state;
    struct log *log = new_log(WORDS("DROP TABLE t"));
    log->position += 50;
    add_all(log, WORDS("DROP TABLE u"));
    commit(log);
    assert_contains(walked(log, 0, UINT64_MAX), "belongs before position");
}

static void what_was_not_committed_is_cut_off_by_the_next_writer(void **state)
{
    (void)state;
    struct log *log = new_log(WORDS("DROP TABLE t"));
    const char *data = scoped_format("%s.zst", log->file.path);
    struct text whole = path_read(data);
    add_all(log, WORDS("DROP TABLE lost"));
    binlog_writer_close(log->writer);
    path_write(data, (struct text){whole.data, whole.size + 1});
    assert_string_equal(walked(log, 0, UINT64_MAX), "e.");
    assert_non_null(log->writer = binlog_writer_open(log->job, &log->file, &log->error));
    log->position = log->file.end;
    add_all(log, WORDS("gtid", "DROP TABLE u"));
    commit(log);
    assert_string_equal(walked(log, 0, UINT64_MAX), "e.ee.");
}

static void a_flipped_bit_in_any_byte_of_either_file_is_damage(void **state)
{
    (void)state;
    struct log *log = new_log(WORDS("gtid", "DROP TABLE t"));
    for (const char *const *ending = WORDS("zst", "json"); *ending; ending++) {
        const char *path = scoped_format("%s.%s", log->file.path, *ending);
        for (size_t byte = 0, size = path_read(path).size; byte < size; byte++) {
            path_flip_bit(path, byte * 8 + byte % 8);
            assert_true(string_starts_with(walked(log, 0, UINT64_MAX), " 3: "));
            path_flip_bit(path, byte * 8 + byte % 8);
        }
    }
    assert_string_equal(walked(log, 0, UINT64_MAX), "ee.");
}

static void a_later_format_is_refused_and_not_called_damage(void **state)
{
    (void)state;
    struct log *log = new_log(WORDS("DROP TABLE t"));
    for (const char *const *head = WORDS("{\"format\": 2, \"requires\": [],\n",
                                         "{\"format\": 1, \"requires\": [\"new\"],\n");
         *head; head++) {
        const char *start = scoped_format("%s  \"checksum\": \"", *head);
        path_write(scoped_format("%s.json", log->file.path),
                   text_of(scoped_format("%s%s\"\n}\n", start, sha256_of(text_of(start)).text)));
        assert_true(string_starts_with(walked(log, 0, UINT64_MAX), " 1: "));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(transactions_end_where_the_server_ends_them),
        SCOPED_TEST(a_walk_starts_only_between_transactions),
        SCOPED_TEST(an_event_out_of_place_is_damage),
        SCOPED_TEST(what_was_not_committed_is_cut_off_by_the_next_writer),
        SCOPED_TEST(a_flipped_bit_in_any_byte_of_either_file_is_damage),
        SCOPED_TEST(a_later_format_is_refused_and_not_called_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
