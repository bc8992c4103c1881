/* The inner loops, as a table of functions for each instruction set.
 *
 * plain.c defines what each kernel computes. The AVX2 and NEON kernels give the same bits, which
 * tests/frame_codecs/native/check_kernels.c verifies. No pointer needs to be aligned. Strides count elements.
 *
 * Chroma is held with U and V interleaved. A chroma block is then 4 rows of 8 samples and a luma block is 8
 * rows of 8, so one kernel serves both, and takes the count of `rows`. A "cell" has the size of a block and
 * is centred on a block's corner. The edge filter and motion compensation work on cells. */
#ifndef KERNELS_H
#define KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "../progressive/layout.h"

enum {
    /* Kernels that work across blocks take this many at a time, one in each lane. */
    GROUP = 64,
    /* The rendering network sees 4×4 patches of the picture: 16 luma samples, then 8 of chroma. */
    PATCH_SAMPLES = 24,
    /* Motion filters have six taps, two of which come before the sample. */
    TAPS = 6,
    TAPS_BEFORE = 2,
    MAX_CHANGE = 255,
    /* The temporal filter keeps this many fractional bits of its average, and of its weights. */
    AVERAGE_FRACTION_BITS = 6,
    AVERAGE_WEIGHT_BITS = 9,
    MAX_ENERGY_DIFFERENCE = 4095,
};

/* One term of a weighted sum. `offset` is the feature's row times GROUP. */
typedef struct {
    int32_t offset;
    float weight;
} FeatureTerm;

/* The step's logarithm is start + per_q_index × q_index + per_activity × log(activity). */
typedef struct {
    int32_t start, per_q_index, per_activity;
} StepLaw;

/* One vector's prediction of a cell. `pixels` is at the first tap, and 32 bytes may be read from each row. */
typedef struct {
    const uint8_t *pixels;
    const int8_t *taps_down, *taps_across;
    const int32_t *weights;
} MotionSource;

/* What a residual would cost in each block of a group, in squared steps. */
typedef struct {
    /* The distortion if it is not coded. */
    float uncoded[GROUP];
    /* Distortion plus rate, if each DC or AC coefficient is coded or dropped, whichever is cheaper. */
    float dc[GROUP], ac[GROUP];
    /* How many coefficients are worth coding. */
    float significant[GROUP];
} ResidualCosts;

/* Coding a coefficient costs this much, plus this much for each step of its magnitude. Both are tuned. */
#define COEFFICIENT_COST 0.5f
#define COEFFICIENT_COST_PER_STEP 0.18f

