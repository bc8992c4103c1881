/* The work on either side of the rendering network, which itself runs in ONNX Runtime.
 *
 * The network corrects the linear reconstruction, one region of blocks at a time. Its tensors hold their
 * channels last. `frame_codecs/progressive/rendering.py` chooses the regions. */
#ifndef RENDER_H
#define RENDER_H

#include "state.h"
#include "transform.h"

/* A rectangle of blocks. */
typedef struct {
    int top, left;
    Grid size;
} Region;

/* What the network assumes of a block that was coded at some quantiser index. */
typedef struct {
    float coarseness, step, pixel_scale;
} RenderHints;

enum { COARSENESS_FEATURE = PLANES, MISSING_SHARE_FEATURE };

/* Marks the blocks in which two states would give the network different inputs. */
void compare_states(uint8_t *differs, Grid blocks, const State *a, const State *b);

/* Fills `patches` as `inverse_transform_to_patches` does, with the border repeated, and gives BLOCK_STRIDE
 * `features` for each block: its compressed coefficients and its hints. `hints` has an entry for each index.
 */
void prepare_network_inputs(const Context *context, float *patches, float *features, const State *state,
                            Region region, const RenderHints *hints);

/* Adds the network's `corrections` to the patches of `region`, and stores the part `kept` as pixels. */
void store_network_output(const Context *context, const Picture *out, const float *patches,
                          const float *corrections, const State *state, Region region, Region kept,
                          const RenderHints *hints);

#endif
