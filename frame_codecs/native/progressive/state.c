#include "state.h"

enum { MAPS = 4 };

static size_t stats_offset(Grid blocks) {
    size_t alignment = _Alignof(AdaptiveStats), end = latent_bytes(blocks) + MAPS * (size_t)blocks.count;
    return (end + alignment - 1) / alignment * alignment;
}

size_t state_bytes(Grid blocks) {
    return stats_offset(blocks) + sizeof(AdaptiveStats);
}

State state_in(void *buffer, Grid blocks) {
    uint8_t *bytes = buffer, *maps = bytes + latent_bytes(blocks);
    int count = blocks.count;
    return (State){buffer,           maps,
                   maps + count,     maps + 2 * count,
                   maps + 3 * count, (void *)(bytes + stats_offset(blocks))};
}

void reset_state(const State *state, Grid blocks, int q_index) {
    memset(state->latent, 0, state_bytes(blocks));
    memset(state->q_indices, q_index, blocks.count);
}

void apply_delta(const State *state, const FrameDelta *delta, int channels) {
    for (int i = 0; i < delta->update_ends[channels]; i++) {
        int16_t *coefficient = state->latent + delta->updates[i].offset;
        *coefficient = (int16_t)iclamp(*coefficient + delta->updates[i].amount, -LATENT_LIMIT, LATENT_LIMIT);
    }
    uint8_t missing = (uint8_t)(channels < delta->claimed_channels ? CHANNELS - channels : 0);
    if (delta->is_intra) {
        memset(state->missing_channels, missing, delta->block_count);
        return;
    }
    /* Only these blocks have no detail but what this frame brings. */
    for (int block = 0; missing && block < delta->block_count; block++)
        if (state->modes[block] == MODE_INTER_DC)
            state->missing_channels[block] = missing;
    /* Channel 1 has no band, and channel 2 has both DC bands. */
    if (channels >= 2)
        memcpy(state->stats->bands, delta->stats, channels * sizeof *delta->stats);
}
