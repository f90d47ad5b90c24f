#include "tests/integration/depot.h"

static const char tables[] =
    "CREATE TABLE part (id INT PRIMARY KEY, name VARCHAR(20) NOT NULL, UNIQUE KEY (name));"
    "CREATE TABLE stock (id INT AUTO_INCREMENT PRIMARY KEY, part INT, bin VARCHAR(20),"
    " note VARBINARY(255), KEY by_bin (bin),"
    " CONSTRAINT stocked_part FOREIGN KEY (part) REFERENCES part (id));"
    "CREATE TABLE journal (n INT, what VARCHAR(40));"
    "CREATE TABLE legacy (n INT, what VARCHAR(40), KEY (n)) ENGINE=MyISAM;"
    "CREATE TABLE tally (n INT); INSERT INTO tally VALUES (0)";

static const char *const objects[] = {
    "CREATE VIEW shelf AS SELECT stock.id, name FROM stock JOIN part ON part.id = stock.part",
    "CREATE TRIGGER counting AFTER INSERT ON stock FOR EACH ROW UPDATE depot.tally SET n = n + 1",
    "CREATE PROCEDURE restock() INSERT INTO depot.stock (part, bin) VALUES (1, 'new')",
    "CREATE EVENT sweep ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01' DO DELETE FROM depot.journal",
};

void depot_create(struct instance *instance, unsigned rows)
{
    struct db *db = db_open(instance);
    struct buffer values = {0};
    for (unsigned id = 1; id <= rows; id++)
        buffer_format(&values, "%s(%u, %u)", id > 1 ? "," : "", id, id % 20 + 1);
    db_run(db, "DROP DATABASE IF EXISTS depot; CREATE DATABASE depot; USE depot; %s", tables);
    for (unsigned id = 1; id <= 20; id++)
        db_run(db, "INSERT INTO part VALUES (%u, 'part %u')", id, id);
    db_run(db, "INSERT INTO stock (id, part) VALUES %s", scoped_take(&values));
    db_run(db,
           "UPDATE stock SET bin = CONCAT('bin ', id %% 7), note = REPEAT(UNHEX(SHA2(id, 256)), 6);"
           "INSERT INTO journal SELECT part, bin FROM stock;"
           "INSERT INTO legacy SELECT part, bin FROM stock");
    for (size_t i = 0; i < COUNT_OF(objects); i++)
        db_run(db, "%s", objects[i]);
    db_close(db);
}

const char *tables_in(struct instance *instance, const char *database)
{
    return db_value(
        instance->root,
        "SELECT COALESCE(GROUP_CONCAT(TABLE_NAME ORDER BY CAST(TABLE_NAME AS BINARY)), '')"
        " FROM information_schema.TABLES WHERE TABLE_SCHEMA = %s",
        quoted_value(database));
}

const char *stock_dump_of(struct instance *instance, const char *arguments)
{
    const char *path = scratch_path("dump.sql");
    assert_exit(
        run_shell("%s -R -E %s > %s", instance_tool_line(instance, "dump"), arguments, path), 0);
    return path;
}
