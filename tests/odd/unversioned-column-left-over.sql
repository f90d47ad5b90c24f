-- A column keeps its mark after the table has lost its versioning.
-- servers: mariadb
CREATE TABLE visit (page INT, hits INT WITHOUT SYSTEM VERSIONING) WITH SYSTEM VERSIONING;
SET system_versioning_alter_history = KEEP;
ALTER TABLE visit DROP SYSTEM VERSIONING;
