-- A load gives every NULL in such a column a number.
-- warns: .ticket have NULL in the AUTO_INCREMENT column
-- ignore: ticket
-- check: SELECT k FROM ticket ORDER BY k
CREATE TABLE ticket (n INT AUTO_INCREMENT NULL, k INT, UNIQUE (n));
INSERT INTO ticket VALUES (1, 1), (2, 2);
UPDATE ticket SET n = NULL WHERE k = 1;
