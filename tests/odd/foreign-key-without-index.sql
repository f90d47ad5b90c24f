-- The index of a foreign key was dropped.
-- servers: mariadb
-- warns: .pet is broken
CREATE TABLE owner (id INT PRIMARY KEY);
CREATE TABLE pet (owner_id INT, KEY by_owner (owner_id), FOREIGN KEY (owner_id) REFERENCES owner (id));
SET foreign_key_checks = 0;
ALTER TABLE pet DROP INDEX by_owner;
