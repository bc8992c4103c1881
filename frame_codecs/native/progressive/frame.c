#include "frame.h"

#include "inter.h"
#include "intra.h"

/* A state with everything but the latent copied from the reference. */
static State inherit_state(const Context *context, void *out, const void *reference) {
    size_t skipped = latent_bytes(context->blocks);
    memcpy((char *)out + skipped, (const char *)reference + skipped, state_bytes(context->blocks) - skipped);
    return state_in(out, context->blocks);
}

EncodedFrame write_intra_frame(const Context *context, const int16_t *latent, int q_index, int max_channels) {
    RangeWriter writer = range_writer_start(context->job);
    FrameCoder coder = frame_coder_start((SymbolIO){context, &writer, NULL}, true, q_index, max_channels);
    code_intra(&coder, latent);
    return finish_frame(&coder);
}

EncodedFrame write_inter_frame(const Context *context, void *start, const void *reference,
                               const Prediction *prediction, SideInfo *info, const int16_t *target,
                               int q_index, int max_channels) {
    RangeWriter writer = range_writer_start(context->job);
    FrameCoder coder = frame_coder_start((SymbolIO){context, &writer, NULL}, false, q_index, max_channels);
    State state = inherit_state(context, start, reference);
    code_side_info(&coder.io, info, &state);
    memcpy(state.latent, prediction->moved, latent_bytes(context->blocks));
    code_inter(&coder, info, &state, prediction->in_place, target);
    return finish_frame(&coder);
}

static void parse_inter(FrameCoder *coder, void *out, const void *reference) {
    const Context *context = coder->io.context;
    State state = inherit_state(context, out, reference);
    SideInfo info;
    code_side_info(&coder->io, &info, &state);
    const int16_t *in_place = reference;
    if (!is_neutral(info.exposure)) {
        int16_t *exposed = NEW(context->job, int16_t, block_offset(context->blocks.count));
        apply_exposure(context, exposed, in_place, info.exposure);
        in_place = exposed;
    }
    memcpy(state.latent, in_place, latent_bytes(context->blocks));
    if (info.vectors)
        compensate_motion(context, state.latent, info.vectors, NULL);
    code_inter(coder, &info, &state, in_place, NULL);
}

void parse_frame(const Context *context, void *out, const void *reference, const uint8_t *bytes,
                 size_t size_bytes, int k) {
    if (k < 1 || size_bytes < HEADER_BYTES || bytes[0] < 1 || bytes[0] > CHANNELS)
        job_fail(context->job, JOB_DAMAGED_INPUT);
    int claimed_channels = bytes[0], q_index = bytes[1], channels = imin(k, claimed_channels);
    RangeReader reader = range_reader_start(context->job, bytes + HEADER_BYTES, size_bytes - HEADER_BYTES);
    FrameCoder coder = frame_coder_start((SymbolIO){context, NULL, &reader}, !reference, q_index, channels);
    State state = state_in(out, context->blocks);
    if (reference) {
        parse_inter(&coder, out, reference);
    } else {
        code_intra(&coder, NULL);
        reset_state(&state, context->blocks, q_index);
    }
    /* An inter frame that skips every block ends after channel 1, whatever it claims. */
    coder.delta->claimed_channels = claimed_channels;
    apply_delta(&state, coder.delta, coder.channels);
}
