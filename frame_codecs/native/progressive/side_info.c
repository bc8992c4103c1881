#include "side_info.h"

const MapPass PASSES[MAP_PASSES] = {
    {0, 0, 0, {{0, 0}}},
    {1, 1, 4, {{-1, -1}, {-1, 1}, {1, -1}, {1, 1}}},
    {0, 1, 4, {{-1, 0}, {0, -1}, {0, 1}, {1, 0}}},
    {1, 0, 4, {{-1, 0}, {0, -1}, {0, 1}, {1, 0}}},
};

/* Each symbol of a map has a family. With these values, the sum of four neighbours' families tells how many
 * there are of each. */
enum { IDLE = 0, COMMON = 1, OTHER = 5, NEIGHBOURHOODS = 4 * OTHER + 1 };

/* What a cell was in the reference's map. */
enum { WAS_IDLE, WAS_NEAR_ACTIVITY, WAS_COMMON, WAS_OTHER, HISTORIES };

enum { PASS_KINDS = 3, MAP_COUNT_INCREMENT = 64 };

typedef struct {
    int symbol_count;
    uint8_t families[MAX_MAP_SYMBOLS];
} Alphabet;

enum { TILE_STILL, TILE_AS_PREDICTED, TILE_CORRECTED };

static const Alphabet MODE_ALPHABET = {MODES, {IDLE, COMMON, COMMON, OTHER}};
static const Alphabet TILE_ALPHABET = {3, {IDLE, COMMON, OTHER}};

/* Before any counts, a cell is expected to do as its past and its neighbours do. */
static void map_cdf(uint32_t *cdf, const Alphabet *alphabet, const MapStats *stats, int context) {
    int around = context % NEIGHBOURHOODS, pass = context / NEIGHBOURHOODS % PASS_KINDS;
    int history = context / (NEIGHBOURHOODS * PASS_KINDS) % HISTORIES;
    int other = around / OTHER, common = around % OTHER, idle = pass == 0 ? 1 : imax(4 - common - other, 0);
    const int priors[OTHER + 1] = {
        [IDLE] = 8 + 12 * idle * idle + 48 * (history == WAS_IDLE),
        [COMMON] = 4 + 12 * common * common + 24 * (history == WAS_COMMON),
        [OTHER] = 4 + 12 * other * other + 24 * (history == WAS_OTHER),
    };
    int members[OTHER + 1] = {0};
    for (int symbol = 0; symbol < alphabet->symbol_count; symbol++)
        members[alphabet->families[symbol]]++;
    int64_t weights[MAX_MAP_SYMBOLS];
    for (int symbol = 0; symbol < alphabet->symbol_count; symbol++) {
        int family = alphabet->families[symbol];
        weights[symbol] = priors[family] / members[family] + stats->counts[context][symbol];
    }
    cdf_from_weights(cdf, weights, alphabet->symbol_count);
}

/* The part of each cell's context that is known before the first pass. */
static uint8_t *map_situations(Job *job, Grid grid, const Alphabet *alphabet, const uint8_t *previous,
                               const uint8_t *flags) {
    /* Symbol 0 is the only idle one in each alphabet, and the last is the only other one. */
    uint8_t *situations = dilate(job, grid, previous);
    for (int i = 0, last = alphabet->symbol_count - 1; i < grid.count; i++)
        situations[i] =
            (uint8_t)(situations[i] + (previous[i] != 0) + (previous[i] == last) + HISTORIES * flags[i]);
    return situations;
}

/* Writes `symbols` or reads into them, and then keeps them in `previous`. `flags` marks the cells that both
 * ends know to be special. */
