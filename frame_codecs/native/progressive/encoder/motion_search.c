/* A predictive zonal search (EPZS): each tile tries the vectors of its neighbours in space and time, and then
 * descends from the best with a diamond, down to quarter pixels. A tile that still matches poorly also tries
 * a wide pattern. Tiles go in the bitstream's own order, so the bits of each vector are known. Constants are
 * tuned. */
#include "motion_search.h"

#include <float.h>

#include "../side_info.h"

enum {
    /* Luma at whole pixels, and shifted by half a pixel across, down, and both ways. */
    HALF_PEL_PLANES = 4,
    /* A candidate may lie this far outside the picture. The half-pel planes are valid a little further. */
    MAX_OUTSIDE_PX = 24,
    HALF_PEL_BORDER_PX = 16,
    MAX_DIAMOND_STEPS = 16,
    MAX_WIDE_RADIUS_PX = 32,
    TRIED_SLOTS = 64,
};

/* A bit is worth this much absolute error, for each pixel level of the quantiser's step. */
static const float ERROR_PER_BIT = 0.5f;
/* Other vectors are predicted from the global vector and from the first pass, so those weigh bits less. */
static const float FIRST_PASS_BIT_WEIGHT = 0.7f, GLOBAL_BIT_WEIGHT = 0.75f;
/* When the camera moves, the global vector must follow it even where the picture is smooth. */
static const float CAMERA_MOTION_BIT_WEIGHT = 0.12f;
/* Busy tiles are quantised more coarsely, so their bits are worth more error. */
static const float PLAIN_VARIANCE = 60, MASKING_POWER = 0.15f;
/* The bits of a tile that is still, one that is as predicted, and one that has a correction. */
static const float STILL_BITS = 1, PREDICTED_BITS = 1.5f, CORRECTED_BITS = 4;
/* A still tile costs this much more for each neighbour that moves, and a moving tile for each that is still.
 */
static const float BITS_PER_MOVING_NEIGHBOUR = 1, BITS_PER_STILL_NEIGHBOUR = 0.5f;
/* A match is judged by its cost for each block, in bits. A good one is kept as it is, a doubtful one is
 * searched at whole pixels, and a poor one is searched widely. A quick search settles for twice the cost. */
static const float GOOD_MATCH_BITS = 6, DOUBTFUL_MATCH_BITS = 10, POOR_MATCH_BITS = 17;

static size_t planes_bytes(Grid blocks) {
    return reconstruction_bytes(blocks) + (HALF_PEL_PLANES - 1) * plane_bytes(blocks, LUMA);
}

size_t motion_search_bytes(Grid blocks) {
    return planes_bytes(blocks) + (halved(blocks).count + 1) * sizeof(Vector);
}

MotionSearch motion_search_in(void *buffer, Grid blocks) {
    return (MotionSearch){reconstruction_in(buffer, blocks),
                          (void *)((uint8_t *)buffer + planes_bytes(blocks))};
}

typedef struct {
    const Context *context;
    const MotionSearch *search;
    ptrdiff_t plane_bytes;
    /* For each row of blocks, whether its pixels may have changed. */
    const uint8_t *changed_rows;
    const Plane *luma;
    const uint8_t *ignored;
    float step_px;
    bool thorough;
    Vector *vectors, global_vector;
    const MapPass *pass;
} SearchTask;

static void interpolate_rows(const void *argument, Slice slice) {
    const SearchTask *task = argument;
    const KernelTable *kernels = task->context->kernels;
    ptrdiff_t stride = task->search->pixels.stride, count = stride - 2 * HALF_PEL_BORDER_PX,
              size = task->plane_bytes;
    for (int i = slice.begin; i < slice.end; i++) {
        int y = i - (MARGIN_PX - HALF_PEL_BORDER_PX);
        if (!task->changed_rows[iclamp(y >> 3, 0, task->context->blocks.rows - 1)])
            continue;
        uint8_t *row = task->search->pixels.origin[LUMA] + y * stride - (MARGIN_PX - HALF_PEL_BORDER_PX);
        kernels->half_pel(row + size, row, 1, count);
        kernels->half_pel(row + 2 * size, row, stride, count);
        kernels->half_pel(row + 3 * size, row + 2 * size, 1, count);
    }
}

