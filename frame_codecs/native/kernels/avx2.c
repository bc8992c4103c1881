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

/* |a − b| as two vectors. The difference must fit 16 bits. */
ALWAYS_INLINE void widen_distance(i32v out[2], i16v a, i16v b) {
    __m256i distance = _mm256_permute4x64_epi64(_mm256_abs_epi16((__m256i)(a - b)), 0xD8);
    out[0] = (i32v)_mm256_unpacklo_epi16(distance, _mm256_setzero_si256());
    out[1] = (i32v)_mm256_unpackhi_epi16(distance, _mm256_setzero_si256());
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
    sum += (i32v)_mm256_madd_epi16((__m256i)a, (__m256i)b);
    /* Without this, compilers gather many products before adding any, and run out of registers. */
    __asm__("" : "+x"(sum));
    return sum;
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

/* The edge filter along a row, in lifting form. In chroma, each sample is a pair of U and V. */

typedef struct {
    f32v weights[4];
} AcrossFilter;

ALWAYS_INLINE AcrossFilter across_filter(const float *across, bool is_luma) {
    AcrossFilter filter;
    for (int j = 0; j < (is_luma ? 4 : 2); j++) {
        /* Each half of the row is weighed by the columns of the matrix that belong to the other half. */
        f32v weights = is_luma ? _mm256_loadu2_m128(across + 8 * (3 - j) + 4, across + 8 * (7 - j))
                               : _mm256_loadu2_m128(across + 8 * (2 - 2 * j) + 4, across + 8 * (6 - 2 * j));
        filter.weights[j] = is_luma ? weights : (f32v)_mm256_moveldup_ps(weights);
    }
    return filter;
}

ALWAYS_INLINE void filter_across(f32v *row, const AcrossFilter *filter, bool is_luma) {
    __m256i mirror =
        is_luma ? _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0) : _mm256_setr_epi32(6, 7, 4, 5, 2, 3, 0, 1);
    f32v differences = _mm256_permutevar8x32_ps(*row, mirror) - *row;
    if (is_luma) {
        *row = _mm256_fmadd_ps(_mm256_permute_ps(differences, 0x00), filter->weights[0], *row);
        *row = _mm256_fmadd_ps(_mm256_permute_ps(differences, 0x55), filter->weights[1], *row);
        *row = _mm256_fmadd_ps(_mm256_permute_ps(differences, 0xAA), filter->weights[2], *row);
        *row = _mm256_fmadd_ps(_mm256_permute_ps(differences, 0xFF), filter->weights[3], *row);
    } else {
        *row = _mm256_fmadd_ps(_mm256_permute_ps(differences, 0x44), filter->weights[0], *row);
        *row = _mm256_fmadd_ps(_mm256_permute_ps(differences, 0xEE), filter->weights[1], *row);
    }
}

ALWAYS_INLINE f64v mirror_f64(f64v half, bool is_luma) {
    return is_luma ? _mm256_permute4x64_pd(half, 0x1B) : _mm256_permute2f128_pd(half, half, 1);
}

ALWAYS_INLINE void filter_across_f64(f64v *row, const double *across, bool is_luma) {
    f64v differences = mirror_f64(row[1], is_luma) - row[0], gain;
    if (is_luma) {
        /* Two shuffles across the halves and four within them are cheaper than four across. */
        f64v low = _mm256_permute2f128_pd(differences, differences, 0x00);
        f64v high = _mm256_permute2f128_pd(differences, differences, 0x11);
        gain = _mm256_unpacklo_pd(low, low) * _mm256_loadu_pd(across + 8 * 7);
        gain = _mm256_fmadd_pd(_mm256_unpackhi_pd(low, low), _mm256_loadu_pd(across + 8 * 6), gain);
        gain = _mm256_fmadd_pd(_mm256_unpacklo_pd(high, high), _mm256_loadu_pd(across + 8 * 5), gain);
        gain = _mm256_fmadd_pd(_mm256_unpackhi_pd(high, high), _mm256_loadu_pd(across + 8 * 4), gain);
    } else {
        gain = _mm256_permute2f128_pd(differences, differences, 0x00) *
               _mm256_movedup_pd(_mm256_loadu_pd(across + 8 * 6));
        gain = _mm256_fmadd_pd(_mm256_permute2f128_pd(differences, differences, 0x11),
                               _mm256_movedup_pd(_mm256_loadu_pd(across + 8 * 4)), gain);
    }
    row[0] += gain;
    row[1] -= mirror_f64(gain, is_luma);
}