static void code_map(const SymbolIO *io, Grid grid, const Alphabet *alphabet, uint8_t *symbols,
                     const uint8_t *flags, uint8_t *previous, MapStats *stats) {
    Job *job = io->context->job;
    const uint8_t *situations = map_situations(job, grid, alphabet, previous, flags);
    int stride = grid.columns + 2, row_size = alphabet->symbol_count + 1;
    uint8_t *families = NEW_ZEROED(job, uint8_t, (grid.rows + 2) * stride) + stride + 1;
    int32_t *contexts = NEW(job, int32_t, halved(grid).count), *coded = NEW(job, int32_t, halved(grid).count);
    uint32_t *cdfs = NEW(job, uint32_t, MAP_CONTEXTS * row_size);
    for (int context = 0; context < MAP_CONTEXTS; context++)
        for (int symbol = 0; symbol < MAX_MAP_SYMBOLS; symbol++)
            stats->counts[context][symbol] -= (stats->counts[context][symbol] + 15) >> 4;

    for (int index = 0; index < MAP_PASSES; index++) {
        const MapPass pass = PASSES[index];
        bool has_cdf[MAP_CONTEXTS] = {false};
        int count = 0, offsets[4];
        /* The first pass has no neighbours. Its offsets are zero, and a cell's own family is still idle. */
        for (int i = 0; i < 4; i++)
            offsets[i] = pass.neighbours[i].y * stride + pass.neighbours[i].x;
        for (int y = pass.first_row; y < grid.rows; y += 2) {
            for (int x = pass.first_column; x < grid.columns; x += 2, count++) {
                const uint8_t *here = families + y * stride + x;
                int around = here[offsets[0]] + here[offsets[1]] + here[offsets[2]] + here[offsets[3]];
                int situation = PASS_KINDS * situations[y * grid.columns + x] + imin(index, PASS_KINDS - 1);
                int context = contexts[count] = situation * NEIGHBOURHOODS + around;
                if (!has_cdf[context])
                    map_cdf(cdfs + context * row_size, alphabet, stats, context);
                has_cdf[context] = true;
                coded[count] = symbols[y * grid.columns + x];
            }
        }
        if (io->writer)
            range_write_symbols(io->writer, coded, count, cdfs, alphabet->symbol_count, contexts);
        else
            range_read_symbols(io->reader, coded, count, cdfs, alphabet->symbol_count, contexts);
        for (int y = pass.first_row, i = 0; y < grid.rows; y += 2) {
            for (int x = pass.first_column; x < grid.columns; x += 2, i++) {
                symbols[y * grid.columns + x] = (uint8_t)coded[i];
                families[y * stride + x] = alphabet->families[coded[i]];
                stats->counts[contexts[i]][coded[i]] += MAP_COUNT_INCREMENT;
            }
        }
    }
    memcpy(previous, symbols, grid.count);
}

int moving_neighbours(Vector out[4], const Vector *vectors, Grid tiles, const MapPass *pass, int y, int x) {
    int count = 0;
    for (int i = 0; i < pass->neighbour_count; i++) {
        int row = y + pass->neighbours[i].y, column = x + pass->neighbours[i].x;
        if (row >= 0 && row < tiles.rows && column >= 0 && column < tiles.columns) {
            out[count] = vectors[row * tiles.columns + column];
            count += !is_zero(out[count]);
        }
    }
    return count;
}

/* The median of up to four values, from their sum and their extremes. */
static int32_t median(int32_t sum, int32_t low, int32_t high, int count) {
    return count <= 2 ? (low + high) >> 1 : (sum - low - high) >> (count - 3);
}

Vector predict_vector(const Vector *neighbours, int count, Vector global_vector) {
    if (!count)
        return global_vector;
    Vector sum = {0, 0}, low = neighbours[0], high = low;
    for (int i = 0; i < count; i++) {
        Vector each = neighbours[i];
        sum = (Vector){sum.y + each.y, sum.x + each.x};
        low = (Vector){imin(low.y, each.y), imin(low.x, each.x)};
        high = (Vector){imax(high.y, each.y), imax(high.x, each.x)};
    }
    return (Vector){median(sum.y, low.y, high.y, count), median(sum.x, low.x, high.x, count)};
}

