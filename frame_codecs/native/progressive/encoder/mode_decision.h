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

/* Chooses modes for the filter's average. Static blocks are weighed at `refine_q_index`. Returns what the
 * frame would cost with prediction as a share of its cost without, or 0 if most of the picture is unchanged.
 */
float decide_modes(const Context *context, const ModeDecision *out, const TemporalFilter *filter,
                   const Prediction *prediction, int q_index, int refine_q_index);

/* The choice that a microcontroller makes (mcu/fk_modes.c): in integers, with no motion and no refinement. */
void decide_lean_modes(const Context *context, uint8_t *modes, const int16_t *latent,
                       const int16_t *reference, int q_index);

#endif
