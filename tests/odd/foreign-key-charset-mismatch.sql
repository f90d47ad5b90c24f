-- The parent of a foreign key has changed its character set.
-- servers: mysql9
-- warns: .topic is broken
CREATE TABLE tag (word VARCHAR(20) PRIMARY KEY) CHARSET latin1;
CREATE TABLE topic (word VARCHAR(20), FOREIGN KEY (word) REFERENCES tag (word)) CHARSET latin1;
SET foreign_key_checks = 0;
ALTER TABLE tag CONVERT TO CHARACTER SET utf8mb4;
