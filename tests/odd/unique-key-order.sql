-- An ALTER leaves unique keys in an order that no CREATE gives.
-- servers: mariadb mysql9
-- warns: .member in another order
-- ignore: member
-- check: SELECT index_name FROM information_schema.statistics WHERE table_schema = DATABASE() ORDER BY 1
CREATE TABLE member (mail INT, phone INT, UNIQUE by_mail (mail), UNIQUE by_phone (phone));
ALTER TABLE member ADD PRIMARY KEY (phone);
