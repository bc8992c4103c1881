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

/* Beyond the margin every source is the same as one at its edge, so sources are kept this near. */
enum { MAX_OUTSIDE_PX = 16 };

ALWAYS_INLINE MotionSource source_for(const Compensation *task, Component component, int row, int column,
                                      Vector vector, int corners) {
    Grid grid = task->context->blocks;
    int side = rows_of(component), step = 8 / side;
    int eighths_y = vector.y * (2 / step), eighths_x = vector.x * (2 / step);
    int top =
        iclamp(side * row - side / 2 + (eighths_y >> 3) - TAPS_BEFORE, -MAX_OUTSIDE_PX, side * grid.rows);
    int left = iclamp(side * column - side / 2 + (eighths_x >> 3) - TAPS_BEFORE, -MAX_OUTSIDE_PX,
                      side * grid.columns);
    return (MotionSource){task->pixels->origin[component] + top * task->pixels->stride + left * step,
                          FILTERS[eighths_y & 7], FILTERS[eighths_x & 7], task->weights[component][corners]};
}

ALWAYS_INLINE void compensate_cell(const Compensation *task, Component component, int row, int column,
                                   int16_t *out, ptrdiff_t stride) {
    Grid tiles = task->context->tiles;
    const Vector *above = task->vectors + imax((row - 1) >> 1, 0) * tiles.columns;
    const Vector *below = task->vectors + imin(row >> 1, tiles.rows - 1) * tiles.columns;
    int left = imax((column - 1) >> 1, 0), right = imin(column >> 1, tiles.columns - 1);
    const Vector corners[CORNERS] = {above[left], above[right], below[left], below[right]};
    int moving = 0, count = 0;
    for (int i = 0; i < CORNERS; i++)
        moving |= !is_zero(corners[i]) << i;
    MotionSource sources[CORNERS];
    for (int waiting = moving, sharing; waiting; waiting &= ~sharing) {
        Vector vector = corners[__builtin_ctz(waiting)];
        sharing = 0;
        for (int i = 0; i < CORNERS; i++)
            sharing |= same_vector(corners[i], vector) << i;
        sources[count++] = source_for(task, component, row, column, vector, sharing);
    }
    const Reconstruction *pixels = task->pixels;
    const uint8_t *unshifted =
        pixels->origin[component] + cell_offset(component, row, column, pixels->stride);
    task->context->kernels->motion_change(out, stride, rows_of(component), sources, count, unshifted,
                                          task->weights[component][moving], pixels->stride);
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
