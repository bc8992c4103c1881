/* Codes a frame band by band. Here alone do the encoder and the decoder differ: one quantises and writes a
 * band, and the other reads it. The code around it, in intra.c and inter.c, is the same at both ends. */
#ifndef FRAME_CODER_H
#define FRAME_CODER_H

#include "coefficient_coding.h"
#include "state.h"

/* A coded band: each coefficient that is not zero, times its step. */
typedef struct {
    Coefficients quantised;
    /* The band's plane p has the entries from `plane_start[p]` up to `plane_start[p + 1]`. */
    int plane_start[MAX_BAND_PLANES + 1];
    /* A lane is a block's place in the list of coded blocks. */
    int32_t *lanes, *amounts;
} CodedBand;

typedef struct {
    SymbolIO io;
    int q_index;
    /* How many channels are done, and the most to do. */
    int channels, max_channels;
    FrameDelta *delta;
    int update_count, update_capacity;

    /* The band that was coded last, and the scale indices of the next, plane after plane. */
    CodedBand band;
    uint8_t *scales;
    CoefficientScratch scratch;

    /* The rest is the encoder's. */
    int16_t *thresholds;
    RangeInterval marks[CHANNELS];
    int sent_count, sent_in_useful_channels;
    /* The channels up to the last that adds anything. */
    int useful_channels;
    bool little_is_left;
} FrameCoder;

FrameCoder frame_coder_start(SymbolIO io, bool is_intra, int q_index, int max_channels);

/* Allocates for bands of up to this many blocks. */
void frame_coder_reserve(FrameCoder *coder, int block_count);

/* Codes a band of the pyramid into `coder->band`. `values` is NULL in the decoder. */
void code_pyramid_band(FrameCoder *coder, int planes, int count, const float *steps, const int32_t *values);

/* Codes a band of the latent into `coder->band`, and adds it to the frame's delta. `residual` holds all the
 * planes of the listed blocks, as `gather_blocks` gives them, and is NULL in the decoder. */
void code_latent_band(FrameCoder *coder, int band, const BlockList *list, const float *steps,
                      const int16_t *residual);

/* One row for each plane, in coding order, of the listed blocks less the same blocks of `minus`. */
int16_t *gather_blocks(const Context *context, const BlockList *list, const int16_t *latent,
                       const int16_t *minus);

/* Makes room for more updates in the frame's delta, and returns the first of them. */
Update *append_updates(FrameCoder *coder, int count);

/* Returns whether another channel follows. */
bool end_channel(FrameCoder *coder);

/* An encoded frame. Its memory belongs to the job. */
typedef struct {
    uint8_t *bytes;
    /* The first k channels decode from `channel_ends[k - 1]` bytes. */
    int channels;
    int32_t channel_ends[CHANNELS];
    const FrameDelta *delta;
    size_t delta_bytes;
} EncodedFrame;

EncodedFrame finish_frame(FrameCoder *coder);

#endif
