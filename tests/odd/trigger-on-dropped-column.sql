-- A trigger uses a column that was dropped.
-- warns: .keep_slug is broken
-- ignore: keep_slug
CREATE TABLE post (id INT, slug INT);
CREATE TRIGGER keep_slug BEFORE DELETE ON post FOR EACH ROW SET @last = OLD.slug;
ALTER TABLE post DROP slug;
