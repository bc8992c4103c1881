#include "prediction.h"

enum { PHASES = 8, CORNERS = 4 };

/* Lanczos filters for each eighth of a pixel, in 64ths. Luma uses every other one. */
static const int8_t FILTERS[PHASES][TAPS] = {
    {0, 0, 64, 0, 0, 0},    {1, -6, 63, 8, -2, 0},  {2, -9, 57, 17, -4, 1}, {2, -9, 49, 28, -7, 1},
    {2, -9, 39, 39, -9, 2}, {1, -7, 28, 49, -9, 2}, {1, -4, 17, 57, -9, 2}, {0, -2, 8, 63, -6, 1},
};

void apply_exposure(const Context *context, int16_t *restrict out, const int16_t *latent, Exposure exposure) {
    int16_t gain = (int16_t)exposure.gain;
    for (int block = context->blocks.count; block--; out += BLOCK_STRIDE, latent += BLOCK_STRIDE) {
        /* A gain is at most 2, so the scaled values fit 16 bits. */
        for (int plane = 0; plane < BLOCK_STRIDE; plane++) {
            int16_t scaled = (int16_t)((latent[plane] * gain + UNIT_GAIN / 2) >> 7);
            scaled = scaled > LATENT_LIMIT ? LATENT_LIMIT : scaled;
            out[plane] = scaled < -LATENT_LIMIT ? -LATENT_LIMIT : scaled;
        }
        out[0] = (int16_t)saturate(((latent[0] * gain + UNIT_GAIN / 2) >> 7) + exposure.offset, LATENT_LIMIT);
    }
}

uint8_t *moved_blocks(const Context *context, const Vector *vectors) {
    Grid grid = context->blocks;
    uint8_t *mask = NEW_ZEROED(context->job, uint8_t, grid.count);
    for (int y = 0; vectors && y < grid.rows; y++)
        for (int x = 0; x < grid.columns; x++)
            mask[y * grid.columns + x] = !is_zero(vectors[(y >> 1) * context->tiles.columns + (x >> 1)]);
    return mask;
}

/* A cell blends the vectors of the tiles at its four corners, which need not be four different tiles. */
typedef struct {
    const Context *context;
    const Vector *vectors;
    const Reconstruction *pixels;
    /* The blending weights for each set of corners that may share a vector. */
    int32_t weights[COMPONENTS][1 << CORNERS][64];
} Compensation;

/* A tile's weight rises as 1, 3, 5, … across a cell, and its neighbour's falls likewise. */
static void fill_weights(int32_t weights[1 << CORNERS][64], Component component) {
    int side = rows_of(component);
    memset(weights[0], 0, sizeof weights[0]);
    for (int corner = 0; corner < CORNERS; corner++) {
        int32_t own[64];
        for (int i = 0; i < 64; i++) {
            int down = 2 * (i / 8) + 1, across = 2 * (i % 8 * side / 8) + 1;
            own[i] = (corner & 2 ? down : 2 * side - down) * (corner & 1 ? across : 2 * side - across);
        }
        for (int others = 0; others < 1 << corner; others++)
            for (int i = 0; i < 64; i++)
                weights[1 << corner | others][i] = weights[others][i] + own[i];
    }
}

ALWAYS_INLINE void blend_vector(const Compensation *task, Component component, int row, int column,
                                Vector vector, const int32_t *weights, int32_t *sums) {
    const uint8_t *origin = task->pixels->origin[component];
    ptrdiff_t stride = task->pixels->stride, source_stride = stride;
    int side = rows_of(component), step = 8 / side, span = side + TAPS - 1;
    int height = side * task->context->blocks.rows, width = side * task->context->blocks.columns;
    int eighths_y = vector.y * (2 / step), eighths_x = vector.x * (2 / step);
    int top = side * row - side / 2 + (eighths_y >> 3) - TAPS_BEFORE;
    int left = side * column - side / 2 + (eighths_x >> 3) - TAPS_BEFORE;

    uint8_t clamped[BLOCK_PX + TAPS - 1][32];
    const uint8_t *source = clamped[0];
    if (top >= 0 && left >= 0 && top + span <= height && left + span <= width) {
        source = origin + top * stride + left * step;
    } else {
        /* Outside the picture, its border is repeated. */
        int offsets[2 * (BLOCK_PX / 2 + TAPS - 1)];
        for (int x = 0; x < span * step; x++)
            offsets[x] = iclamp(left + x / step, 0, width - 1) * step + x % step;
        source_stride = sizeof clamped[0];
        for (int y = 0; y < span; y++) {
            const uint8_t *line = origin + iclamp(top + y, 0, height - 1) * stride;
            for (int x = 0; x < span * step; x++)
                clamped[y][x] = line[offsets[x]];
        }
    }
    task->context->kernels->blend_motion(sums, source, source_stride,
                                         origin + cell_offset(component, row, column, stride), stride, side,
                                         FILTERS[eighths_y & 7], FILTERS[eighths_x & 7], weights);
}

