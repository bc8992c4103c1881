/* A trained model, in the form that the kernels use. It holds no pointers, so any buffer can hold one. */
#ifndef MODEL_H
#define MODEL_H

#include "../job.h"
#include "../kernels/kernels.h"

typedef enum { LUMA, CHROMA, COMPONENTS } Component;

/* The lapped transform of luma or of chroma. The edge filters are indexed by whether the cell is on the
 * picture's border, where there is no block edge to filter. */
typedef struct {
    int16_t bank[64 * 64], inverse_bank[64 * 64];
    float down[2][64], across[2][64];
    double inverse_down[2][64], inverse_across[2][64];
    _Alignas(64) int bank_shift;
    /* Whether both edge filters change only the differences between mirrored samples. Every trained model's
     * do, unless rounding a weight broke the symmetry. */
    bool is_lifting;
} Transform;

/* The weighted sums that give one band's steps and scale indices. Sum 0 is the activity, and sum 1 + p is the
 * expected magnitude of plane p. Sum i has the model's terms from `term_start[i]` up to `term_start[i + 1]`.
 */
typedef struct {
    int planes;
    StepLaw law;
    int term_start[MAX_BAND_PLANES + 2];
} Band;

enum {
    MAX_TERMS = (PLANES + BANDS) * FEATURES,
    /* Mean magnitudes are held in these parts of one, and rounding thresholds in those parts of a step. */
    MEAN_SCALE = 4096,
    THRESHOLD_SCALE = 64,
    /* A token is a magnitude below this as it is, or else the octave of a larger one. */
    PLAIN_TOKENS = 8,
};

typedef struct {
    Transform transforms[COMPONENTS];
    uint32_t token_cdfs[SCALES][TOKENS + 1];
    /* The mean magnitude under each scale index, and the midpoints between neighbouring means. */
    int64_t scale_means[SCALES], scale_borders[SCALES - 1];
    StepLaw top_law;
    int32_t slope_gains[PYRAMID_LEVELS];
    /* Where a magnitude rounds up to one step under each scale index, and where any rounds up further. */
    int32_t zero_thresholds[SCALES], threshold;
    Band pyramid[PYRAMID_LEVELS][PYRAMID_BANDS];
    /* The DC bands are used only by inter frames. */
    Band bands[BANDS];
    FeatureTerm terms[MAX_TERMS];
} Model;

/* Reads the numbers that `frame_codecs/progressive/bundle.py` lists. It fails the job with JOB_DAMAGED_INPUT
 * if any is missing, or is large enough to overflow the core's arithmetic. */
void model_load(Job *job, Model *model, const int32_t *numbers, size_t count);

/* The scale index whose mean magnitude is nearest to `mean`, in units of MEAN_SCALE. */
int scale_for_mean(const Model *model, int64_t mean);

/* The smallest magnitude that a token stands for, and how many magnitudes it stands for. */
static inline int32_t token_base(int token) {
    return token < PLAIN_TOKENS ? token : PLAIN_TOKENS << (token - PLAIN_TOKENS);
}

static inline int32_t token_span(int token) {
    return token < PLAIN_TOKENS ? 1 : token_base(token);
}

#endif
