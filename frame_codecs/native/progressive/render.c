#include "render.h"

enum { LUMA_SAMPLES = 16 };

void compare_states(uint8_t *differs, Grid blocks, const State *a, const State *b) {
    compare_blocks(differs, blocks, a->latent, b->latent);
    for (int i = 0; i < blocks.count; i++)
        differs[i] |= a->q_indices[i] != b->q_indices[i] || a->missing_channels[i] != b->missing_channels[i];
}

static void repeat_border(float *patches, Grid grid) {
    ptrdiff_t stride = grid.columns * PATCH_SAMPLES;
    for (float *row = patches + stride; row < patches + (grid.rows - 1) * stride; row += stride) {
        memcpy(row, row + PATCH_SAMPLES, PATCH_SAMPLES * sizeof *row);
        memcpy(row + stride - PATCH_SAMPLES, row + stride - 2 * PATCH_SAMPLES, PATCH_SAMPLES * sizeof *row);
    }
    memcpy(patches, patches + stride, stride * sizeof *patches);
    memcpy(patches + (grid.rows - 1) * stride, patches + (grid.rows - 2) * stride, stride * sizeof *patches);
}

static Grid patch_grid(Region region) {
    return grid_of(2 * region.size.rows + 2, 2 * region.size.columns + 2);
}

void prepare_network_inputs(const Context *context, float *patches, float *restrict features,
                            const State *state, Region region, const RenderHints *hints) {
    int columns = context->blocks.columns, first = region.top * columns + region.left;
    inverse_transform_to_patches(context, patches, state->latent + block_offset(first), region.size, columns);
    repeat_border(patches, patch_grid(region));
    for (int y = 0; y < region.size.rows; y++) {
        for (int x = 0; x < region.size.columns; x++, features += BLOCK_STRIDE) {
            int block = first + y * columns + x;
            RenderHints hint = hints[state->q_indices[block]];
            context->kernels->softsign_block(features, state->latent + block_offset(block), hint.step);
            features[COARSENESS_FEATURE] = hint.coarseness;
            features[MISSING_SHARE_FEATURE] = (float)state->missing_channels[block] / CHANNELS;
        }
    }
}

static void store_patch(const Picture *out, int y, int x, const uint8_t *samples) {
    for (int row = 0; row < 4; row++)
        memcpy(out->y.pixels + (4 * y + row) * out->y.stride + 4 * x, samples + 4 * row, 4);
    for (int row = 0; row < 2; row++) {
        const uint8_t *pairs = samples + LUMA_SAMPLES + 4 * row;
        uint8_t u[2] = {pairs[0], pairs[2]}, v[2] = {pairs[1], pairs[3]};
        memcpy(out->u.pixels + (2 * y + row) * out->u.stride + 2 * x, u, 2);
        memcpy(out->v.pixels + (2 * y + row) * out->v.stride + 2 * x, v, 2);
    }
}

void store_network_output(const Context *context, const Picture *out, const float *patches,
                          const float *corrections, const State *state, Region region, Region kept,
                          const RenderHints *hints) {
    const Picture picture = *out;
    int count = 2 * kept.size.columns, left = 2 * (kept.left - region.left);
    uint8_t *samples = NEW(context->job, uint8_t, count * PATCH_SAMPLES);
    float *scales = NEW(context->job, float, kept.size.columns);
    for (int y = 2 * kept.top; y < 2 * (kept.top + kept.size.rows); y++) {
        const uint8_t *q_indices = state->q_indices + y / 2 * context->blocks.columns + kept.left;
        for (int x = 0; x < kept.size.columns; x++)
            scales[x] = hints[q_indices[x]].pixel_scale;
        ptrdiff_t row = y - 2 * region.top;
        context->kernels->add_corrections(
            samples, patches + ((row + 1) * patch_grid(region).columns + left + 1) * PATCH_SAMPLES,
            corrections + (row * 2 * region.size.columns + left) * PATCH_SAMPLES, scales, kept.size.columns);
        for (int x = 0; x < count; x++)
            store_patch(&picture, y, 2 * kept.left + x, samples + x * PATCH_SAMPLES);
    }
}
