#include "intra.h"

#include "context_model.h"

enum { ACROSS, DOWN, DIAGONAL, DIFFERENCES, SLOPE_GAIN_BITS = 8 };

/* Level 0 is the top of the pyramid, and level PYRAMID_LEVELS is the grid of blocks. */
typedef struct {
    Grid grids[PYRAMID_LEVELS + 1];
    /* Only the encoder has these: the top's three planes, and the nine differences that refine each level. */
    int32_t *top, *differences[PYRAMID_LEVELS];
} Pyramid;

/* Each level doubles the range of the one below. */
static int32_t level_limit(int level) {
    return LATENT_LIMIT << (PYRAMID_LEVELS - level);
}

static void split_plane(int32_t *means, int32_t *differences, Grid coarse, const int32_t *plane, Grid fine) {
    for (int y = 0, i = 0; y < coarse.rows; y++) {
        const int32_t *upper = plane + 2 * y * fine.columns;
        const int32_t *lower = plane + imin(2 * y + 1, fine.rows - 1) * fine.columns;
        for (int x = 0; x < coarse.columns; x++, i++) {
            int right = imin(2 * x + 1, fine.columns - 1);
            int32_t a = upper[2 * x], b = upper[right], c = lower[2 * x], d = lower[right];
            means[i] = (a + b + c + d) >> 1;
            differences[ACROSS * coarse.count + i] = (b + d - a - c) >> 1;
            differences[DOWN * coarse.count + i] = (c + d - a - b) >> 1;
            differences[DIAGONAL * coarse.count + i] = (a + d - b - c) >> 1;
        }
    }
}

static Pyramid build_pyramid(const Context *context, const int16_t *latent) {
    Pyramid pyramid = {.grids[PYRAMID_LEVELS] = context->blocks,
                       .top = latent ? dc_planes(context, latent, NULL) : NULL};
    for (int level = PYRAMID_LEVELS - 1; level >= 0; level--) {
        Grid fine = pyramid.grids[level + 1], coarse = pyramid.grids[level] = halved(fine);
        if (!latent)
            continue;
        int32_t *means = NEW(context->job, int32_t, DC_PLANES * coarse.count);
        pyramid.differences[level] = NEW(context->job, int32_t, PYRAMID_PLANES * coarse.count);
        for (int plane = 0; plane < DC_PLANES; plane++)
            split_plane(means + plane * coarse.count,
                        pyramid.differences[level] + DIFFERENCES * plane * coarse.count, coarse,
                        pyramid.top + plane * fine.count, fine);
        pyramid.top = means;
    }
    return pyramid;
}

/* The three planes of the level below `level`. */
static int32_t *merge(Job *job, const Pyramid *pyramid, int level, const int32_t *means,
                      const int32_t *differences) {
    Grid coarse = pyramid->grids[level], fine = pyramid->grids[level + 1];
    int32_t *merged = NEW(job, int32_t, DC_PLANES * fine.count), *row = NEW(job, int32_t, 2 * coarse.columns);
    int32_t limit = level_limit(level + 1);
    for (int plane = 0; plane < DC_PLANES; plane++) {
        for (int y = 0; y < fine.rows; y++) {
            const int32_t *mean = means + plane * coarse.count + y / 2 * coarse.columns;
            const int32_t *across = differences + DIFFERENCES * plane * coarse.count + y / 2 * coarse.columns;
            const int32_t *down = across + coarse.count, *diagonal = down + coarse.count;
            for (int x = 0; x < coarse.columns; x++) {
                int32_t middle = y & 1 ? mean[x] + down[x] : mean[x] - down[x];
                int32_t rise = y & 1 ? across[x] + diagonal[x] : across[x] - diagonal[x];
                row[2 * x] = iclamp((middle - rise) >> 1, -limit, limit);
                row[2 * x + 1] = iclamp((middle + rise) >> 1, -limit, limit);
            }
            memcpy(merged + plane * fine.count + y * fine.columns, row, fine.columns * sizeof *row);
        }
    }
    return merged;
}

/* The gradient through a square's neighbours tends to run on through the square. */
static int32_t *predict_differences(const Context *context, Grid grid, int level, const int32_t *means) {
    int32_t *differences = NEW_ZEROED(context->job, int32_t, PYRAMID_PLANES * grid.count);
    int32_t gain = context->model->slope_gains[level];
    for (int plane = 0; plane < DC_PLANES; plane++) {
        int32_t *both = differences + DIFFERENCES * plane * grid.count;
        gradients(both + ACROSS * grid.count, both + DOWN * grid.count, grid, means + plane * grid.count);
        for (int i = 0; i < 2 * grid.count; i++)
            both[i] = (both[i] * gain + (1 << (SLOPE_GAIN_BITS - 1))) >> SLOPE_GAIN_BITS;
    }
    return differences;
}

/* The top is DPCM: each value less the one to its left, or less the one above in the first column. */
static int dpcm_neighbour(Grid grid, int index) {
    return index % grid.columns ? index - 1 : index % grid.count ? index - grid.columns : -1;
}

