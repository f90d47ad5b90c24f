-- The printed definition reads back as NOT NULL.
CREATE TABLE ticket (n INT AUTO_INCREMENT NULL, UNIQUE (n));
INSERT INTO ticket VALUES (1), (2);
