/* The two checks of a backup: the digest of rows, and the SHA-256 of files. */
#ifndef FORMATS_ROWS_DIGEST_H
#define FORMATS_ROWS_DIGEST_H

#include "base/text.h"

/* A count of rows and the sum modulo 2^128 of their XXH3-128. Starts as {0}. */
struct digest {
    uint64_t rows, high, low;
};

/* The row is given without its line feed. */
void digest_add_row(struct digest *digest, const char *row, size_t size);
void digest_add(struct digest *digest, const struct digest *more);
bool digest_equal(const struct digest *a, const struct digest *b);

enum {
    SHA256_DIGITS = 64
};

/* Hexadecimal digits, by value. */
struct hex {
    char text[SHA256_DIGITS + 1];
};

/* The sum alone, in 32 digits. */
struct hex digest_to_hex(const struct digest *digest);
bool digest_from_hex(struct digest *digest, const char *digits);

/* XXH3-64 in 16 digits, to make names distinct. */
struct hex short_hash(struct text text);
/* 128 random bits in 32 digits. */
bool random_id(struct hex *id, struct error *error);

struct sha256;
struct sha256 *sha256_new(void);
void sha256_add(struct sha256 *sha256, struct text data);
/* Also frees it. */
struct hex sha256_finish(struct sha256 *sha256);
struct hex sha256_of(struct text data);

#endif
