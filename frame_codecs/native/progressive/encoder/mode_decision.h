/* Mode decision: each block's mode, by an estimate of distortion plus rate. Costs are in squared steps. */
#ifndef MODE_DECISION_H
#define MODE_DECISION_H

#include "../prediction.h"
#include "temporal_filter.h"

/* Each has one entry for each block. */
typedef struct {
    uint8_t *modes;
    /* What the mode saves over skipping, and roughly how many bits it takes. Both are 0 for a skipped block.
     */
    float *savings, *bits;
} ModeDecision;

/* Early skip. Most of a still scene is not worth coding in frame after frame, and weighing it again would
 * take much of the encoder's time. So a static block that saved nothing is passed over until its error has
 * grown, the steps have shrunk, or its row's turn has come. The history lasts from frame to frame, and starts
 * as zeros. */
typedef struct {
    uint32_t decisions;
    struct {
        /* The block is passed over up to this energy and this index. */
        int32_t max_energy, max_q_index;
    } blocks[];
} SkipHistory;

static inline size_t skip_history_bytes(Grid blocks) {
    return sizeof(SkipHistory) + blocks.count * sizeof((SkipHistory *)0)->blocks[0];
}

/* Chooses modes for the filter's average. Static blocks are weighed at `refine_q_index`. Returns what the
 * frame would cost with prediction as a share of its cost without, or 0 if most of the picture is unchanged.
 */
float decide_modes(const Context *context, const ModeDecision *out, SkipHistory *history,
                   const TemporalFilter *filter, const Prediction *prediction, int q_index,
                   int refine_q_index);

/* The choice that a microcontroller makes (mcu/fk_modes.c): in integers, with no motion and no refinement. */
void decide_lean_modes(const Context *context, uint8_t *modes, const int16_t *latent,
                       const int16_t *reference, int q_index);

#endif
