/* The bytes of a file that may be compressed with gzip, xz, bzip2 or zstd. No program is run. A cut
 * or a wrong checksum is ERROR_DAMAGED. */
#ifndef FORMATS_DUMP_DECOMPRESSOR_H
#define FORMATS_DUMP_DECOMPRESSOR_H

#include "base/buffer.h"
#include "base/job.h"

struct decompressor;

/* `start` is what was already read from the descriptor: at least 16 bytes, or all there is. Each
 * byte of the file counts as the job's progress. */
struct decompressor *decompressor_new(struct job *job, int descriptor, struct text start);
void decompressor_free(struct decompressor *file);

/* Adds some bytes to the buffer; none only at the end. */
bool decompressor_read(struct decompressor *file, struct buffer *into, struct error *error);

#endif
