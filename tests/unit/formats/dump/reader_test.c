/* Reading SQL files: where statements end, what they are, and what is refused. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "formats/dump/reader.h"
#include "tests/harness/harness.h"

static const struct server_identity mariadb = {.mariadb = true, .version_number = 101119};
static const struct server_identity mysql = {.version_number = 80036};

typedef void teller(const struct dump_reader *reader, struct buffer *out);

static void tell_text(const struct dump_reader *reader, struct buffer *out)
{
    buffer_format(out, "%.*s", TEXT_ARGUMENT(reader->statement.text));
}

/* One entry for each statement, joined by |; then the error, if any, after its exit code. */
static const char *read_path(const char *path, const struct server_identity *target, teller *tell)
{
    struct job *job = job_new(NULL);
    struct text file = path_read(path), start = {file.data, MIN_OF(file.size, (size_t)16)};
    int descriptor = open(path, O_RDONLY);
    assert_int_equal(lseek(descriptor, (off_t)start.size, SEEK_SET), start.size);
    struct dump_reader reader;
    struct error error = {0};
    struct buffer out = {0};
    dump_reader_open(&reader, dump_input_new(job, descriptor, start), target, "", NULL);
    bool ok = true;
    for (size_t n = 0; (ok = dump_reader_next(&reader, &error)) && reader.statement.verb; n++) {
        buffer_add_string(&out, n ? "|" : "");
        tell(&reader, &out);
    }
    if (!ok)
        buffer_format(&out, " [%d] %s", error.kind, error.message);
    dump_reader_close(&reader);
    close(descriptor);
    job_free(job);
    return scoped_take(&out);
}

static const char *split(const char *sql)
{
    return read_path(scratch_file("dump.sql", sql), &mariadb, tell_text);
}

static void statements_end_where_the_stock_client_ends_them(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"DO 1;DO 2 ;;\n", "DO 1|DO 2 "},
        {"DO ';', \";\", `;`, '\\';', 'a'';';", "DO ';', \";\", `;`, '\\';', 'a'';'"},
        {"DO `a\\`;DO 2;", "DO `a\\`|DO 2"},
        {"-- a;\n# b;\n/* c; */ DO /* ; */ 1 -- it's;\n;\n--x\n", "DO /* ; */ 1 -- it's;\n"},
        {"DO 1--1;DO 4/2;", "DO 1--1|DO 4/2"},
        {"DELIMITER $$\nDO 1; DO a$$\ndelimiter ;\nDO 3;", "DO 1|DO a|DO 3"},
        {"DELIMITER $$\nCREATE EVENT e DO SELECT begin FROM t; DO 1$$",
         "CREATE EVENT e DO SELECT begin FROM t|DO 1"},
        {"DELIMITER $$\nUSE d; DO 1;\n$$", "USE d|DO 1"},
        {"DELIMITER $$\nCREATE EVENT e DO BEGIN DO 1; DO end; DO 2; END; DO 3$$",
         "CREATE EVENT e DO BEGIN DO 1; DO end; DO 2; END|DO 3"},
        {"DELIMITER $$\nCREATE DEFINER=user@h PROCEDURE p() IF a THEN DO 1; DO 2; END IF; DO "
         "3$$",
         "CREATE DEFINER=user@h PROCEDURE p() IF a THEN DO 1; DO 2; END IF|DO 3"},
        {"DELIMITER $$\nCREATE PROCEDURE p AS a INT; BEGIN CASE a WHEN 1 THEN DO 1; END CASE; DO "
         "2; END;$$",
         "CREATE PROCEDURE p AS a INT; BEGIN CASE a WHEN 1 THEN DO 1; END CASE; DO 2; END;"},
        {"DELIMITER $$\nCREATE PROCEDURE p() DO 1; CREATE PROCEDURE q() l: LOOP DO 2; END LOOP$$",
         "CREATE PROCEDURE p() DO 1|CREATE PROCEDURE q() l: LOOP DO 2; END LOOP"},
        {"DELIMITER //\nDO 1/1 //\nDELIMITER ';;'\nDO 2;;", "DO 1/1 |DO 2"},
        {"DO 1,\ndelimiter\n;", "DO 1,\ndelimiter\n"},
        {"/*M!999999\\- enable the sandbox mode */ \nDO 1;", "DO 1"},
        {"/*!999999\\- enable the sandbox mode */ \nDO \\N;", "DO \\N"},
        {"/*!50003 DO ';' /* ; */ */;", "/*!50003 DO ';' /* ; */ */"},
        {"use a\nDO 1;", "use a|DO 1"},
        {"\xef\xbb\xbf"
         "DO 'a\r\nb\r\r\nc\rd';\r\n\xef\xbb\xbf"
         "DO 2;\r\n\x1a",
         "DO 'a\nb\r\nc\rd'|DO 2"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_string_equal(split(rows[i][0]), rows[i][1]);
}

