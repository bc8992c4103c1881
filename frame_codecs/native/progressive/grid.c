#include "grid.h"

Context context_for(Job *job, const KernelTable *kernels, const Model *model, int width_px, int height_px) {
    Grid blocks = grid_of(ceil_div(height_px, BLOCK_PX), ceil_div(width_px, BLOCK_PX));
    return (Context){job, kernels, model, blocks, halved(blocks)};
}

BlockList list_blocks(Job *job, Grid grid, const uint8_t *mask) {
    int32_t *blocks = NEW(job, int32_t, whole_groups(grid.count));
    int count = 0;
    for (int block = 0; block < grid.count; block++) {
        blocks[count] = block;
        count += !mask || mask[block];
    }
    for (int i = count; i < whole_groups(count); i++)
        blocks[i] = blocks[count - 1];
    return (BlockList){blocks, count, whole_groups(count)};
}

uint8_t *dilate(Job *job, Grid grid, const uint8_t *mask) {
    uint8_t *wide = NEW(job, uint8_t, grid.count), *column = NEW_ZEROED(job, uint8_t, grid.columns + 2);
    for (int y = 0; y < grid.rows; y++) {
        const uint8_t *above = mask + imax(y - 1, 0) * grid.columns, *here = mask + y * grid.columns;
        const uint8_t *below = mask + imin(y + 1, grid.rows - 1) * grid.columns;
        for (int x = 0; x < grid.columns; x++)
            column[x + 1] = above[x] | here[x] | below[x];
        for (int x = 0; x < grid.columns; x++)
            wide[y * grid.columns + x] = (column[x] | column[x + 1] | column[x + 2]) != 0;
    }
    return wide;
}

void box_sum(int32_t *restrict sums, Grid grid, const int32_t *values, int32_t *restrict scratch) {
    for (int y = 0; y < grid.rows; y++, sums += grid.columns) {
        const int32_t *above = values + imax(y - 1, 0) * grid.columns, *here = values + y * grid.columns;
        const int32_t *below = values + imin(y + 1, grid.rows - 1) * grid.columns;
        for (int x = 0; x < grid.columns; x++)
            scratch[x + 1] = above[x] + here[x] + below[x];
        scratch[0] = scratch[1];
        scratch[grid.columns + 1] = scratch[grid.columns];
        for (int x = 0; x < grid.columns; x++)
            sums[x] = scratch[x] + scratch[x + 1] + scratch[x + 2];
    }
}

void gradients(int32_t *restrict across, int32_t *restrict down, Grid grid, const int32_t *values) {
    int last = grid.columns - 1;
    for (int y = 0; y < grid.rows; y++, across += grid.columns, down += grid.columns) {
        const int32_t *above = values + imax(y - 1, 0) * grid.columns, *here = values + y * grid.columns;
        const int32_t *below = values + imin(y + 1, grid.rows - 1) * grid.columns;
        for (int x = 0; x <= last; x++)
            down[x] = below[x] - above[x];
        for (int x = 1; x < last; x++)
            across[x] = here[x + 1] - here[x - 1];
        across[0] = here[imin(1, last)] - here[0];
        across[last] = here[last] - here[imax(last - 1, 0)];
    }
}

int32_t *dc_planes(const Context *context, const int16_t *latent, const uint8_t *wanted) {
    int count = context->blocks.count;
    int32_t *planes = NEW_ZEROED(context->job, int32_t, DC_PLANES * count);
    for (int block = 0; block < count; block++, latent += BLOCK_STRIDE) {
        if (wanted && !wanted[block])
            continue;
        planes[block] = latent[0];
        planes[count + block] = latent[LUMA_PLANES];
        planes[2 * count + block] = latent[LUMA_PLANES + 1];
    }
    return planes;
}

void compare_blocks(uint8_t *differs, Grid grid, const int16_t *a, const int16_t *b) {
    for (int block = 0; block < grid.count; block++)
        differs[block] =
            memcmp(a + block_offset(block), b + block_offset(block), BLOCK_STRIDE * sizeof *a) != 0;
}
