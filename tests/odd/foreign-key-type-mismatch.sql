-- A parent was made anew with another type, and one has lost its index.
-- servers: mariadb
-- warns: .child is broken
SET foreign_key_checks = 0;
CREATE TABLE child (a INT, FOREIGN KEY (a) REFERENCES ancestor (a));
CREATE TABLE ancestor (a BIGINT PRIMARY KEY);
CREATE TABLE tree (id INT, up INT, KEY by_id (id), FOREIGN KEY (up) REFERENCES tree (id));
ALTER TABLE tree DROP KEY by_id;
INSERT INTO child VALUES (1);
