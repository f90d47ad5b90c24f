-- A row holds a label that is a legal big5 code, which Unicode lacks.
CREATE TABLE glyph (mark ENUM(0xC850, 'plain') CHARACTER SET big5);
INSERT INTO glyph VALUES (1);