static void the_files_own_settings_decide_where_a_string_ends(void **state)
{
    (void)state;
    assert_string_equal(
        split("SET @m = @@sql_mode;SET sql_mode = 'NO_BACKSLASH_ESCAPES';DO '\\';SET sql_mode = @M;"
              "DO '\\';';"),
        "SET @m = @@sql_mode|SET sql_mode = 'NO_BACKSLASH_ESCAPES'|DO '\\'|SET sql_mode = @M|DO "
        "'\\';'");
    assert_string_equal(split("SET NAMES gbk;DO '\xd5\\', \xd5\\;SET NAMES utf8;DO '\xd5\\';';"),
                        "SET NAMES gbk|DO '\xd5\\', \xd5\\|SET NAMES utf8|DO '\xd5\\';'");
    assert_string_equal(split("SET @@SESSION.sql_mode=ANSI;DO \"\\\";"),
                        "SET @@SESSION.sql_mode=ANSI|DO \"\\\"");
}

/* The first read ends after 16 bytes and the next after 256 KiB more. */
static void nothing_depends_on_where_a_read_ends(void **state)
{
    (void)state;
    const char *tail = "DO '\\'';\r\nDELIMITER ;;\r\n/* ; */DO 'a\r\nb';;\r\n";
    for (size_t shift = 0; shift <= strlen(tail) + 4; shift++) {
        size_t mark = scope_open();
        int padding = (int)(16 + 2 * 256 * 1024 - shift);
        assert_string_equal(split(scoped_format("#%*s\n%s", padding, "", tail)),
                            "DO '\\''|DO 'a\nb'");
        scope_close(mark);
    }
    const char *huge = scoped_format("DO '%*s'", 3000000, ";");
    assert_string_equal(split(scoped_format("%s;", huge)), huge);
}

static void what_is_cut_off_or_not_sql_is_damaged(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"DO 1;\nINSERT INTO t VALUES (1)", "[3] it is cut off: what begins on line 2"},
        {"DO 'a;", "[3] it is cut off"},
        {"DO 1; /* a", "[3] it is cut off"},
        {"-- MySQL dump 10.13\nDO 1;\n", "[3] it is cut off: the dump that begins on line 1"},
        {"-- MariaDB dump 10\nDO 1;\n-- MariaDB dump 10\nDO 1;\n-- Dump completed\n",
         "[3] it is cut off"},
        {"/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='' */;\nDO 1;\n", "[3] it is cut off"},
        {"-- only a comment\n", "[3] it holds no statement"},
        {"mysqldump: [Warning] Using a password\nDO 1;",
         "[3] line 1 is not SQL: it begins with mysqldump"},
        {"-- a\rDO 1;\r", "[3] its lines end in CR alone"},
        {"age-encryption.org/v1\n", "[3] it is encrypted"},
        {"DELIMITER\nDO 1;", "[3] line 1 sets no usable delimiter"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_contains(split(rows[i][0]), rows[i][1]);
    assert_string_equal(split("-- MySQL dump 10.13\nDO 1;\n-- Dump completed on 2020\n"), "DO 1");
}

static void client_commands_are_refused_wherever_they_stand(void **state)
{
    (void)state;
    for (const char *const *sql =
             WORDS("\\! ls\n", "SYSTEM ls\n", "DO 1 \\. x\n;", "source x;", "tee x\n",
                   "/*!40101 \\! ls */;", "connect a b\n", "DO 1\\G");
         *sql; sql++)
        assert_contains(split(*sql), "[1] line 1 holds the client command");
    assert_string_equal(split("DO '\\! ls', 1 /* \\! ls */,\nsource;"),
                        "DO '\\! ls', 1 /* \\! ls */,\nsource");
}

