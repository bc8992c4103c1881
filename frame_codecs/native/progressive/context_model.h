/* The context model. It predicts each band's steps and scale indices from what both ends already have: the DC
 * planes, and the magnitudes in earlier bands at and around each block. Every prediction is a weighted sum of
 * integer features. The sums are held in floats, which is exact below 2^24, and they are limited to that. */
#ifndef CONTEXT_MODEL_H
#define CONTEXT_MODEL_H

#include "frame_coder.h"

/* The features of some blocks of a grid, which grow with each band that is coded. */
typedef struct {
    const Context *context;
    Grid grid;
    const BlockList *list;
    /* Indexed by group, feature and lane. The first `known` of each group's `capacity` rows are filled. */
    float *features;
    int known, capacity;
    int32_t *band_sums, *neighbourhood_sums, *scratch;
} ContextFeatures;

/* Five maps from three DC planes: luma's two gradients, its Laplacian, the sum of those three over the
 * neighbourhood, and the gradients of chroma. */
int32_t *dc_features(Job *job, Grid grid, const int32_t *planes);

/* The features before the first of `bands`. */
ContextFeatures context_features(const Context *context, Grid grid, const BlockList *list, const int32_t *dc,
                                 const Band *bands, int band_count);

/* An intra band's step for each listed block, and its scale indices, plane after plane. */
void predict_steps_and_scales(const ContextFeatures *features, const Band *band, int q_index, float *steps,
                              uint8_t *scales);

/* The scale indices of a band whose steps are known. */
void predict_scales(const ContextFeatures *features, const Band *band, const float *steps, uint8_t *scales);

void add_band_features(ContextFeatures *features, const Band *band, const CodedBand *coded);

/* An inter frame takes its steps from the prediction, as though that had just been decoded, because the
 * prediction shows where errors will be masked. These are the features that need a block's neighbours. */
typedef struct {
    const Context *context;
    const int16_t *latent;
    int32_t *dc, *neighbourhood_sums;
} Activity;

/* It is valid for the `wanted` blocks, or for all if that is NULL. */
Activity measure_activity(const Context *context, const int16_t *latent, const uint8_t *wanted);

/* The steps of a group of blocks, in one row for each band. Any thread may call it. It also gives the
 * gathered `planes` of the prediction. */
void inter_steps(const Activity *activity, int16_t planes[BLOCK_STRIDE * GROUP], const int32_t *blocks,
                 const uint8_t *q_indices, float *steps, ptrdiff_t stride);

#endif