static void update_reference(SearchTask *task, const int16_t *reference, const int16_t *last_reference) {
    const Context *context = task->context;
    const MotionSearch *search = task->search;
    Grid grid = context->blocks;
    uint8_t *changed = NEW(context->job, uint8_t, grid.count), *rows = NEW(context->job, uint8_t, grid.rows);
    if (last_reference)
        compare_blocks(changed, grid, last_reference, reference);
    else
        memset(changed, 1, grid.count);
    inverse_transform(context, &search->pixels, reference, changed);
    for (int y = 0; y < grid.rows; y++)
        rows[y] = memchr(changed + y * grid.columns, 1, grid.columns) != NULL;
    task->changed_rows = dilate(context->job, grid_of(grid.rows, 1), rows);
    job_parallel(context->job, BLOCK_PX * grid.rows + 2 * (MARGIN_PX - HALF_PEL_BORDER_PX), interpolate_rows,
                 task);
}

/* The search for one tile's vector. */
typedef struct {
    const SearchTask *task;
    uint8_t pixels[TILE_PX * TILE_PX];
    int block_mask;
    /* The tile's place, and the limits of its vector, in quarter pixels. */
    Vector place, least, most;
    Vector predicted;
    /* The search prices every vector as a corrected one. The two that need no correction are much cheaper,
     * and a search that started from them would seldom take its first step. The better of those is kept
     * apart. */
    Vector best, uncorrected;
    float still_bits, moving_bits, error_per_bit, best_cost, uncorrected_cost;
    /* A hash table of the vectors that have been tried. Many candidates come up more than once. */
    uint32_t tried[TRIED_SLOTS];
} Tile;

static float corrected_bits(const Tile *tile, Vector vector) {
    int down = abs(vector.y - tile->predicted.y), across = abs(vector.x - tile->predicted.x);
    return tile->moving_bits + CORRECTED_BITS + 2 * approximate_log2((float)((1 + down) * (1 + across)));
}

static const uint8_t *at_half_pel(const SearchTask *task, int y, int x) {
    const Reconstruction *pixels = &task->search->pixels;
    return pixels->origin[LUMA] + (2 * (y & 1) + (x & 1)) * task->plane_bytes + (y >> 1) * pixels->stride +
           (x >> 1);
}

static bool is_allowed(const Tile *tile, Vector vector) {
    return vector.y >= tile->least.y && vector.y <= tile->most.y && vector.x >= tile->least.x &&
           vector.x <= tile->most.x;
}

/* A quarter pixel is the average of the two nearest halves. An error of `limit` or more may be understated.
 */
ALWAYS_INLINE float match_error(const Tile *tile, Vector vector, int limit) {
    const SearchTask *task = tile->task;
    int y = tile->place.y + vector.y, x = tile->place.x + vector.x;
    return (float)task->context->kernels->tile_sad(tile->pixels, at_half_pel(task, y >> 1, x >> 1),
                                                   at_half_pel(task, (y + 1) >> 1, (x + 1) >> 1),
                                                   task->search->pixels.stride, tile->block_mask, limit);
}

/* Notes that a vector has been tried, and returns whether it already was. */
ALWAYS_INLINE bool was_tried(Tile *tile, Vector vector) {
    uint32_t key = (uint32_t)((vector.y + 4 * MAX_VECTOR) << 16 | (vector.x + 4 * MAX_VECTOR));
    uint32_t *slot = &tile->tried[(uint32_t)(9 * vector.y + vector.x) % TRIED_SLOTS], before = *slot;
    *slot = key;
    return before == key;
}