static void tell_meaning(const struct dump_reader *reader, struct buffer *out)
{
    static const char *const verbs[] = {
        "end",     "nothing", "not sql", "set",  "binlog", "global",   "replication",
        "account", "use",     "create",  "drop", "alter",  "insert",   "change",
        "disable", "enable",  "setval",  "lock", "commit", "rollback", "other"};
    const struct dump_statement *statement = &reader->statement;
    buffer_add_string(out, verbs[statement->verb]);
    for (size_t i = 0; i < statement->name_count; i++)
        buffer_format(out, " %s %s/%s", dump_noun_name(statement->noun),
                      statement->names[i].database,
                      statement->names[i].name ? statement->names[i].name : "");
    if (statement->table)
        buffer_format(out, " on %s", statement->table);
    buffer_format(out, "%s%s", statement->constants_at ? " constants" : "",
                  statement->reads_tables ? " reads" : "");
}

static const char *meaning(const char *sql, const struct server_identity *target)
{
    const char *path = scratch_file("dump.sql", scoped_format("USE d;%s;", sql));
    return read_path(path, target, tell_meaning) + strlen("use database d/|");
}

static void statements_are_told_apart(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"INSERT INTO `a``b` VALUES (1,'(@'),\n(2,_binary 'x')", "insert table d/a`b constants"},
        {"REPLACE e.t (`values`) VALUES (-1e3, NULL)", "insert table e/t constants"},
        {"INSERT INTO t VALUES (@f1)", "insert table d/t"},
        {"INSERT INTO t VALUES (1), (NOW())", "insert table d/t"},
        {"INSERT INTO t VALUES (1) ON DUPLICATE KEY UPDATE a = VALUES(a)", "insert table d/t"},
        {"INSERT INTO t SELECT * FROM u", "insert table d/t"},
        {"CREATE DATABASE /*!32312 IF NOT EXISTS*/ `e`", "create database e/"},
        {"ALTER DATABASE COLLATE x", "alter database d/"},
        {"CREATE TABLE t LIKE u", "create table d/t reads"},
        {"/*!50003 CREATE*/ /*!50017 DEFINER=`view`@`%`*/ /*!50003 TRIGGER g AFTER DELETE ON e.t "
         "FOR "
         "EACH ROW DO 1 */",
         "create trigger d/g on t"},
        {"CREATE OR REPLACE ALGORITHM=MERGE DEFINER=CURRENT_USER() SQL SECURITY INVOKER VIEW v AS "
         "SELECT 1 FROM t",
         "create view d/v reads"},
        {"CREATE PACKAGE BODY p AS END", "create package body d/p"},
        {"DROP TABLE IF EXISTS t, e.u", "drop table d/t table e/u"},
        {"/*!40000 ALTER TABLE `t` ENABLE KEYS */", "enable table d/t"},
        {"DO SETVAL(`s`, 1, 0)", "setval sequence d/s"},
        {"CREATE UNIQUE INDEX i ON t (a)", "alter table d/t"},
        {"RENAME TABLE t TO e.u, v TO t", "alter table d/t table e/u table d/v table d/t"},
        {"ALTER TABLE t RENAME INDEX a TO b, RENAME u", "alter table d/t table d/u"},
        {"DELETE FROM t WHERE a IN (SELECT a FROM u)", "change table d/t"},
        {"UPDATE t JOIN e.u USING (a) SET b = 1", "change table d/t table e/u"},
        {"TRUNCATE e.t", "change table e/t"},
        {"CALL p()", "other"},
        {"CREATE USER a", "account"},
        {"SET @@SESSION.SQL_LOG_BIN= 0", "binlog"},
        {"SET @@GLOBAL.GTID_PURGED=/*!80000 '+'*/ 'x'", "replication"},
        {"SET a = 1, GLOBAL b = 2", "global"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_string_equal(meaning(rows[i][0], &mariadb), rows[i][1]);
}

