/* Dumps in the shape of each tool, whole and cut after every line. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "formats/dump/reader.h"
#include "tests/harness/harness.h"

#define TABLE "CREATE TABLE t (i INT) ENGINE=InnoDB;\n"
#define ROWS "INSERT INTO t VALUES (1);\n"
#define KEY "ALTER TABLE t ADD PRIMARY KEY (i);\n"
#define TRIGGER                                                                                    \
    "DELIMITER ;;\nCREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW DO 1;;\nDELIMITER ;\n"
#define LOCKED_ROWS                                                                                \
    "LOCK TABLES t WRITE;\n/*!40000 ALTER TABLE t DISABLE KEYS */;\n" ROWS                         \
    "/*!40000 ALTER TABLE t ENABLE KEYS */;\nUNLOCK TABLES;\n"
#define SAVE(name) "/*!40101 SET @OLD_" name "=@@" name " */;\n"
#define PUT_BACK(name) "/*!40101 SET " name "=@OLD_" name " */;\n"
#define OPENING SAVE("CHARACTER_SET_CLIENT") SAVE("SQL_MODE") SAVE("SQL_NOTES")
#define CLOSING PUT_BACK("SQL_MODE") PUT_BACK("CHARACTER_SET_CLIENT") PUT_BACK("SQL_NOTES")
#define PHPMYADMIN "-- phpMyAdmin SQL Dump\n-- version 5.2.1\n"
#define COMPACT                                                                                    \
    "/*!40101 SET @saved_cs_client = @@character_set_client */;\n" TABLE                           \
    "/*!40101 SET character_set_client = @saved_cs_client */;\n"

enum verdict {
    CUT,
    UNMARKED,
    WHOLE
};

static bool any_generated;

static enum verdict judge(const char *sql)
{
    static const struct server_identity target = {.version_number = 80036};
    struct job *job = job_new(NULL);
    int descriptor = open(scratch_file("dump.sql", sql), O_RDONLY);
    char start[16];
    ssize_t size = read(descriptor, start, sizeof start);
    assert_true(size > 0);
    struct dump_reader reader;
    struct error error = {0};
    dump_reader_open(&reader, dump_input_new(job, descriptor, (struct text){start, (size_t)size}),
                     &target, "", "d");
    any_generated = false;
    while (dump_reader_next(&reader, &error) && reader.statement.verb != DUMP_END)
        any_generated |= reader.generated;
    enum verdict verdict = error.kind ? CUT : reader.saw_end ? WHOLE : UNMARKED;
    dump_reader_close(&reader);
    close(descriptor);
    job_free(job);
    assert_true(!error.kind || error.kind == ERROR_DAMAGED);
    return verdict;
}

static void expect(const char *sql, enum verdict verdict)
{
    if (judge(sql) != verdict)
        fail_test("the verdict is %d, not %d, on:\n%s", judge(sql), verdict, sql);
}

/* Cuts after each line of the rest but its last. */
static void expect_cuts(const char *start, const char *rest, enum verdict whole)
{
    for (const char *end = strchr(rest, '\n'); end[1]; end = strchr(end + 1, '\n'))
        expect(scoped_format("%s%.*s\n", start, (int)(end - rest), rest), CUT);
    expect(scoped_format("%s%s", start, rest), whole);
}

static void every_cut_of_phpmyadmin_shows_with_any_option_that_closes(void **state)
{
    (void)state;
    for (unsigned options = 1; options < 8; options++) {
        bool checks = options & 1, transaction = options & 2, charset = options & 4;
        const char *opening =
            scoped_format("%sSET SQL_MODE = \"NO_AUTO_VALUE_ON_ZERO\";\n%sSET time_zone = 'UTC';\n",
                          checks ? "SET FOREIGN_KEY_CHECKS=0;\n" : "",
                          transaction ? "SET AUTOCOMMIT = 0;\nSTART TRANSACTION;\n" : "");
        const char *rest = scoped_format(
            "%s" TABLE ROWS TRIGGER KEY "%s%s%s",
            charset ? SAVE("CHARACTER_SET_CLIENT") SAVE("COLLATION_CONNECTION") : "",
            checks ? "SET FOREIGN_KEY_CHECKS=1;\n" : "", transaction ? "COMMIT;\n" : "",
            charset ? PUT_BACK("CHARACTER_SET_CLIENT") PUT_BACK("COLLATION_CONNECTION") : "");
        expect_cuts("", scoped_format(PHPMYADMIN "%s%s", opening, rest), WHOLE);
        assert_false(any_generated);
        if (charset)
            expect_cuts(opening, rest, WHOLE);
    }
    expect(PHPMYADMIN TABLE ROWS, UNMARKED);
}

