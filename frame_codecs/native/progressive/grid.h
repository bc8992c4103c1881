/* The grid of a frame's blocks, and operations on maps that have one value for each block. */
#ifndef GRID_H
#define GRID_H

#include "../arithmetic.h"
#include "model.h"

typedef struct {
    int rows, columns, count;
} Grid;

/* What every stage of the codec needs to know. */
typedef struct {
    Job *job;
    const KernelTable *kernels;
    const Model *model;
    Grid blocks, tiles;
} Context;

/* Some blocks of a grid, in rising order. The list is padded to whole groups by repeating its last block. */
typedef struct {
    int32_t *blocks;
    int count, padded;
} BlockList;

static inline Grid grid_of(int rows, int columns) {
    return (Grid){rows, columns, rows * columns};
}

static inline Grid halved(Grid grid) {
    return grid_of(ceil_div(grid.rows, 2), ceil_div(grid.columns, 2));
}

static inline int whole_groups(int count) {
    return ceil_div(count, GROUP) * GROUP;
}

static inline ptrdiff_t block_offset(int block) {
    return (ptrdiff_t)block * BLOCK_STRIDE;
}

static inline size_t latent_bytes(Grid blocks) {
    return (size_t)block_offset(blocks.count) * sizeof(int16_t);
}

Context context_for(Job *job, const KernelTable *kernels, const Model *model, int width_px, int height_px);

/* The blocks where `mask` is not zero, or all of them if it is NULL. */
BlockList list_blocks(Job *job, Grid grid, const uint8_t *mask);

/* A new mask of the blocks that are in `mask` or beside one that is. */
uint8_t *dilate(Job *job, Grid grid, const uint8_t *mask);

/* The sum over each 3×3 neighbourhood, with the border repeated. `scratch` has room for one row and 2 more.
 */
void box_sum(int32_t *sums, Grid grid, const int32_t *values, int32_t *scratch);

/* Right less left, and below less above, with the border repeated. */
void gradients(int32_t *across, int32_t *down, Grid grid, const int32_t *values);

/* The three DC planes of a latent, one after another. They are 0 outside `wanted`, unless that is NULL. */
int32_t *dc_planes(const Context *context, const int16_t *latent, const uint8_t *wanted);

/* Marks the blocks in which two latents differ. */
void compare_blocks(uint8_t *differs, Grid grid, const int16_t *a, const int16_t *b);

#endif