static void version_comments_count_as_the_target_counts_them(void **state)
{
    (void)state;
    const char *sql =
        "/*!80016 DO 1 */;/*M!100100 DO 1 */;/*!50100 DO 1 */;/*M!110400 DO 1 */;/*!90000 DO 1 */";
    assert_string_equal(meaning(sql, &mariadb), "nothing|other|other|nothing|nothing");
    assert_string_equal(meaning(sql, &mysql), "other|nothing|other|nothing|nothing");
}

static void the_mode_that_mysql_8_removed_is_dropped_for_it_alone(void **state)
{
    (void)state;
    const char *path =
        scratch_file("dump.sql", "SET sql_mode = 'A,NO_AUTO_CREATE_USER';"
                                 "SET sql_mode = 'NO_AUTO_CREATE_USER,B';SET sql_mode = "
                                 "'NO_AUTO_CREATE_USER';SET @a = 'NO_AUTO_CREATE_USER';");
    assert_string_equal(
        read_path(path, &mysql, tell_text),
        "SET sql_mode = 'A'|SET sql_mode = 'B'|SET sql_mode = ''|SET @a = 'NO_AUTO_CREATE_USER'");
    assert_contains(read_path(path, &mariadb, tell_text), "'A,NO_AUTO_CREATE_USER'");
}

static const char *through(const char *filter, const char *sql)
{
    const char *path = scratch_path("dump");
    assert_exit(run_shell("(%s) < %s > %s", filter, scratch_file("dump.sql", sql), path), 0);
    return path;
}

static void utf16_is_read_with_or_without_its_mark(void **state)
{
    (void)state;
    for (const char *const *filter = WORDS("iconv -f UTF-8 -t UTF-16", "iconv -f UTF-8 -t UTF-16LE",
                                           "iconv -f UTF-8 -t UTF-16BE | gzip");
         *filter; filter++)
        assert_string_equal(read_path(through(*filter, "DO 'é😀';\r\n"), &mariadb, tell_text),
                            "DO 'é😀'");
    assert_contains(read_path(through("iconv -f UTF-8 -t UTF-16", "SET NAMES latin1; DO 'é';"),
                              &mariadb, tell_text),
                    "[1] it was saved as UTF-16");
}

static void joined_archives_are_read_and_no_cut_or_flipped_bit_changes_the_text(void **state)
{
    (void)state;
    const char *sql = "DO 'the quick brown fox 0123456789 jumps over the lazy dog';\n";
    const char *one = split(sql);
    for (const char *const *tool = WORDS("gzip", "xz", "bzip2", "zstd"); *tool; tool++) {
        if (!program_exists(*tool))
            continue;
        const char *path = through(*tool, sql), *changed = scratch_path("changed");
        assert_exit(run_shell("cat %s %s > %s", path, path, changed), 0);
        assert_string_equal(read_path(changed, &mariadb, tell_text),
                            scoped_format("%s|%s", one, one));
        struct text packed = path_read(path);
        for (size_t at = 1; at < packed.size; at++) {
            path_write(changed, (struct text){packed.data, at});
            assert_contains(read_path(changed, &mariadb, tell_text), " [");
            path_write(changed, packed);
            path_flip_bit(changed, at * 8 + at % 8);
            const char *result = read_path(changed, &mariadb, tell_text);
            if (!strstr(result, " ["))
                assert_string_equal(result, one);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(statements_end_where_the_stock_client_ends_them),
        SCOPED_TEST(the_files_own_settings_decide_where_a_string_ends),
        SCOPED_TEST(nothing_depends_on_where_a_read_ends),
        SCOPED_TEST(what_is_cut_off_or_not_sql_is_damaged),
        SCOPED_TEST(client_commands_are_refused_wherever_they_stand),
        SCOPED_TEST(statements_are_told_apart),
        SCOPED_TEST(version_comments_count_as_the_target_counts_them),
        SCOPED_TEST(the_mode_that_mysql_8_removed_is_dropped_for_it_alone),
        SCOPED_TEST(utf16_is_read_with_or_without_its_mark),
        SCOPED_TEST(joined_archives_are_read_and_no_cut_or_flipped_bit_changes_the_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
