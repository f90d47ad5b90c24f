#include "formats/rows/digest.h"

#include <inttypes.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

/* Most rows are short, and a call into the shared library would cost as much as the hash. */
#ifndef __clang_analyzer__
#define XXH_INLINE_ALL
#endif
#include <xxhash.h>

void digest_add(struct digest *digest, const struct digest *more)
{
    digest->rows += more->rows;
    digest->low += more->low;
    digest->high += more->high + (digest->low < more->low);
}

void digest_add_row(struct digest *digest, const char *row, size_t size)
{
    XXH128_hash_t hash = XXH3_128bits(row, size);
    digest_add(digest, &(struct digest){1, hash.high64, hash.low64});
}

bool digest_equal(const struct digest *a, const struct digest *b)
{
    return a->rows == b->rows && a->high == b->high && a->low == b->low;
}

struct hex digest_to_hex(const struct digest *digest)
{
    struct hex hex;
    snprintf(hex.text, sizeof hex.text, "%016" PRIx64 "%016" PRIx64, digest->high, digest->low);
    return hex;
}

bool digest_from_hex(struct digest *digest, const char *digits)
{
    if (strlen(digits) != 32 || strspn(digits, "0123456789abcdef") != 32)
        return false;
    char high[17] = {0};
    memcpy(high, digits, 16);
    digest->high = strtoull(high, NULL, 16);
    digest->low = strtoull(digits + 16, NULL, 16);
    return true;
}

struct hex short_hash(struct text text)
{
    struct hex hex;
    snprintf(hex.text, sizeof hex.text, "%016" PRIx64, (uint64_t)XXH3_64bits(text.data, text.size));
    return hex;
}

bool random_id(struct hex *id, struct error *error)
{
    uint64_t bits[2];
    if (getentropy(bits, sizeof bits) != 0)
        return error_errno(error, "cannot get random bytes");
    *id = digest_to_hex(&(struct digest){.high = bits[0], .low = bits[1]});
    return true;
}

struct sha256 *sha256_new(void)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    if (!context || !EVP_DigestInit_ex(context, EVP_sha256(), NULL))
        memory_exhausted();
    return (struct sha256 *)context;
}

void sha256_add(struct sha256 *sha256, struct text data)
{
    EVP_DigestUpdate((EVP_MD_CTX *)sha256, data.data, data.size);
}

struct hex sha256_finish(struct sha256 *sha256)
{
    unsigned char bytes[32] = {0};
    EVP_DigestFinal_ex((EVP_MD_CTX *)sha256, bytes, NULL);
    EVP_MD_CTX_free((EVP_MD_CTX *)sha256);
    struct hex hex;
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(hex.text + 2 * i, 3, "%02x", bytes[i]);
    return hex;
}

struct hex sha256_of(struct text data)
{
    struct sha256 *sha256 = sha256_new();
    sha256_add(sha256, data);
    return sha256_finish(sha256);
}
