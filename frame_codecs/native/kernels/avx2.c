/* The kernels for x86-64 processors with AVX2 and FMA. */
#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#include "../arithmetic.h"

/* Only this file uses these instructions, so the rest of the core runs on any x86-64 processor. */
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,bmi,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,bmi,popcnt")
#endif

enum { LANES = 8 };
typedef int16_t i16v __attribute__((vector_size(32)));
typedef int32_t i32v __attribute__((vector_size(32)));
typedef float f32v __attribute__((vector_size(32)));
typedef double f64v __attribute__((vector_size(32)));

ALWAYS_INLINE __m128i load_128(const void *from) {
    return _mm_loadu_si128(from);
}

ALWAYS_INLINE __m256i load_256(const void *from) {
    return _mm256_loadu_si256(from);
}

ALWAYS_INLINE __m256i load_halves(const void *low, const void *high) {
    return _mm256_inserti128_si256(_mm256_castsi128_si256(load_128(low)), load_128(high), 1);
}

ALWAYS_INLINE __m128i low_half(__m256i value) {
    return _mm256_castsi256_si128(value);
}

ALWAYS_INLINE __m128i high_half(__m256i value) {
    return _mm256_extracti128_si256(value, 1);
}

/* Loads and stores that change the width of each lane. Those that narrow saturate. */

ALWAYS_INLINE i32v widen_u8(const uint8_t *from) {
    return (i32v)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)from));
}

ALWAYS_INLINE i32v widen_i16(const int16_t *from) {
    return (i32v)_mm256_cvtepi16_epi32(load_128(from));
}

ALWAYS_INLINE i16v widen_pixels(const uint8_t *from) {
    return (i16v)_mm256_cvtepu8_epi16(load_128(from));
}

ALWAYS_INLINE f64v widen_to_double(const int32_t *from) {
    return _mm256_cvtepi32_pd(load_128(from));
}

ALWAYS_INLINE void narrow_i16(int16_t *to, i32v value) {
    _mm_storeu_si128((void *)to, _mm_packs_epi32(low_half((__m256i)value), high_half((__m256i)value)));
}

ALWAYS_INLINE i16v join_to_i16(i32v low, i32v high) {
    return (i16v)_mm256_permute4x64_epi64(_mm256_packs_epi32((__m256i)low, (__m256i)high), 0xD8);
}

ALWAYS_INLINE void narrow_pixels(uint8_t *to, i16v value) {
    _mm_storeu_si128((void *)to, _mm_packus_epi16(low_half((__m256i)value), high_half((__m256i)value)));
}

