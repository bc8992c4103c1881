/* The temporal filter. It tells change from sensor noise, and averages the noise out of static blocks. */
#ifndef TEMPORAL_FILTER_H
#define TEMPORAL_FILTER_H

#include "../grid.h"

/* Change is judged over all planes, and also over the coarse ones alone, where a faint shadow would show. */
enum { ALL_PLANES, COARSE_PLANES, VIEWS };

/* The parts of a filter, which lie in one buffer that lasts from frame to frame. */
typedef struct {
    /* The latent to code: the frame itself where it changed, and the recent average elsewhere. */
    int16_t *average;
    /* For each block, whether it is static. */
    uint8_t *is_static;
    /* For each view and block, the energy up to which a difference from `average` may be only noise. */
    float *noise_floors;

    int16_t *fractions;
    /* For each block, how many frames the average has run, and for each view its usual noise. */
    uint8_t *ages;
    float *usual_noise;
    struct NoiseHistory *history;
} TemporalFilter;

size_t temporal_filter_bytes(Grid blocks);

TemporalFilter temporal_filter_in(void *buffer, Grid blocks);

void temporal_filter_reset(const Context *context, const TemporalFilter *filter, const int16_t *first);

/* Takes in a frame, and returns how many blocks are static. `step` is a typical quantiser step. */
int temporal_filter_update(const Context *context, const TemporalFilter *filter, const int16_t *latent,
                           float step, bool camera_moves);

/* For each view and block, the energy of a latent less the average. */
const int32_t *energies_from_average(const Context *context, const TemporalFilter *filter,
                                     const int16_t *latent);

#endif
