/* The kernels for 64-bit ARM processors. They use only ARMv8.0, which is what a Raspberry Pi 3 or 4 has. */
#include "kernels.h"

#ifdef __AARCH64EL__
#include <arm_neon.h>

#include "../arithmetic.h"

enum { LANES = 4 };
typedef int16x8_t i16v;
typedef int32x4_t i32v;
typedef float32x4_t f32v;
typedef float64x2_t f64v;

/* Loads and stores that change the width of each lane. Those that narrow saturate. */

ALWAYS_INLINE i32v widen_u8(const uint8_t *from) {
    uint32_t bytes;
    memcpy(&bytes, from, sizeof bytes);
    return (i32v)vmovl_u16(vget_low_u16(vmovl_u8(vreinterpret_u8_u32(vdup_n_u32(bytes)))));
}

ALWAYS_INLINE i32v widen_i16(const int16_t *from) {
    return vmovl_s16(vld1_s16(from));
}

ALWAYS_INLINE i16v widen_pixels(const uint8_t *from) {
    return (i16v)vmovl_u8(vld1_u8(from));
}

ALWAYS_INLINE f64v widen_to_double(const int32_t *from) {
    return vcvtq_f64_s64(vmovl_s32(vld1_s32(from)));
}

ALWAYS_INLINE void narrow_i16(int16_t *to, i32v value) {
    vst1_s16(to, vqmovn_s32(value));
}

ALWAYS_INLINE i16v join_to_i16(i32v low, i32v high) {
    return vqmovn_high_s32(vqmovn_s32(low), high);
}

ALWAYS_INLINE void narrow_pixels(uint8_t *to, i16v value) {
    vst1_u8(to, vqmovun_s16(value));
}

ALWAYS_INLINE uint8x8_t narrow_two_to_u8(i32v low, i32v high) {
    return vqmovun_s16(join_to_i16(low, high));
}

ALWAYS_INLINE void narrow_four_to_u8(uint8_t *to, const i32v *values) {
    vst1q_u8(to, vcombine_u8(narrow_two_to_u8(values[0], values[1]), narrow_two_to_u8(values[2], values[3])));
}

ALWAYS_INLINE i32v truncate_four_doubles(const f64v *values) {
    return vmovn_high_s64(vmovn_s64(vcvtq_s64_f64(values[0])), vcvtq_s64_f64(values[1]));
}

ALWAYS_INLINE void store_row_as_pixels(uint8_t *to, const f64v *row) {
    vst1_u8(to, narrow_two_to_u8(truncate_four_doubles(row), truncate_four_doubles(row + 2)));
}

ALWAYS_INLINE void store_four_floats(float *to, const f64v *values) {
    vst1q_f32(to, vcvt_high_f32_f64(vcvt_f32_f64(values[0]), values[1]));
}

/* Arithmetic. */

ALWAYS_INLINE f32v multiply_add(f32v sum, f32v values, float factor) {
    return vfmaq_n_f32(sum, values, factor);
}

ALWAYS_INLINE f64v multiply_add_f64(f64v sum, f64v values, double factor) {
    return vfmaq_n_f64(sum, values, factor);
}

ALWAYS_INLINE i32v multiply_small(i32v value, i32v weight) {
    return value * weight;
}

ALWAYS_INLINE i32v floor_to_i32(f32v value) {
    return vcvtmq_s32_f32(value);
}

ALWAYS_INLINE f32v min_f32(f32v a, f32v b) {
    return vminq_f32(a, b);
}

ALWAYS_INLINE i32v min_i32(i32v a, i32v b) {
    return vminq_s32(a, b);
}

ALWAYS_INLINE i32v max_i32(i32v a, i32v b) {
    return vmaxq_s32(a, b);
}

ALWAYS_INLINE i32v abs_i32(i32v value) {
    return vabsq_s32(value);
}

ALWAYS_INLINE i16v limited_distance(i16v a, i16v b, int16_t limit) {
    return (i16v)vminq_u16((uint16x8_t)vabdq_s16(a, b), vdupq_n_u16((uint16_t)limit));
}

/* |a − b| as two vectors. */
ALWAYS_INLINE void widen_distance(i32v out[2], i16v a, i16v b) {
    out[0] = vabdl_s16(vget_low_s16(a), vget_low_s16(b));
    out[1] = vabdl_high_s16(a, b);
}

