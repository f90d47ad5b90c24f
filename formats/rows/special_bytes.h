/* Finds the four bytes that a row must escape (NUL, tab, line feed, backslash), 16 at a time. */
#ifndef FORMATS_ROWS_SPECIAL_BYTES_H
#define FORMATS_ROWS_SPECIAL_BYTES_H

#include <stddef.h>
#include <stdint.h>

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

enum {
    SPECIAL_BLOCK = 16
};

/* Bit i is set if byte i is special. At most SPECIAL_BLOCK bytes. */
static inline unsigned special_bytes_portable(const char *bytes, size_t size)
{
    unsigned mask = 0;
    for (size_t i = 0; i < size; i++) {
        char byte = bytes[i];
        mask |= (unsigned)(byte == '\0' || byte == '\t' || byte == '\n' || byte == '\\') << i;
    }
    return mask;
}

#if defined(__SSE2__)
static inline unsigned special_bytes_sse2(__m128i block)
{
    __m128i ends = _mm_or_si128(_mm_cmpeq_epi8(block, _mm_set1_epi8('\t')),
                                _mm_cmpeq_epi8(block, _mm_set1_epi8('\n')));
    __m128i others = _mm_or_si128(_mm_cmpeq_epi8(block, _mm_setzero_si128()),
                                  _mm_cmpeq_epi8(block, _mm_set1_epi8('\\')));
    return (unsigned)_mm_movemask_epi8(_mm_or_si128(ends, others));
}
#endif

/* The same for exactly SPECIAL_BLOCK bytes. */
static inline unsigned special_bytes(const char *bytes)
{
#if defined(__SSE2__)
    return special_bytes_sse2(_mm_loadu_si128((const void *)bytes));
#elif defined(__aarch64__)
    static const uint8_t weights[] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    uint8x16_t block = vld1q_u8((const uint8_t *)bytes);
    uint8x16_t ends =
        vorrq_u8(vceqq_u8(block, vdupq_n_u8('\t')), vceqq_u8(block, vdupq_n_u8('\n')));
    uint8x16_t others = vorrq_u8(vceqzq_u8(block), vceqq_u8(block, vdupq_n_u8('\\')));
    uint8x16_t bits = vandq_u8(vorrq_u8(ends, others), vld1q_u8(weights));
    return vaddv_u8(vget_low_u8(bits)) | (unsigned)vaddv_u8(vget_high_u8(bits)) << 8;
#else
    return special_bytes_portable(bytes, SPECIAL_BLOCK);
#endif
}

/* The same for a block that is already in two words. */
static inline unsigned special_bytes_in_words(uint64_t first, uint64_t second)
{
#if defined(__SSE2__)
    return special_bytes_sse2(_mm_set_epi64x((long long)second, (long long)first));
#else
    const uint64_t words[] = {first, second};
    return special_bytes((const char *)words);
#endif
}

#endif