static void every_cut_of_the_other_tools_shows(void **state)
{
    (void)state;
    for (const char *const *dump = WORDS(
             OPENING TABLE LOCKED_ROWS TRIGGER CLOSING,
             "-- HeidiSQL Version: 12.1\nSET NAMES utf8;\n" SAVE("SQL_MODE") SAVE("SQL_NOTES") TABLE
                 ROWS "SET SQL_MODE=IFNULL(@OLD_SQL_MODE, '');\n" PUT_BACK("SQL_NOTES"),
             "# Sequel Ace SQL dump\n" OPENING TABLE SAVE("SQL_MODE") TRIGGER PUT_BACK("SQL_MODE")
                 LOCKED_ROWS CLOSING,
             "/*\nSQLyog Community v13.1\n*/\nSET NAMES utf8;\n" OPENING TABLE ROWS CLOSING,
             "-- Adminer 4.8.1 MySQL 8.0.36 dump\nSET foreign_key_checks = 0;\n" TABLE ROWS
             "-- 2024-05-06 07:08:09\n",
             "/*\n Navicat Premium\n Source Schema : d\n*/\nSET FOREIGN_KEY_CHECKS = 0;\n" TABLE
             "BEGIN;\n" ROWS "COMMIT;\nSET FOREIGN_KEY_CHECKS = 1;\n",
             "-- Dump created by MySQL pump utility\nSET @OLD_TIME_ZONE=@@TIME_ZONE;\n" TABLE ROWS
                 KEY "SET TIME_ZONE=@OLD_TIME_ZONE;\n",
             "-- MySQL Workbench Forward Engineering\nSET @OLD_SQL_MODE=@@SQL_MODE;\n"
             "SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS;\n" TABLE
             "SET SQL_MODE=@OLD_SQL_MODE;\nSET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS;\n");
         *dump; dump++) {
        expect_cuts("", *dump, WHOLE);
        assert_false(any_generated);
        expect(scoped_format("%s%s", *dump, *dump), WHOLE);
        expect(scoped_format("%sLOCK TABLES t WRITE;\nDELIMITER $$\nDO 1$$\n", *dump), WHOLE);
    }
}

static void a_compact_dump_shows_a_cut_inside_a_pair(void **state)
{
    (void)state;
    expect_cuts("", COMPACT, UNMARKED);
    expect_cuts(COMPACT, LOCKED_ROWS, UNMARKED);
    expect_cuts(COMPACT, TRIGGER, UNMARKED);
    expect_cuts(COMPACT, "ALTER TABLE t DISABLE KEYS;\n" ROWS "ALTER TABLE t ENABLE KEYS;\n",
                UNMARKED);
    assert_true(any_generated);
}

static void a_cut_export_shows_before_a_whole_one(void **state)
{
    (void)state;
    expect(PHPMYADMIN "START TRANSACTION;\n" TABLE PHPMYADMIN "START TRANSACTION;\n" KEY "COMMIT;",
           CUT);
}

static void rows_without_a_commit_are_a_cut(void **state)
{
    (void)state;
    expect("BEGIN;" ROWS, CUT);
    expect("BEGIN;" ROWS "SAVEPOINT s; ROLLBACK TO s; SELECT 1;", CUT);
    expect("SET autocommit = 0;" TABLE ROWS "COMMIT;" ROWS, CUT);
}

static void a_script_owes_nothing_else(void **state)
{
    (void)state;
    for (const char *const *script = WORDS(
             "SET @a = 1;", "SET @old_time_zone = @@time_zone;" TABLE, "BEGIN;" TABLE ROWS,
             "BEGIN;" ROWS KEY, "BEGIN;" ROWS "ROLLBACK;", "BEGIN;" ROWS "CALL commits();",
             "SET autocommit = 0;" TABLE ROWS "SET autocommit = 1;",
             "SET autocommit = 0; CREATE TABLE t (i INT) ENGINE=MyISAM;" ROWS,
             "LOCK TABLES t WRITE; ALTER TABLE t DISABLE KEYS;" ROWS, "DELIMITER $$\nDO 1$$\n",
             "SET foreign_key_checks = 0;" TABLE, TABLE PHPMYADMIN "SET @a = 1;",
             "SET SQL_MODE = \"NO_AUTO_VALUE_ON_ZERO\"; START TRANSACTION;" TABLE,
             "-- phpMyAdmin SQL Dump\n-- version 3.2.0\n" SAVE("CHARACTER_SET_CLIENT") TABLE,
             "/*\nNavicat MySQL Data Transfer\n*/\nSET FOREIGN_KEY_CHECKS=0;" TABLE);
         *script; script++)
        expect(*script, UNMARKED);
}

static void an_edited_dump_that_has_its_end_is_whole(void **state)
{
    (void)state;
    expect(OPENING TABLE "LOCK TABLES t WRITE;" ROWS CLOSING, WHOLE);
    expect(PHPMYADMIN "START TRANSACTION;" OPENING TABLE ROWS CLOSING, WHOLE);
    expect(OPENING TABLE PUT_BACK("SQL_MODE") ROWS, WHOLE);
    expect("SET @old_sql_mode = @@sql_mode, @old_sql_notes = @@sql_notes;" TABLE
           "SET sql_mode = @old_sql_mode;",
           WHOLE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED_TEST(every_cut_of_phpmyadmin_shows_with_any_option_that_closes),
        SCOPED_TEST(every_cut_of_the_other_tools_shows),
        SCOPED_TEST(a_compact_dump_shows_a_cut_inside_a_pair),
        SCOPED_TEST(a_cut_export_shows_before_a_whole_one),
        SCOPED_TEST(rows_without_a_commit_are_a_cut),
        SCOPED_TEST(a_script_owes_nothing_else),
        SCOPED_TEST(an_edited_dump_that_has_its_end_is_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
