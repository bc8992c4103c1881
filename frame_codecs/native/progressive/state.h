/* What a decoder holds after a frame, and how a frame's channels are added to it. */
#ifndef STATE_H
#define STATE_H

#include "grid.h"

enum {
    /* A coefficient's context is its scale index, its block's mode, and how large its prediction is. */
    PREDICTION_SIZES = 3,
    COEFFICIENT_CONTEXTS = (MODES - 1) * PREDICTION_SIZES * SCALES,
    MAP_CONTEXTS = 2 * 4 * 3 * 21,
    MAX_MAP_SYMBOLS = 4,
};

/* For each context, how many coefficients were coded and the sum of their magnitudes. Both decay. */
typedef struct {
    int64_t counts[COEFFICIENT_CONTEXTS], sums[COEFFICIENT_CONTEXTS];
} BandStats;

typedef struct {
    int32_t counts[MAP_CONTEXTS][MAX_MAP_SYMBOLS];
} MapStats;

/* Backward-adaptive statistics. They travel with the state, so a lost or cut frame cannot set the two ends
 * apart. An intra frame resets them to zero. */
typedef struct {
    BandStats bands[BANDS];
    MapStats modes, tile_kinds;
} AdaptiveStats;

/* The parts of a state, which lie in one buffer in this order. `state.py` reads the first three. */
typedef struct {
    int16_t *latent;
    /* For rendering: the index that each block was last coded at, and how many channels a cut took from it.
     */
    uint8_t *q_indices, *missing_channels;
    /* The last maps that were coded, which are context for the next. */
    uint8_t *modes, *tile_kinds;
    AdaptiveStats *stats;
} State;

size_t state_bytes(Grid blocks);

State state_in(void *buffer, Grid blocks);

/* An amount to add to one coefficient of a latent. */
typedef struct {
    int32_t offset, amount;
} Update;

/* What a frame's channels add to its starting state. Encoder and decoder build it with the same code. */
typedef struct {
    int32_t block_count;
    bool is_intra;
    /* The count in the frame's header. A frame with fewer channels than this was cut. */
    int32_t claimed_channels;
    /* The first k channels have `update_ends[k]` updates. */
    int32_t update_ends[CHANNELS + 1];
    /* Each band's statistics once it has arrived. An intra frame has none. */
    BandStats stats[BANDS];
    Update updates[];
} FrameDelta;

/* The starting state of an intra frame. */
void reset_state(const State *state, Grid blocks, int q_index);

/* Turns a frame's starting state into the state after its first `channels`. */
void apply_delta(const State *state, const FrameDelta *delta, int channels);

#endif
