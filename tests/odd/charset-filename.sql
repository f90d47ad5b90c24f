-- A character set that the server lists nowhere.
-- servers: mariadb
CREATE TABLE paths (name VARCHAR(20)) CHARSET filename;
