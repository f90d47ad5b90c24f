-- One statement writes a key twice, so a history row ends as it starts.
-- servers: mariadb10
-- warns: .stock start at zero or not before they end
CREATE TABLE stock (sku INT PRIMARY KEY, qty INT) WITH SYSTEM VERSIONING;
REPLACE INTO stock VALUES (1, 5), (1, 7);
