-- A full-text index has taken the place of a foreign key's own.
-- servers: mariadb
-- warns: .note is broken
CREATE TABLE tag (word VARCHAR(40) PRIMARY KEY);
CREATE TABLE note (word VARCHAR(40), FOREIGN KEY (word) REFERENCES tag (word));
ALTER TABLE note ADD FULLTEXT search (word);
