/* Motion search: a vector for each tile, at the least cost in absolute error and bits. */
#ifndef MOTION_SEARCH_H
#define MOTION_SEARCH_H

#include "../prediction.h"

/* The parts of a search, which lie in one buffer that lasts from frame to frame. It starts as zeros. */
typedef struct {
    /* The pixels of the last reference. Only the blocks that have changed are transformed again. */
    Reconstruction pixels;
    /* The last frame's vectors, and then its global vector. */
    Vector *previous;
} MotionSearch;

size_t motion_search_bytes(Grid blocks);

MotionSearch motion_search_in(void *buffer, Grid blocks);

/* Fills `vectors`, and returns the global vector. `search->pixels` is then the reconstruction of `reference`.
 * `last_reference` is NULL at first. Blocks in the mask `ignored`, the static ones of a fixed camera, have no
 * say in their tile's vector. It is NULL for a moving camera. `step_px` is a typical quantiser step in pixel
 * levels. A search that is not `thorough` stays near its predictors. */
Vector search_motion(const Context *context, const MotionSearch *search, Vector *vectors, const Plane *luma,
                     const int16_t *reference, const int16_t *last_reference, const uint8_t *ignored,
                     float step_px, bool thorough);

#endif
