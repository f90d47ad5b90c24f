#include "formats/dump/script_text.h"

#include <stdio.h>
#include <string.h>

#include "base/quote.h"

void dump_script_add_comment(struct dump_script *script, const char *text)
{
    buffer_add_string(script->sql, "-- ");
    for (; *text; text++)
        buffer_add_byte(script->sql, (char)((unsigned char)*text < ' ' ? ' ' : *text));
    buffer_add_byte(script->sql, '\n');
}

void dump_script_use(struct dump_script *script, const char *database)
{
    if (script->options->names_databases && !string_equal(script->database, database))
        quote_format(script->sql, "USE %N;\n", database);
    script->database = database;
}

/* The clients drop one CR from the end of each line. */
static void add_lines(struct buffer *sql, struct text text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] == '\n' && i && text.data[i - 1] == '\r')
            buffer_add_byte(sql, '\r');
        buffer_add_byte(sql, text.data[i]);
    }
}

void dump_script_add_definition(struct dump_script *script, struct text definition, bool compound)
{
    char delimiter[24] = ";;";
    for (unsigned n = 1;
         compound && memmem(definition.data, definition.size, delimiter, strlen(delimiter)); n++)
        snprintf(delimiter, sizeof delimiter, ";%u;", n);
    if (compound)
        buffer_format(script->sql, "DELIMITER %s\n", delimiter);
    add_lines(script->sql, definition);
    if (compound) /* on a line of its own, since the last one may be a comment */
        buffer_format(script->sql, "\n%s\nDELIMITER ", delimiter);
    buffer_add_string(script->sql, ";\n");
}
