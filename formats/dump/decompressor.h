/* The bytes of a file that may be compressed with gzip, xz, bzip2 or zstd. No program is run. A cut
 * or a wrong checksum is ERROR_DAMAGED. */
#ifndef FORMATS_UNPACKED_H
#define FORMATS_UNPACKED_H

#include "base/buffer.h"
#include "base/job.h"

struct unpacked;

/* `start` is what was already read from the descriptor: at least 16 bytes, or all there is. Each
 * byte of the file counts as the job's progress. */
struct unpacked *unpacked_new(struct job *job, int descriptor, struct text start);
void unpacked_free(struct unpacked *file);

/* Adds some bytes to the buffer; none only at the end. */
bool unpacked_read(struct unpacked *file, struct buffer *into, struct error *error);

#endif
