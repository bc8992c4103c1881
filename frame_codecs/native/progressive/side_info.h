/* The side information in an inter frame's first channel: exposure, motion vectors and block modes. */
#ifndef SIDE_INFO_H
#define SIDE_INFO_H

#include "coefficient_coding.h"
#include "prediction.h"
#include "state.h"

enum { REFINE_GAIN_STEP = 4, REFINE_GAINS = 32 };

typedef struct {
    /* MODE_REFINE blocks have a quantiser index that is this much higher than the frame's. */
    int refine_gain;
    Exposure exposure;
    /* One for each tile, or NULL if the frame has no motion. */
    Vector *vectors;
    /* The prediction for a tile that has no moving neighbour. */
    Vector global_vector;
    uint8_t *modes;
} SideInfo;

/* Writes `info`, or reads into it. The maps and their statistics in `state` are the reference's at first, and
 * this frame's afterwards. */
void code_side_info(const SymbolIO *io, SideInfo *info, const State *state);

/* Maps are coded in four interleaved passes, so that most cells have known neighbours on every side. */
typedef struct {
    int first_row, first_column, neighbour_count;
    struct {
        int y, x;
    } neighbours[4];
} MapPass;

enum { MAP_PASSES = 4 };
extern const MapPass PASSES[MAP_PASSES];

/* Lists the vectors, other than zero, that a tile's neighbours have in this pass, and returns their count. */
int moving_neighbours(Vector out[4], const Vector *vectors, Grid tiles, const MapPass *pass, int y, int x);

/* The median of the moving neighbours, or the global vector if there are none. */
Vector predict_vector(const Vector *neighbours, int count, Vector global_vector);

#endif