typedef struct {
    const char *name;

    /* Filters a row of cells in place, and rounds down. `down[i][j]` weighs row j for row i, and
     * `across[j][i]` weighs column j for column i. Both are 8×8, and all sums must be exact in float. Only
     * the plain edge filters take any matrices. The others need both in lifting form, with a gain of 1
     * `across`. */
    void (*edge_filter)(int16_t *samples, ptrdiff_t stride, int rows, int cells, const float *down,
                        const float *across);
    /* Applies the filter bank to a row of blocks, and stores the coefficients or adds them to the latent.
     * `weights` is [pair of samples][filter][2]. Luma has 64 filters; chroma's are padded to 24. */
    void (*forward_bank)(int16_t *latent, const int16_t *samples, ptrdiff_t stride, int rows, int blocks,
                         const int16_t *weights, int shift, bool add);
    /* The inverse bank. `weights` is [pair of coefficients][sample][2]. */
    void (*inverse_bank)(int32_t *samples, ptrdiff_t stride, int rows, int blocks, const int16_t *latent,
                         const int16_t *weights);
    /* The inverse edge filter, to 8-bit pixels. It is exact in double precision. */
    void (*inverse_edge_filter)(uint8_t *pixels, ptrdiff_t pixel_stride, const int32_t *samples,
                                ptrdiff_t stride, int rows, int cells, const double *down,
                                const double *across);
    /* The same without rounding, to the rendering network's patches. Each cell fills 2×2 of them. */
    void (*inverse_edge_filter_to_patches)(float *patches, ptrdiff_t patch_stride, const int32_t *samples,
                                           ptrdiff_t stride, int rows, int cells, const double *down,
                                           const double *across);

    /* How motion changes a cell: the weighted sum of the shifted sources, less the unshifted pixels with the
     * same total weights. The weights are shares of (2 × rows)². The result is limited to ±MAX_CHANGE. */
    void (*motion_change)(int16_t *cell, ptrdiff_t cell_stride, int rows, const MotionSource *sources,
                          int count, const uint8_t *unshifted, const int32_t *total_weights,
                          ptrdiff_t stride);
    /* Interpolates halfway between `source[i]` and `source[i + step]`. `count` is a multiple of 32. */
    void (*half_pel)(uint8_t *out, const uint8_t *source, ptrdiff_t step, ptrdiff_t count);
    /* The sum of absolute differences between a packed 16×16 tile and the average of two predictions. Only
     * the 8×8 blocks in the 4-bit `block_mask` count. If the upper half alone reaches `limit`, it returns
     * that half's sum. */
    int (*tile_sad)(const uint8_t *tile, const uint8_t *a, const uint8_t *b, ptrdiff_t stride, int block_mask,
                    int limit);

    /* For each block, the energy of a − b in all planes, and in the eight planes of the first four bands. */
    void (*difference_energy)(int32_t *all, int32_t *coarse, const int16_t *a, const int16_t *b, int blocks);
    /* Moves each block of a running average towards the latent by that block's weight. */
    void (*update_average)(int16_t *average, int16_t *fractions, const int16_t *latent,
                           const int16_t *weights, int blocks);

    /* Copies a group of blocks, less the same blocks of `minus` unless that is NULL, to one row for each
     * plane, in coding order. It writes BLOCK_STRIDE rows. */
    void (*gather_group)(int16_t *planes, ptrdiff_t stride, const int16_t *latent, const int16_t *minus,
                         const int32_t *blocks);
    /* The magnitudes of some rows of a group, and their sum in each lane. */
    void (*magnitudes)(float *out, int32_t *sums, const int16_t *planes, int rows);
    /* A band's quantiser steps for a group, from the weighted sum of features that measures activity. */
    void (*quantiser_steps)(float *steps, const float *features, const FeatureTerm *terms, int term_count,
                            const StepLaw *law, const uint8_t *q_indices);
    /* A plane's scale indices for a group, from the weighted sum of features that predicts magnitude. */
    void (*scale_indices)(uint8_t *out, const float *features, const FeatureTerm *terms, int term_count);
    /* `target` and `predicted` are gathered groups, and `inverse_steps` has a row for each band. */
    void (*measure_residual)(ResidualCosts *costs, const int16_t *target, const int16_t *predicted,
                             const float *inverse_steps);

    /* One block's coefficients as the rendering network takes them: value / (|value| + step). */
    void (*softsign_block)(float *out, const int16_t *block, float step);
    /* Rounds patch + scale × correction to pixels. Each scale serves two patches, the width of one block. */
    void (*add_corrections)(uint8_t *out, const float *patches, const float *corrections, const float *scales,
                            int blocks);

    /* Both list positions in rising order, and return their count. `count` is a multiple of GROUP, and
     * `positions` has room for that many. */
    int (*find_nonzero)(int32_t *positions, const uint8_t *values, int count);
    int (*find_above)(int32_t *positions, const int16_t *values, const int16_t *thresholds, int count);
} KernelTable;

/* Applies a macro to each kernel's name, so that no table and no check can leave one out. */
#define EVERY_KERNEL(X)                                                                                      \
    X(edge_filter)                                                                                           \
    X(forward_bank)                                                                                          \
    X(inverse_bank)                                                                                          \
    X(inverse_edge_filter)                                                                                   \
    X(inverse_edge_filter_to_patches)                                                                        \
    X(motion_change)                                                                                         \
    X(half_pel)                                                                                              \
    X(tile_sad)                                                                                              \
    X(difference_energy)                                                                                     \
    X(update_average)                                                                                        \
    X(gather_group)                                                                                          \
    X(magnitudes)                                                                                            \
    X(quantiser_steps)                                                                                       \
    X(scale_indices)                                                                                         \
    X(measure_residual)                                                                                      \
    X(softsign_block)                                                                                        \
    X(add_corrections)                                                                                       \
    X(find_nonzero)                                                                                          \
    X(find_above)
#define KERNEL_ENTRY(name) .name = name,

/* round(256 × 2^(i / 16)) − 256. */
extern const uint8_t STEP_MANTISSAS[16];

enum {
    /* Sums of features stop at 2^24, below which a float holds every integer. */
    MAX_FEATURE_SUM = 1 << 24,
    /* Logarithms of activity and steps count sixteenths of an octave. A step law has 8 more bits. */
    LOG_BITS = 4,
    LAW_BITS = 8,
    /* Scale indices are half an octave apart. This aligns index 7 with a magnitude of one step. */
    SCALE_INDEX_OFFSET = 13,
};

int quantiser_step(const StepLaw *law, int q_index, float activity);

int scale_index(float magnitude, float step);

extern const KernelTable PLAIN_KERNELS, AVX2_KERNELS, NEON_KERNELS;

/* The fastest table that this processor can run. */
const KernelTable *fastest_kernels(void);

#endif