ALWAYS_INLINE int32_t sum_lanes(i32v value) {
    return vaddvq_s32(value);
}

/* A running sum of 16-bit products. `dot_pairs` gives the sum for each pair of neighbouring lanes. */
typedef struct {
    i32v low, high;
} DotProduct;

ALWAYS_INLINE DotProduct dot_zero(void) {
    return (DotProduct){vdupq_n_s32(0), vdupq_n_s32(0)};
}

ALWAYS_INLINE DotProduct dot_add(DotProduct sum, i16v a, i16v b) {
    return (DotProduct){vmlal_s16(sum.low, vget_low_s16(a), vget_low_s16(b)), vmlal_high_s16(sum.high, a, b)};
}

ALWAYS_INLINE i32v dot_pairs(DotProduct sum) {
    return vpaddq_s32(sum.low, sum.high);
}

/* Shuffles. */

ALWAYS_INLINE i16v broadcast_pair(const int16_t *from) {
    int32_t pair;
    memcpy(&pair, from, sizeof pair);
    return (i16v)vdupq_n_s32(pair);
}

ALWAYS_INLINE i16v load_block_halves(const int16_t *latent, const int32_t *blocks) {
    return vld1q_s16(latent + (ptrdiff_t)blocks[0] * BLOCK_STRIDE);
}

ALWAYS_INLINE i16v zip_low(i16v a, i16v b) {
    return vzip1q_s16(a, b);
}

ALWAYS_INLINE i16v zip_high(i16v a, i16v b) {
    return vzip2q_s16(a, b);
}

ALWAYS_INLINE i32v look_up_bytes(const uint8_t table[16], i32v indices) {
    return (i32v)vqtbl1q_u8(vld1q_u8(table), (uint8x16_t)indices);
}

/* Masks with one bit for each of GROUP values. */

ALWAYS_INLINE int trailing_zeros(uint64_t mask) {
    return mask ? __builtin_ctzll(mask) : 64;
}

ALWAYS_INLINE uint64_t join_masks(const uint8x16_t flags[4]) {
    uint8x16_t bits = (uint8x16_t)vdupq_n_u64(0x8040201008040201);
    uint8x16_t sums =
        vpaddq_u8(vpaddq_u8(flags[0] & bits, flags[1] & bits), vpaddq_u8(flags[2] & bits, flags[3] & bits));
    return vgetq_lane_u64((uint64x2_t)vpaddq_u8(sums, sums), 0);
}

ALWAYS_INLINE uint64_t nonzero_mask(const uint8_t *values) {
    uint8x16_t zeros[4];
    for (int i = 0; i < 4; i++)
        zeros[i] = vceqzq_u8(vld1q_u8(values + 16 * i));
    return ~join_masks(zeros);
}

ALWAYS_INLINE uint64_t above_mask(const int16_t *values, const int16_t *thresholds) {
    uint8x16_t above[4];
    for (int i = 0; i < 4; i++, values += 16, thresholds += 16) {
        uint16x8_t low = vcgtq_s16(vabsq_s16(vld1q_s16(values)), vld1q_s16(thresholds));
        uint16x8_t high = vcgtq_s16(vabsq_s16(vld1q_s16(values + 8)), vld1q_s16(thresholds + 8));
        above[i] = vuzp1q_u8((uint8x16_t)low, (uint8x16_t)high);
    }
    return join_masks(above);
}

/* The edge filter along a row, in lifting form. In chroma, each sample is a pair of U and V. */

typedef struct {
    f32v weights[4];
} AcrossFilter;

ALWAYS_INLINE AcrossFilter across_filter(const float *across, bool is_luma) {
    AcrossFilter filter;
    for (int j = 0; j < (is_luma ? 4 : 2); j++) {
        f32v weights = vld1q_f32(across + 8 * (is_luma ? 7 - j : 6 - 2 * j));
        filter.weights[j] = is_luma ? weights : vtrn1q_f32(weights, weights);
    }
    return filter;
}

ALWAYS_INLINE f32v mirror_f32(f32v half, bool is_luma) {
    half = is_luma ? vrev64q_f32(half) : half;
    return vextq_f32(half, half, 2);
}