ALWAYS_INLINE void narrow_four_to_u8(uint8_t *to, const i32v *values) {
    __m256i bytes = _mm256_packus_epi16(_mm256_packs_epi32((__m256i)values[0], (__m256i)values[1]),
                                        _mm256_packs_epi32((__m256i)values[2], (__m256i)values[3]));
    _mm256_storeu_si256((void *)to,
                        _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

ALWAYS_INLINE void store_row_as_pixels(uint8_t *to, const f64v *row) {
    __m128i words = _mm_packs_epi32(_mm256_cvttpd_epi32(row[0]), _mm256_cvttpd_epi32(row[1]));
    _mm_storel_epi64((void *)to, _mm_packus_epi16(words, words));
}

ALWAYS_INLINE void store_four_floats(float *to, const f64v *values) {
    _mm_storeu_ps(to, _mm256_cvtpd_ps(values[0]));
}

/* Arithmetic. */

ALWAYS_INLINE f32v multiply_add(f32v sum, f32v values, float factor) {
    return _mm256_fmadd_ps(values, _mm256_set1_ps(factor), sum);
}

ALWAYS_INLINE f64v multiply_add_f64(f64v sum, f64v values, double factor) {
    return _mm256_fmadd_pd(values, _mm256_set1_pd(factor), sum);
}

/* The product of a 16-bit value and a positive 16-bit weight. */
ALWAYS_INLINE i32v multiply_small(i32v value, i32v weight) {
    return (i32v)_mm256_madd_epi16((__m256i)value, (__m256i)weight);
}

ALWAYS_INLINE i32v floor_to_i32(f32v value) {
    return (i32v)_mm256_cvttps_epi32(_mm256_floor_ps(value));
}

ALWAYS_INLINE f32v min_f32(f32v a, f32v b) {
    return _mm256_min_ps(a, b);
}

ALWAYS_INLINE i32v min_i32(i32v a, i32v b) {
    return (i32v)_mm256_min_epi32((__m256i)a, (__m256i)b);
}

ALWAYS_INLINE i32v max_i32(i32v a, i32v b) {
    return (i32v)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

ALWAYS_INLINE i32v abs_i32(i32v value) {
    return (i32v)_mm256_abs_epi32((__m256i)value);
}

ALWAYS_INLINE i16v limited_distance(i16v a, i16v b, int16_t limit) {
    __m256i distance = _mm256_abs_epi16(_mm256_subs_epi16((__m256i)a, (__m256i)b));
    return (i16v)_mm256_min_epu16(distance, _mm256_set1_epi16(limit));
}

ALWAYS_INLINE int32_t sum_lanes(i32v value) {
    __m128i sum = _mm_add_epi32(low_half((__m256i)value), high_half((__m256i)value));
    sum = _mm_add_epi32(sum, _mm_unpackhi_epi64(sum, sum));
    return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_srli_epi64(sum, 32)));
}

/* A running sum of 16-bit products. `dot_pairs` gives the sum for each pair of neighbouring lanes. */
typedef i32v DotProduct;

ALWAYS_INLINE DotProduct dot_zero(void) {
    return (i32v){0};
}

ALWAYS_INLINE DotProduct dot_add(DotProduct sum, i16v a, i16v b) {
    return sum + (i32v)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}

ALWAYS_INLINE i32v dot_pairs(DotProduct sum) {
    return sum;
}

/* Shuffles. The zips work within each 128-bit half. */

ALWAYS_INLINE i16v broadcast_pair(const int16_t *from) {
    int32_t pair;
    memcpy(&pair, from, sizeof pair);
    return (i16v)_mm256_set1_epi32(pair);
}

ALWAYS_INLINE i16v load_block_halves(const int16_t *latent, const int32_t *blocks) {
    return (i16v)load_halves(latent + (ptrdiff_t)blocks[0] * BLOCK_STRIDE,
                             latent + (ptrdiff_t)blocks[8] * BLOCK_STRIDE);
}

ALWAYS_INLINE i16v zip_low(i16v a, i16v b) {
    return (i16v)_mm256_unpacklo_epi16((__m256i)a, (__m256i)b);
}

ALWAYS_INLINE i16v zip_high(i16v a, i16v b) {
    return (i16v)_mm256_unpackhi_epi16((__m256i)a, (__m256i)b);
}

ALWAYS_INLINE i32v look_up_bytes(const uint8_t table[16], i32v indices) {
    return (i32v)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_128(table)), (__m256i)indices);
}

/* Masks with one bit for each of GROUP values. */

ALWAYS_INLINE int trailing_zeros(uint64_t mask) {
    return (int)_tzcnt_u64(mask);
}

ALWAYS_INLINE uint64_t join_masks(__m256i low, __m256i high) {
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)(uint32_t)_mm256_movemask_epi8(high) << 32;
}

ALWAYS_INLINE uint64_t nonzero_mask(const uint8_t *values) {
    __m256i zero = _mm256_setzero_si256();
    return ~join_masks(_mm256_cmpeq_epi8(load_256(values), zero),
                       _mm256_cmpeq_epi8(load_256(values + 32), zero));
}

ALWAYS_INLINE uint64_t above_mask(const int16_t *values, const int16_t *thresholds) {
    __m256i above[4];
    for (int i = 0; i < 4; i++)
        above[i] =
            _mm256_cmpgt_epi16(_mm256_abs_epi16(load_256(values + 16 * i)), load_256(thresholds + 16 * i));
    return join_masks(_mm256_permute4x64_epi64(_mm256_packs_epi16(above[0], above[1]), 0xD8),
                      _mm256_permute4x64_epi64(_mm256_packs_epi16(above[2], above[3]), 0xD8));
}