ALWAYS_INLINE void compensate_cell(const Compensation *task, Component component, int row, int column,
                                   int16_t *out, ptrdiff_t stride) {
    Grid tiles = task->context->tiles;
    const Vector *above = task->vectors + imax((row - 1) >> 1, 0) * tiles.columns;
    const Vector *below = task->vectors + imin(row >> 1, tiles.rows - 1) * tiles.columns;
    int left = imax((column - 1) >> 1, 0), right = imin(column >> 1, tiles.columns - 1);
    const Vector corners[CORNERS] = {above[left], above[right], below[left], below[right]};
    int rows = rows_of(component), waiting = 0;
    for (int i = 0; i < CORNERS; i++)
        waiting |= !is_zero(corners[i]) << i;
    if (!waiting) {
        for (int y = 0; y < rows; y++)
            memset(out + y * stride, 0, 8 * sizeof *out);
        return;
    }

    int32_t sums[64];
    memset(sums, 0, 8 * rows * sizeof *sums);
    while (waiting) {
        Vector vector = corners[__builtin_ctz(waiting)];
        int sharing = 0;
        for (int i = 0; i < CORNERS; i++)
            sharing |= same_vector(corners[i], vector) << i;
        blend_vector(task, component, row, column, vector, task->weights[component][sharing], sums);
        waiting &= ~sharing;
    }
    /* The sums are in quarters of a level, times weights that add up to (2 × rows)². */
    task->context->kernels->round_change(out, stride, sums, rows, component == LUMA ? 10 : 8);
}

static void fill_with_change(const void *source, Component component, int row, int first, int end,
                             int16_t *cells, ptrdiff_t stride) {
    for (int column = first; column < end; column++, cells += 8) {
        if (component == LUMA)
            compensate_cell(source, LUMA, row, column, cells, stride);
        else
            compensate_cell(source, CHROMA, row, column, cells, stride);
    }
}

/* Marks the blocks under a tile that is shifted by whole pixels, and widened by `reach_px` each way. */
static void mark_under_tile(uint8_t *mask, Grid grid, int top_px, int left_px, int reach_px) {
    int first = iclamp((left_px - reach_px) >> 3, 0, grid.columns - 1);
    int last = iclamp((left_px + TILE_PX - 1 + reach_px) >> 3, 0, grid.columns - 1);
    int bottom = iclamp((top_px + TILE_PX - 1 + reach_px) >> 3, 0, grid.rows - 1);
    for (int y = iclamp((top_px - reach_px) >> 3, 0, grid.rows - 1); y <= bottom; y++)
        memset(mask + y * grid.columns + first, 1, last - first + 1);
}

static Reconstruction reconstruct_sources(const Context *context, const int16_t *latent,
                                          const Vector *vectors) {
    /* The overlap reaches 4 luma pixels beyond a tile and the chroma filters 6 more, while the inverse
     * transform itself computes 4 pixels beyond the blocks that are wanted. */
    enum { REACH_PX = 4 + 6 - 4 };
    uint8_t *wanted = moved_blocks(context, vectors);
    for (int y = 0; y < context->tiles.rows; y++)
        for (int x = 0; x < context->tiles.columns; x++, vectors++)
            if (!is_zero(*vectors))
                mark_under_tile(wanted, context->blocks, TILE_PX * y + (vectors->y >> 3) * 2,
                                TILE_PX * x + (vectors->x >> 3) * 2, REACH_PX);
    uint8_t *memory = NEW(context->job, uint8_t, reconstruction_bytes(context->blocks));
    Reconstruction pixels = reconstruction_in(memory, context->blocks);
    inverse_transform(context, &pixels, latent, wanted);
    return pixels;
}

void compensate_motion(const Context *context, int16_t *latent, const Vector *vectors,
                       const Reconstruction *pixels) {
    Reconstruction sources = pixels ? *pixels : reconstruct_sources(context, latent, vectors);
    Compensation task = {.context = context, .vectors = vectors, .pixels = &sources};
    fill_weights(task.weights[LUMA], LUMA);
    fill_weights(task.weights[CHROMA], CHROMA);
    const uint8_t *affected = dilate(context->job, context->blocks, moved_blocks(context, vectors));
    add_transform(context, latent, affected, fill_with_change, &task);
}