/* Returns whether the vector is the best so far. */
static bool try_vector(Tile *tile, Vector vector) {
    if (was_tried(tile, vector))
        return false;
    float cost = tile->error_per_bit * corrected_bits(tile, vector);
    if (cost >= tile->best_cost || !is_allowed(tile, vector))
        return false;
    cost += match_error(tile, vector, (int)(tile->best_cost - cost) + 2);
    if (cost >= tile->best_cost)
        return false;
    tile->best = vector;
    tile->best_cost = cost;
    return true;
}

/* Moves to the best of the four vectors at `distance`, until none is better. Returns the count of moves. */
static int descend(Tile *tile, int distance, int max_moves) {
    static const Vector DIRECTIONS[4] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};
    int moves = 0;
    for (int came_from = -1; moves < max_moves; moves++) {
        Vector centre = tile->best;
        int chosen = -1;
        for (int i = 0; i < 4; i++) {
            Vector next = {centre.y + distance * DIRECTIONS[i].y, centre.x + distance * DIRECTIONS[i].x};
            /* If one direction is downhill, its opposite is not. */
            if (i != came_from && chosen != (i ^ 1) && try_vector(tile, next))
                chosen = i;
        }
        if (chosen < 0)
            break;
        came_from = chosen ^ 1;
    }
    return moves;
}

/* Rings of eight vectors at doubling distances, as in HEVC's test zone search. */
static bool try_wide_pattern(Tile *tile) {
    static const Vector RING[8] = {{-2, 0}, {2, 0}, {0, -2}, {0, 2}, {-1, -1}, {-1, 1}, {1, -1}, {1, 1}};
    Vector centre = tile->best;
    for (int half = 2 * SUBPELS; 2 * half <= MAX_WIDE_RADIUS_PX * SUBPELS; half *= 2)
        for (int i = 0; i < COUNT_OF(RING); i++)
            try_vector(tile, (Vector){centre.y + half * RING[i].y, centre.x + half * RING[i].x});
    return !same_vector(tile->best, centre);
}

/* A bit for each of the tile's blocks that is in the picture and is not ignored. */
static int blocks_to_match(const SearchTask *task, int y, int x) {
    Grid grid = task->context->blocks;
    int mask = 0;
    for (int i = 0; i < 4; i++) {
        int row = 2 * y + i / 2, column = 2 * x + i % 2;
        if (row < grid.rows && column < grid.columns)
            mask |= !(task->ignored && task->ignored[row * grid.columns + column]) << i;
    }
    return mask;
}

static void load_tile(Tile *tile, int top, int left) {
    const Plane *luma = tile->task->luma;
    for (int y = 0; y < TILE_PX; y++) {
        const uint8_t *row = luma->pixels + imin(top + y, luma->height - 1) * luma->stride;
        if (left + TILE_PX <= luma->width)
            memcpy(tile->pixels + TILE_PX * y, row + left, TILE_PX);
        else
            for (int x = 0; x < TILE_PX; x++)
                tile->pixels[TILE_PX * y + x] = row[imin(left + x, luma->width - 1)];
    }
    int32_t sum = 0, squares = 0;
    for (int i = 0; i < TILE_PX * TILE_PX; i++) {
        sum += tile->pixels[i];
        squares += (uint16_t)(tile->pixels[i] * tile->pixels[i]);
    }
    float mean = (float)sum / (TILE_PX * TILE_PX);
    float variance = maxf((float)squares / (TILE_PX * TILE_PX) - mean * mean, 0);
    tile->error_per_bit = ERROR_PER_BIT * tile->task->step_px *
                          approximate_exp2(MASKING_POWER * approximate_log2(1 + variance / PLAIN_VARIANCE));

    Grid grid = tile->task->context->blocks;
    tile->place = (Vector){SUBPELS * top, SUBPELS * left};
    Vector far = {BLOCK_PX * grid.rows + MAX_OUTSIDE_PX - TILE_PX - top,
                  BLOCK_PX * grid.columns + MAX_OUTSIDE_PX - TILE_PX - left};
    tile->least = (Vector){-imin(SUBPELS * (top + MAX_OUTSIDE_PX), MAX_VECTOR),
                           -imin(SUBPELS * (left + MAX_OUTSIDE_PX), MAX_VECTOR)};
    tile->most = (Vector){imin(SUBPELS * far.y, MAX_VECTOR), imin(SUBPELS * far.x, MAX_VECTOR)};
}

