/* An inter frame: side information in channel 1, the residual's DC bands in channel 2, then its AC bands. */
#ifndef INTER_H
#define INTER_H

#include "frame_coder.h"
#include "side_info.h"

/* Codes the frame after its side information. `state` holds the moved latent and the reference's maps, and
 * becomes the frame's starting state. `in_place` is the latent before motion. `target` is the latent to
 * encode, and is NULL in the decoder. */
void code_inter(FrameCoder *coder, const SideInfo *info, const State *state, const int16_t *in_place,
                const int16_t *target);

#endif
