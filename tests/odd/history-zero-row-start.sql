-- Versioned by transaction, but printed as versioned by time.
-- servers: mariadb
-- warns: .price is not saved
-- ignore: price
-- check: SELECT cents FROM price
CREATE TABLE price (cents INT, born BIGINT UNSIGNED AS ROW START INVISIBLE, died BIGINT UNSIGNED AS ROW END INVISIBLE,
  PERIOD FOR SYSTEM_TIME (born, died)) WITH SYSTEM VERSIONING;
INSERT INTO price VALUES (99);
SET system_versioning_alter_history = KEEP;
ALTER TABLE price DROP born, DROP died;