/* Returns false for a tile that has no block to match. */
static bool start_tile(Tile *tile, const SearchTask *task, int y, int x) {
    tile->task = task;
    tile->block_mask = blocks_to_match(task, y, x);
    if (tile->block_mask)
        load_tile(tile, TILE_PX * y, TILE_PX * x);
    tile->still_bits = STILL_BITS;
    tile->moving_bits = 0;
    return tile->block_mask;
}

static void try_uncorrected(Tile *tile, Vector vector, float bits) {
    was_tried(tile, vector);
    float error = match_error(tile, vector, INT32_MAX);
    float cost = error + tile->error_per_bit * bits,
          as_corrected = error + tile->error_per_bit * corrected_bits(tile, vector);
    if (cost < tile->uncorrected_cost)
        tile->uncorrected = vector, tile->uncorrected_cost = cost;
    if (as_corrected < tile->best_cost)
        tile->best = vector, tile->best_cost = as_corrected;
}

static void try_prediction(Tile *tile, Vector predicted) {
    tile->predicted = predicted;
    memset(tile->tried, 0, sizeof tile->tried);
    tile->best_cost = tile->uncorrected_cost = FLT_MAX;
    try_uncorrected(tile, (Vector){0, 0}, tile->still_bits);
    if (!is_zero(predicted) && is_allowed(tile, predicted))
        try_uncorrected(tile, predicted, tile->moving_bits + PREDICTED_BITS);
}

static Vector chosen_vector(const Tile *tile) {
    return tile->best_cost < tile->uncorrected_cost ? tile->best : tile->uncorrected;
}

static Vector search_tile(const SearchTask *task, const MapPass *pass, int y, int x) {
    Grid tiles = task->context->tiles;
    Tile tile;
    if (!start_tile(&tile, task, y, x))
        return (Vector){0, 0};
    Vector neighbours[4];
    int count = moving_neighbours(neighbours, task->vectors, tiles, pass, y, x);
    bool is_first_pass = pass == PASSES;
    tile.error_per_bit *= is_first_pass ? FIRST_PASS_BIT_WEIGHT : 1;
    tile.still_bits += BITS_PER_MOVING_NEIGHBOUR * (float)count;
    tile.moving_bits += BITS_PER_STILL_NEIGHBOUR * (float)(pass->neighbour_count - count);
    try_prediction(&tile, predict_vector(neighbours, count, task->global_vector));
    for (int i = 0; i < count; i++)
        try_vector(&tile, neighbours[i]);
    /* The tile two to the left is of the same pass, and was searched by this thread. */
    if (x >= 2)
        try_vector(&tile, task->vectors[y * tiles.columns + x - 2]);
    try_vector(&tile, task->search->previous[y * tiles.columns + x]);

    float block_bit =
        tile.error_per_bit * (float)__builtin_popcount(tile.block_mask) * (task->thorough ? 1 : 2);
    if (tile.best_cost < GOOD_MATCH_BITS * block_bit)
        return chosen_vector(&tile);
    /* What moves into a tile was beside it in the last frame. */
    for (int i = 0; i < 2 && tile.best_cost > DOUBTFUL_MATCH_BITS * block_bit; i++) {
        count = moving_neighbours(neighbours, task->search->previous, tiles, &PASSES[2 - i], y, x);
        while (count--)
            try_vector(&tile, neighbours[count]);
    }
    bool is_doubtful = tile.best_cost > DOUBTFUL_MATCH_BITS * block_bit;
    if (is_doubtful || descend(&tile, SUBPELS / 2, 2) == 2) {
        descend(&tile, SUBPELS, MAX_DIAMOND_STEPS);
        if (task->thorough && tile.best_cost > POOR_MATCH_BITS * block_bit && try_wide_pattern(&tile))
            descend(&tile, SUBPELS, MAX_DIAMOND_STEPS);
        descend(&tile, SUBPELS / 2, 2);
    }
    descend(&tile, 1, 2);
    return chosen_vector(&tile);
}