/* Applies the six-tap filters to one cell, without rounding. Each vector holds two rows until the end. */
ALWAYS_INLINE void interpolate_cell(i32v *out, const uint8_t *source, ptrdiff_t stride, int rows,
                                    const int8_t *taps_down, const int8_t *taps_across) {
    int step = rows == 8 ? 1 : 2;
    __m256i across[TAPS / 2], down[TAPS / 2], filtered[(8 + TAPS) / 2];
    for (int i = 0; i < TAPS / 2; i++) {
        int16_t both;
        memcpy(&both, taps_across + 2 * i, sizeof both);
        across[i] = _mm256_set1_epi16(both);
        memcpy(&both, taps_down + 2 * i, sizeof both);
        down[i] = _mm256_cvtepi8_epi16(_mm_set1_epi16(both));
    }
    /* Puts each sample beside the one that the next tap weighs. */
    __m256i neighbours =
        _mm256_broadcastsi128_si256(rows == 8 ? _mm_set_epi64x(0x0807070606050504, 0x0403030202010100)
                                              : _mm_set_epi64x(0x0907080607050604, 0x0503040203010200));
    UNROLL for (int y = 0; y < rows + TAPS - 1; y += 2) {
        /* The last row has no partner, so it is taken twice. */
        const uint8_t *first = source + y * stride, *second = y < rows + TAPS - 2 ? first + stride : first;
        filtered[y / 2] = _mm256_setzero_si256();
        UNROLL for (int i = 0; i < TAPS / 2; i++) {
            /* One load holds all the samples, except for chroma's last taps. */
            int skipped = step == 2 && i == 2 ? 8 : 0;
            __m256i order = _mm256_add_epi8(neighbours, _mm256_set1_epi8((char)(2 * i * step - skipped)));
            __m256i samples = _mm256_shuffle_epi8(load_halves(first + skipped, second + skipped), order);
            filtered[y / 2] = _mm256_add_epi16(filtered[y / 2], _mm256_maddubs_epi16(samples, across[i]));
        }
    }
    UNROLL for (int y = 0; y < rows; y += 2) {
        __m256i left = _mm256_setzero_si256(), right = left;
        UNROLL for (int i = 0; i < TAPS / 2; i++) {
            __m256i upper = filtered[y / 2 + i],
                    lower = _mm256_permute2x128_si256(upper, filtered[y / 2 + i + 1], 0x21);
            left = _mm256_add_epi32(left, _mm256_madd_epi16(_mm256_unpacklo_epi16(upper, lower), down[i]));
            right = _mm256_add_epi32(right, _mm256_madd_epi16(_mm256_unpackhi_epi16(upper, lower), down[i]));
        }
        out[y] = (i32v)_mm256_permute2x128_si256(left, right, 0x20);
        out[y + 1] = (i32v)_mm256_permute2x128_si256(left, right, 0x31);
    }
}

ALWAYS_INLINE __m128i sad_rows(const uint8_t *tile, const uint8_t *a, const uint8_t *b, ptrdiff_t stride) {
    __m256i sums = _mm256_setzero_si256();
    UNROLL for (int y = 0; y < 8; y += 2) {
        __m256i prediction = _mm256_avg_epu8(load_halves(a + y * stride, a + (y + 1) * stride),
                                             load_halves(b + y * stride, b + (y + 1) * stride));
        sums = _mm256_add_epi32(sums, _mm256_sad_epu8(prediction, load_256(tile + TILE_PX * y)));
    }
    return _mm_add_epi32(low_half(sums), high_half(sums));
}

/* The sums of the left and the right block, for those of the two that are in the mask. */
ALWAYS_INLINE int masked_sum(__m128i sums, int block_mask) {
    return (_mm_cvtsi128_si32(sums) & -(block_mask & 1)) +
           (_mm_extract_epi32(sums, 2) & -(block_mask >> 1 & 1));
}

static int tile_sad(const uint8_t *tile, const uint8_t *a, const uint8_t *b, ptrdiff_t stride, int block_mask,
                    int limit) {
    int upper = masked_sum(sad_rows(tile, a, b, stride), block_mask);
    if (upper >= limit)
        return upper;
    return upper +
           masked_sum(sad_rows(tile + 8 * TILE_PX, a + 8 * stride, b + 8 * stride, stride), block_mask >> 2);
}

#include "simd.h"

#ifdef __clang__
#pragma clang attribute pop
#endif

const KernelTable AVX2_KERNELS = {.name = "avx2", EVERY_KERNEL(KERNEL_ENTRY)};
#endif
