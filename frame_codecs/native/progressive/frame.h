/* Writing and parsing whole frames. */
#ifndef FRAME_H
#define FRAME_H

#include "frame_coder.h"
#include "side_info.h"

/* An encoder that is short of memory, as a microcontroller's may be, has room for only `max_channels`. */
EncodedFrame write_intra_frame(const Context *context, const int16_t *latent, int q_index, int max_channels);

/* It also fills the buffer `start` with the frame's starting state. `reference` is a state's buffer. */
EncodedFrame write_inter_frame(const Context *context, void *start, const void *reference,
                               const Prediction *prediction, SideInfo *info, const int16_t *target,
                               int q_index, int max_channels);

/* Fills the buffer `out` with the state after the first k channels. `reference` is NULL for an intra frame.
 * The bytes may be anything: they give some valid state, or fail the job with JOB_DAMAGED_INPUT. */
void parse_frame(const Context *context, void *out, const void *reference, const uint8_t *bytes,
                 size_t size_bytes, int k);

#endif