static void search_row(const SearchTask *task, const MapPass *pass, int y) {
    Grid tiles = task->context->tiles;
    for (int x = pass->first_column; x < tiles.columns && y >= 0 && y < tiles.rows; x += 2)
        task->vectors[y * tiles.columns + x] = search_tile(task, pass, y, x);
}

static void search_pass(const void *argument, Slice slice) {
    const SearchTask *task = argument;
    for (int pair = slice.begin; pair < slice.end; pair++)
        search_row(task, task->pass, 2 * pair + task->pass->first_row);
}

/* A tile depends only on the earlier passes and on its own row, so both orders give the same vectors. */
static void search_all_tiles(SearchTask *task) {
    const Context *context = task->context;
    if (context->job->threads > 1) {
        for (task->pass = PASSES; task->pass < PASSES + MAP_PASSES; task->pass++)
            job_parallel(context->job, halved(context->tiles).rows, search_pass, task);
        return;
    }
    /* Each pass follows as closely as it can behind the one before, while the pixels are still in the cache.
     */
    static const int ROWS_BEHIND[MAP_PASSES] = {0, 1, 2, 1};
    for (int y = 0; y < context->tiles.rows + 2; y += 2)
        for (int i = 0; i < MAP_PASSES; i++)
            search_row(task, &PASSES[i], y - ROWS_BEHIND[i]);
}

/* The median of the vectors of a few tiles, spread over the picture. */
static Vector estimate_global_vector(const SearchTask *task) {
    enum { SAMPLES_EACH_WAY = 6 };
    Grid tiles = task->context->tiles;
    const Vector *previous = task->search->previous;
    int32_t down[SAMPLES_EACH_WAY * SAMPLES_EACH_WAY], across[COUNT_OF(down)];
    int count = 0;
    for (int i = 0; i < COUNT_OF(down); i++) {
        int y = (2 * (i / SAMPLES_EACH_WAY) + 1) * tiles.rows / (2 * SAMPLES_EACH_WAY);
        int x = (2 * (i % SAMPLES_EACH_WAY) + 1) * tiles.columns / (2 * SAMPLES_EACH_WAY);
        Tile tile;
        if (!start_tile(&tile, task, y, x))
            continue;
        tile.error_per_bit *= task->ignored ? GLOBAL_BIT_WEIGHT : CAMERA_MOTION_BIT_WEIGHT;
        try_prediction(&tile, previous[tiles.count]);
        try_vector(&tile, previous[y * tiles.columns + x]);
        if (count)
            try_vector(&tile, (Vector){down[count - 1], across[count - 1]});
        try_wide_pattern(&tile);
        descend(&tile, SUBPELS, MAX_DIAMOND_STEPS);
        descend(&tile, SUBPELS / 2, 2);
        descend(&tile, 1, 2);
        down[count] = chosen_vector(&tile).y;
        across[count++] = chosen_vector(&tile).x;
    }
    if (!count)
        return (Vector){0, 0};
    return (Vector){select_rank(down, count, count / 2), select_rank(across, count, count / 2)};
}

Vector search_motion(const Context *context, const MotionSearch *search, Vector *vectors, const Plane *luma,
                     const int16_t *reference, const int16_t *last_reference, const uint8_t *ignored,
                     float step_px, bool thorough) {
    Grid tiles = context->tiles;
    SearchTask task = {context,
                       search,
                       (ptrdiff_t)plane_bytes(context->blocks, LUMA),
                       .luma = luma,
                       .ignored = ignored,
                       .step_px = step_px,
                       .thorough = thorough,
                       .vectors = vectors};
    update_reference(&task, reference, last_reference);
    task.global_vector = estimate_global_vector(&task);
    search_all_tiles(&task);
    memcpy(search->previous, vectors, tiles.count * sizeof *vectors);
    return search->previous[tiles.count] = task.global_vector;
}
