/* The text of an SQL file: decompressed if it is gzip, xz, bzip2 or zstd, without a byte-order
 * mark, in UTF-8 if it was UTF-16, and with LF for CRLF, as the stock clients read it. Whatever is
 * wrong with the file is ERROR_DAMAGED. */
#ifndef FORMATS_DUMP_INPUT_H
#define FORMATS_DUMP_INPUT_H

#include "base/buffer.h"
#include "base/job.h"

struct dump_input;

/* The arguments are those of decompressor_new. */
struct dump_input *dump_input_new(struct job *job, int descriptor, struct text start);
void dump_input_free(struct dump_input *input);

/* Adds some text to the buffer; none only at the end. */
bool dump_input_read(struct dump_input *input, struct buffer *into, struct error *error);
/* Known after the first read. */
bool dump_input_was_utf16(const struct dump_input *input);

#endif
