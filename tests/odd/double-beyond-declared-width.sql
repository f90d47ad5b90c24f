-- An ALTER lowers M or D, and the stored values stay.
-- warns: .wide have more digits
CREATE TABLE wide (price DOUBLE(12,2));
INSERT INTO wide VALUES (123456.75);
ALTER TABLE wide MODIFY price DOUBLE(5,2);
CREATE TABLE fine (f FLOAT(12,6) NOT NULL, KEY (f)) ENGINE=MyISAM;
INSERT INTO fine VALUES (1.234567), (2);
ALTER TABLE fine MODIFY f FLOAT(5,2) NOT NULL;