ALWAYS_INLINE void filter_across(f32v *row, const AcrossFilter *filter, bool is_luma) {
    f32v differences = mirror_f32(row[1], is_luma) - row[0], gain;
    if (is_luma) {
        gain = vmulq_laneq_f32(filter->weights[0], differences, 0);
        gain = vfmaq_laneq_f32(gain, filter->weights[1], differences, 1);
        gain = vfmaq_laneq_f32(gain, filter->weights[2], differences, 2);
        gain = vfmaq_laneq_f32(gain, filter->weights[3], differences, 3);
    } else {
        gain = filter->weights[0] * (f32v)vdupq_laneq_f64((f64v)differences, 0);
        gain = vfmaq_f32(gain, filter->weights[1], (f32v)vdupq_laneq_f64((f64v)differences, 1));
    }
    row[0] += gain;
    row[1] -= mirror_f32(gain, is_luma);
}

ALWAYS_INLINE f64v mirror_f64(f64v pair, bool is_luma) {
    return is_luma ? vextq_f64(pair, pair, 1) : pair;
}

ALWAYS_INLINE void filter_across_f64(f64v *row, const double *across, bool is_luma) {
    f64v outer = mirror_f64(row[3], is_luma) - row[0], inner = mirror_f64(row[2], is_luma) - row[1];
    for (int v = 0; v < 2; v++, across += 2) {
        f64v gain;
        if (is_luma) {
            gain = vmulq_laneq_f64(vld1q_f64(across + 8 * 7), outer, 0);
            gain = vfmaq_laneq_f64(gain, vld1q_f64(across + 8 * 6), outer, 1);
            gain = vfmaq_laneq_f64(gain, vld1q_f64(across + 8 * 5), inner, 0);
            gain = vfmaq_laneq_f64(gain, vld1q_f64(across + 8 * 4), inner, 1);
        } else {
            gain = vfmaq_n_f64(outer * across[8 * 6], inner, across[8 * 4]);
        }
        row[v] += gain;
        row[3 - v] -= mirror_f64(gain, is_luma);
    }
}

/* Applies the six-tap filters to one cell, without rounding. */
ALWAYS_INLINE void interpolate_cell(i32v *out, const uint8_t *source, ptrdiff_t stride, int rows,
                                    const int8_t *taps_down, const int8_t *taps_across) {
    int step = rows == 8 ? 1 : 2;
    i16v filtered[8 + TAPS - 1];
    UNROLL for (int y = 0; y < rows + TAPS - 1; y++) {
        filtered[y] = vdupq_n_s16(0);
        UNROLL for (int tap = 0; tap < TAPS; tap++) {
            filtered[y] =
                vmlaq_n_s16(filtered[y], widen_pixels(source + y * stride + tap * step), taps_across[tap]);
        }
    }
    UNROLL for (int y = 0; y < rows; y++) {
        i32v left = vdupq_n_s32(0), right = left;
        UNROLL for (int tap = 0; tap < TAPS; tap++) {
            left = vmlal_n_s16(left, vget_low_s16(filtered[y + tap]), taps_down[tap]);
            right = vmlal_high_n_s16(right, filtered[y + tap], taps_down[tap]);
        }
        out[2 * y] = left;
        out[2 * y + 1] = right;
    }
}

static int tile_sad(const uint8_t *tile, const uint8_t *a, const uint8_t *b, ptrdiff_t stride, int block_mask,
                    int limit) {
    int total = 0;
    for (int half = 0; half < 2 && (half == 0 || total < limit); half++, block_mask >>= 2) {
        if (!(block_mask & 3))
            continue;
        uint16x8_t sums = vdupq_n_u16(0);
        UNROLL for (int i = 0; i < 8; i++) {
            int y = 8 * half + i;
            uint8x16_t prediction = vrhaddq_u8(vld1q_u8(a + y * stride), vld1q_u8(b + y * stride));
            sums = vpadalq_u8(sums, vabdq_u8(prediction, vld1q_u8(tile + TILE_PX * y)));
        }
        total += (block_mask & 1 ? vaddv_u16(vget_low_u16(sums)) : 0) +
                 (block_mask & 2 ? vaddv_u16(vget_high_u16(sums)) : 0);
    }
    return total;
}

#include "simd.h"

const KernelTable NEON_KERNELS = {.name = "neon", EVERY_KERNEL(KERNEL_ENTRY)};
#endif