static int32_t *code_top(FrameCoder *coder, const Pyramid *pyramid) {
    const Context *context = coder->io.context;
    Grid grid = pyramid->grids[0];
    int step = quantiser_step(&context->model->top_law, coder->q_index, 1), count = DC_PLANES * grid.count;
    int32_t *values = NEW(context->job, int32_t, count), *deltas = NEW(context->job, int32_t, count);
    for (int i = 0; pyramid->top && i < count; i++) {
        values[i] = floor_div(pyramid->top[i] + step / 2, step);
        deltas[i] = values[i] - (dpcm_neighbour(grid, i) < 0 ? 0 : values[dpcm_neighbour(grid, i)]);
    }
    code_list(&coder->io, deltas, grid.count);
    code_list(&coder->io, deltas + grid.count, count - grid.count);
    for (int i = 0; i < count; i++) {
        deltas[i] += dpcm_neighbour(grid, i) < 0 ? 0 : deltas[dpcm_neighbour(grid, i)];
        values[i] = saturate((int64_t)deltas[i] * step, level_limit(0));
    }
    return values;
}

/* Codes one level's differences, which start as their prediction and end as decoded. */
static void code_differences(FrameCoder *coder, const Pyramid *pyramid, int level, const int32_t *means,
                             int32_t *differences) {
    const Context *context = coder->io.context;
    Grid grid = pyramid->grids[level];
    BlockList list = list_blocks(context->job, grid, NULL);
    const Band *bands = context->model->pyramid[level];
    ContextFeatures features =
        context_features(context, grid, &list, dc_features(context->job, grid, means), bands, PYRAMID_BANDS);
    float *steps = NEW(context->job, float, list.padded);
    int32_t *residual = pyramid->differences[level];
    for (int i = 0; residual && i < PYRAMID_PLANES * grid.count; i++)
        residual[i] -= differences[i];

    for (int index = 0, first = 0; index < PYRAMID_BANDS; first += bands[index++].planes * grid.count) {
        const Band *band = &bands[index];
        predict_steps_and_scales(&features, band, coder->q_index, steps, coder->scales);
        code_pyramid_band(coder, band->planes, grid.count, steps, residual ? residual + first : NULL);
        add_band_features(&features, band, &coder->band);
        for (int i = 0; i < coder->band.quantised.count; i++)
            differences[first + coder->band.quantised.positions[i]] += coder->band.amounts[i];
    }
}

/* Adds `means` less `before`, which may be NULL, to the frame's delta. */
static void update_dc(FrameCoder *coder, const int32_t *means, const int32_t *before) {
    int count = coder->io.context->blocks.count;
    Update *update = append_updates(coder, DC_PLANES * count);
    for (int block = 0; block < count; block++) {
        for (int plane = 0; plane < DC_PLANES; plane++) {
            int i = plane * count + block;
            *update++ =
                (Update){block * BLOCK_STRIDE + PLANE_IN_ORDER[plane], means[i] - (before ? before[i] : 0)};
        }
    }
}

static void code_ac_bands(FrameCoder *coder, const int32_t *means, const int16_t *latent) {
    const Context *context = coder->io.context;
    Grid grid = context->blocks;
    BlockList list = list_blocks(context->job, grid, NULL);
    const Band *bands = context->model->bands;
    ContextFeatures features = context_features(context, grid, &list, dc_features(context->job, grid, means),
                                                bands + DC_BANDS, AC_BANDS);
    const int16_t *planes = latent ? gather_blocks(context, &list, latent, NULL) : NULL;
    float *steps = NEW(context->job, float, list.padded);
    for (int band = DC_BANDS;; band++) {
        predict_steps_and_scales(&features, &bands[band], coder->q_index, steps, coder->scales);
        code_latent_band(coder, band, &list, steps, planes);
        if (!end_channel(coder))
            return;
        add_band_features(&features, &bands[band], &coder->band);
    }
}

void code_intra(FrameCoder *coder, const int16_t *latent) {
    const Context *context = coder->io.context;
    frame_coder_reserve(coder, context->blocks.count);
    Pyramid pyramid = build_pyramid(context, latent);
    int32_t *means = code_top(coder, &pyramid), *rough = NULL;
    for (int level = 0; level < PYRAMID_LEVELS; level++) {
        int32_t *differences = predict_differences(context, pyramid.grids[level], level, means);
        /* Channel 1 ends before the last level, whose differences stay as predicted until channel 2. */
        if (level == PYRAMID_LEVELS - 1) {
            rough = merge(context->job, &pyramid, level, means, differences);
            update_dc(coder, rough, NULL);
            if (!end_channel(coder))
                return;
        }
        code_differences(coder, &pyramid, level, means, differences);
        means = merge(context->job, &pyramid, level, means, differences);
    }
    update_dc(coder, means, rough);
    if (end_channel(coder))
        code_ac_bands(coder, means, latent);
}
