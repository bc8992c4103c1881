/* Inter prediction: weighted prediction for a change of exposure, and overlapped block motion compensation.
 */
#ifndef PREDICTION_H
#define PREDICTION_H

#include "transform.h"

/* In quarters of a luma pixel. */
typedef struct {
    int32_t y, x;
} Vector;

static inline bool is_zero(Vector vector) {
    return !(vector.y | vector.x);
}

static inline bool same_vector(Vector a, Vector b) {
    return !((a.y ^ b.y) | (a.x ^ b.x));
}

enum {
    UNIT_GAIN = 128,
    MIN_GAIN = UNIT_GAIN / 2,
    MAX_GAIN = 2 * UNIT_GAIN,
    MIN_OFFSET = -4096,
    OFFSET_STEP = 8,
    OFFSETS = 1024,
};

/* Every plane is multiplied by gain / UNIT_GAIN, and the luma DC plane is then raised by the offset. */
typedef struct {
    int gain, offset;
} Exposure;

static inline bool is_neutral(Exposure exposure) {
    return exposure.gain == UNIT_GAIN && exposure.offset == 0;
}

/* What an inter frame is predicted from. The latents may be one and the same. */
typedef struct {
    /* The reference after the change of exposure, and that after motion compensation too. */
    const int16_t *in_place, *moved;
    /* One for each tile, or NULL if the frame has no motion. */
    const Vector *vectors;
} Prediction;

void apply_exposure(const Context *context, int16_t *out, const int16_t *latent, Exposure exposure);

/* A mask of the blocks whose tile has a vector that is not zero. `vectors` may be NULL. */
uint8_t *moved_blocks(const Context *context, const Vector *vectors);

/* Adds motion to a latent, in place. Coefficients cannot be shifted, so the change is found in pixels and
 * transformed, which leaves the latent exactly as it was wherever nothing moves. `pixels` is the latent's
 * reconstruction, or NULL to have the parts that are needed computed here. */
void compensate_motion(const Context *context, int16_t *latent, const Vector *vectors,
                       const Reconstruction *pixels);

#endif