/* Applies the six-tap filters to one cell, without rounding. */
ALWAYS_INLINE void interpolate_cell(i32v *out, const uint8_t *source, ptrdiff_t stride, int rows,
                                    const int8_t *taps_down, const int8_t *taps_across) {
    int step = rows == 8 ? 1 : 2;
    __m256i across[TAPS / 2], down[TAPS / 2], pairs[8 + TAPS - 2];
    for (int i = 0; i < TAPS / 2; i++) {
        int16_t both;
        memcpy(&both, taps_across + 2 * i, sizeof both);
        across[i] = _mm256_set1_epi16(both);
        memcpy(&both, taps_down + 2 * i, sizeof both);
        down[i] = _mm256_cvtepi8_epi16(_mm_set1_epi16(both));
    }
    /* Puts each sample beside the one that the next tap weighs. The low half of a vector holds a row's first
     * four outputs, and the high half its last four. */
    __m256i neighbours = rows == 8 ? _mm256_setr_epi64x(0x0403030202010100, 0, 0x0807070606050504, 0)
                                   : _mm256_setr_epi64x(0x0503040203010200, 0, 0x0907080607050604, 0);
    __m256i previous = _mm256_setzero_si256();
    _Pragma("GCC unroll 8") for (int y = 0; y < rows + TAPS - 1; y += 2) {
        /* Two rows at a time. The last has no partner, so it is taken twice. */
        const uint8_t *first = source + y * stride, *second = y < rows + TAPS - 2 ? first + stride : first;
        __m256i a = _mm256_broadcastsi128_si256(load_128(first)),
                b = _mm256_broadcastsi128_si256(load_128(second));
        __m256i filtered = _mm256_setzero_si256();
        _Pragma("GCC unroll 8") for (int i = 0; i < TAPS / 2; i++) {
            if (i) {
                a = _mm256_broadcastsi128_si256(load_128(first + 2 * i * step));
                b = _mm256_broadcastsi128_si256(load_128(second + 2 * i * step));
            }
            __m256i samples =
                _mm256_unpacklo_epi64(_mm256_shuffle_epi8(a, neighbours), _mm256_shuffle_epi8(b, neighbours));
            filtered = _mm256_add_epi16(filtered, _mm256_maddubs_epi16(samples, across[i]));
        }
        __m256i lower_row = _mm256_unpackhi_epi64(filtered, filtered);
        if (y > 0)
            pairs[y - 1] = _mm256_unpacklo_epi16(previous, filtered);
        if (y < rows + TAPS - 2)
            pairs[y] = _mm256_unpacklo_epi16(filtered, lower_row);
        previous = lower_row;
    }
    _Pragma("GCC unroll 8") for (int y = 0; y < rows; y++) {
        out[y] = (i32v)_mm256_madd_epi16(pairs[y], down[0]) + (i32v)_mm256_madd_epi16(pairs[y + 2], down[1]) +
                 (i32v)_mm256_madd_epi16(pairs[y + 4], down[2]);
    }
}

static int tile_sad(const uint8_t *tile, const uint8_t *a, const uint8_t *b, ptrdiff_t stride,
                    int block_mask) {
    int total = 0;
    for (int half = 0; half < 2; half++, block_mask >>= 2) {
        if (!(block_mask & 3))
            continue;
        __m128i sums = _mm_setzero_si128();
        _Pragma("GCC unroll 8") for (int i = 0; i < 8; i++) {
            int y = 8 * half + i;
            __m128i prediction = _mm_avg_epu8(load_128(a + y * stride), load_128(b + y * stride));
            sums = _mm_add_epi32(sums, _mm_sad_epu8(prediction, load_128(tile + TILE_PX * y)));
        }
        total += (block_mask & 1 ? _mm_cvtsi128_si32(sums) : 0) +
                 (block_mask & 2 ? _mm_extract_epi32(sums, 2) : 0);
    }
    return total;
}

#include "simd.h"

#ifdef __clang__
#pragma clang attribute pop
#endif

const KernelTable AVX2_KERNELS = {.name = "avx2", EVERY_KERNEL(KERNEL_ENTRY)};
#endif
