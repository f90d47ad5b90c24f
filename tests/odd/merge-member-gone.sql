-- A MERGE table has lost its member.
-- warns: .log_all is broken, and is left out
-- ignore: log_all
CREATE TABLE customer (id INT PRIMARY KEY);
CREATE TABLE log_may (n INT) ENGINE=MyISAM;
CREATE TABLE log_all (n INT) ENGINE=MERGE UNION=(log_may);
DROP TABLE log_may;
