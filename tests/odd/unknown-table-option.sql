-- Options of an earlier engine, which are printed as a comment.
-- servers: mariadb
CREATE TABLE ledger (n INT) ENGINE=InnoDB PAGE_COMPRESSED=1;
SET sql_mode = 'IGNORE_BAD_TABLE_OPTIONS';
ALTER TABLE ledger ENGINE=MyISAM;
