-- A default uses a sequence that was dropped.
-- servers: mariadb
-- warns: .ticket is broken
CREATE SEQUENCE numbers;
CREATE TABLE ticket (n INT DEFAULT NEXTVAL(numbers));
INSERT INTO ticket VALUES (), ();
DROP SEQUENCE numbers;
