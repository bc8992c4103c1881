/* The constants of the progressive bitstream (docs/bitstream.md), and how a latent is held in memory. */
#ifndef LAYOUT_H
#define LAYOUT_H

#include <stdint.h>

enum {
    /* Each 8×8 block of the picture has one coefficient in each of 84 planes. */
    BLOCK_PX = 8,
    LUMA_PLANES = 64,
    CHROMA_PLANES = 20,
    PLANES = LUMA_PLANES + CHROMA_PLANES,
    /* A latent is stored block by block. Each block is padded with zeros to this many int16 values. */
    BLOCK_STRIDE = 88,
    LATENT_LIMIT = 16383,

    /* Three planes are DC (the block's mean), and the others are AC. Planes are coded in bands. */
    DC_PLANES = 3,
    DC_BANDS = 2,
    AC_BANDS = 10,
    BANDS = DC_BANDS + AC_BANDS,
    MAX_BAND_PLANES = 16,
    CHANNELS = 12,
    HEADER_BYTES = 2,

    /* An intra frame sends its DC planes as a Haar pyramid, with three differences for each plane. */
    PYRAMID_LEVELS = 3,
    PYRAMID_BANDS = 2,
    PYRAMID_PLANES = 3 * DC_PLANES,

    /* A higher quantiser index gives finer steps. */
    MAX_Q_INDEX = 255,
    STEP_INDICES = 224,

    /* A scale index selects one of the model's token distributions, from the narrowest to the widest. */
    SCALES = 22,
    TOKENS = 27,

    /* Motion has one vector for each tile of 2×2 blocks, in quarters of a luma pixel. */
    TILE_PX = 16,
    SUBPELS = 4,
    MAX_VECTOR = 128 * SUBPELS,
};

/* The context model's features: the step, a constant 1, five from the DC planes, then for each earlier band
 * the magnitude of each coefficient and the sum of those magnitudes over the 3×3 neighbourhood. */
enum { STEP_FEATURE, BIAS_FEATURE, DC_FEATURE, DC_FEATURES = 5, BAND_FEATURE = 7, FEATURES = 81 };

typedef enum {
    /* No residual. The block follows its tile's vector, or else stays exactly as it was. */
    MODE_SKIP,
    /* The motion-compensated prediction plus a residual. */
    MODE_INTER,
    /* Only the DC planes are predicted, so that a cut or a coarse step leaves no ghost. */
    MODE_INTER_DC,
    /* The block stays in place, whatever its tile's vector, and is refined at the frame's finer step. */
    MODE_REFINE,
    MODES,
} BlockMode;

/* The planes in coding order. Band b is the entries from BAND_START[b] up to BAND_START[b + 1]. */
extern const uint8_t PLANE_IN_ORDER[BLOCK_STRIDE], ORDER_OF_PLANE[BLOCK_STRIDE], BAND_START[BANDS + 1];

static inline int band_planes(int band) {
    return BAND_START[band + 1] - BAND_START[band];
}

#endif
