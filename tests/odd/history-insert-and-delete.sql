-- Rows are inserted and deleted at one instant, beside a current row with the same values.
-- servers: mariadb
-- warns: .visit start at zero or not before they end
CREATE TABLE visit (page VARCHAR(9), share FLOAT, note INT) WITH SYSTEM VERSIONING;
SET timestamp = 1000.5;
INSERT INTO visit VALUES ('a', 1.1, NULL), ('a', 1.1, NULL);
DELETE FROM visit;
INSERT INTO visit VALUES ('a', 1.1, NULL);