/* Visits the moving tiles in coding order. The encoder turns vectors into kinds and corrections, and the
 * decoder turns those back into vectors. */
static void convert_vectors(const SymbolIO *io, SideInfo *info, uint8_t *kinds, int32_t *corrections) {
    Grid tiles = io->context->tiles;
    for (const MapPass *pass = PASSES; pass < PASSES + MAP_PASSES; pass++) {
        for (int y = pass->first_row; y < tiles.rows; y += 2) {
            for (int x = pass->first_column; x < tiles.columns; x += 2) {
                Vector *vector = &info->vectors[y * tiles.columns + x], neighbours[4];
                uint8_t *kind = &kinds[y * tiles.columns + x];
                if (io->writer ? is_zero(*vector) : *kind == TILE_STILL)
                    continue;
                int count = moving_neighbours(neighbours, info->vectors, tiles, pass, y, x);
                Vector predicted = predict_vector(neighbours, count, info->global_vector);
                if (io->writer)
                    *kind = same_vector(*vector, predicted) ? TILE_AS_PREDICTED : TILE_CORRECTED;
                if (*kind == TILE_CORRECTED) {
                    if (io->writer)
                        corrections[0] = vector->y - predicted.y, corrections[1] = vector->x - predicted.x;
                    predicted = (Vector){predicted.y + corrections[0], predicted.x + corrections[1]};
                    corrections += 2;
                }
                if (io->reader)
                    *vector = (Vector){saturate(predicted.y, MAX_VECTOR), saturate(predicted.x, MAX_VECTOR)};
            }
        }
    }
}

/* A map of the tiles' kinds, and then one list: the global vector, and each correction. */
static void code_vectors(const SymbolIO *io, SideInfo *info, const State *state) {
    Job *job = io->context->job;
    Grid tiles = io->context->tiles;
    uint8_t *kinds = NEW_ZEROED(job, uint8_t, tiles.count), *no_flags = NEW_ZEROED(job, uint8_t, tiles.count);
    int32_t *list = NEW(job, int32_t, 2 + 2 * tiles.count);
    if (io->writer) {
        list[0] = info->global_vector.y, list[1] = info->global_vector.x;
        convert_vectors(io, info, kinds, list + 2);
    }
    code_map(io, tiles, &TILE_ALPHABET, kinds, no_flags, state->tile_kinds, &state->stats->tile_kinds);
    int corrected = 0;
    for (int tile = 0; tile < tiles.count; tile++)
        corrected += kinds[tile] == TILE_CORRECTED;
    code_list(io, list, 2 + 2 * corrected);
    if (io->reader) {
        info->global_vector = (Vector){list[0], list[1]};
        info->vectors = NEW_ZEROED(job, Vector, tiles.count);
        convert_vectors(io, info, kinds, list + 2);
    }
}

void code_side_info(const SymbolIO *io, SideInfo *info, const State *state) {
    const Context *context = io->context;
    if (io->reader)
        *info = (SideInfo){.exposure = {UNIT_GAIN, 0},
                           .modes = NEW_ZEROED(context->job, uint8_t, context->blocks.count)};
    info->refine_gain =
        REFINE_GAIN_STEP * code_number(io, info->refine_gain / REFINE_GAIN_STEP, REFINE_GAINS);
    Exposure *exposure = &info->exposure;
    if (code_number(io, !is_neutral(*exposure), 2)) {
        exposure->gain = MIN_GAIN + code_number(io, exposure->gain - MIN_GAIN, MAX_GAIN - MIN_GAIN + 1);
        exposure->offset =
            MIN_OFFSET +
            OFFSET_STEP * code_number(io, (exposure->offset - MIN_OFFSET) / OFFSET_STEP, OFFSETS);
    }
    if (code_number(io, info->vectors != NULL, 2))
        code_vectors(io, info, state);
    code_map(io, context->blocks, &MODE_ALPHABET, info->modes, moved_blocks(context, info->vectors),
             state->modes, &state->stats->modes);
}
