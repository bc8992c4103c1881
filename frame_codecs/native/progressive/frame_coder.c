#include "frame_coder.h"

enum {
    /* The pyramid's values are up to eight times a latent's. */
    MAX_AMOUNT = 16 * LATENT_LIMIT,
    /* An inter frame's residual is often noise that the next frame will not share, so it has a wider dead
     * zone. This is in 64ths of a step. */
    INTER_DEADZONE_OFFSET = 6,
    /* The encoder stops after a band that has at most this many times the negligible share of the
     * coefficients sent so far, if what is left is within that share. mcu/ stops at the same place. */
    FADING_FACTOR = 6,
};
static const double NEGLIGIBLE_SHARE = 0.004;

static size_t delta_bytes(int update_count) {
    return sizeof(FrameDelta) + (size_t)update_count * sizeof(Update);
}

FrameCoder frame_coder_start(SymbolIO io, bool is_intra, int q_index, int max_channels) {
    FrameCoder coder = {.io = io, .q_index = q_index, .max_channels = max_channels, .useful_channels = 1};
    coder.update_capacity = 8 * io.context->blocks.count;
    coder.delta = job_allocate(io.context->job, delta_bytes(coder.update_capacity), false);
    memset(coder.delta, 0, sizeof(FrameDelta));
    coder.delta->block_count = io.context->blocks.count;
    coder.delta->is_intra = is_intra;
    return coder;
}

void frame_coder_reserve(FrameCoder *coder, int block_count) {
    Job *job = coder->io.context->job;
    int capacity = MAX_BAND_PLANES * whole_groups(block_count);
    coder->band.quantised = (Coefficients){0, NEW(job, int32_t, capacity), NEW(job, int32_t, capacity)};
    coder->band.lanes = NEW(job, int32_t, capacity);
    coder->band.amounts = NEW(job, int32_t, capacity);
    coder->scales = NEW(job, uint8_t, capacity);
    coder->scratch = coefficient_scratch(job, capacity);
    coder->thresholds = NEW(job, int16_t, whole_groups(block_count));
}

int16_t *gather_blocks(const Context *context, const BlockList *list, const int16_t *latent,
                       const int16_t *minus) {
    int16_t *planes = NEW(context->job, int16_t, block_offset(list->padded));
    for (int lane = 0; lane < list->padded; lane += GROUP)
        context->kernels->gather_group(planes + lane, list->padded, latent, minus, list->blocks + lane);
    return planes;
}

Update *append_updates(FrameCoder *coder, int count) {
    if (coder->update_count + count > coder->update_capacity) {
        coder->update_capacity = 2 * (coder->update_count + count);
        void *larger = job_allocate(coder->io.context->job, delta_bytes(coder->update_capacity), false);
        coder->delta = memcpy(larger, coder->delta, delta_bytes(coder->update_count));
    }
    coder->update_count += count;
    return coder->delta->updates + coder->update_count - count;
}

/* A dead-zone quantiser. Where zeros are cheap, a value must come nearer to a whole step to be sent. */
typedef struct {
    int32_t zero_thresholds[SCALES], least_threshold, rounding;
} Quantiser;

static Quantiser quantiser_for(const FrameCoder *coder) {
    const Model *model = coder->io.context->model;
    int offset = coder->delta->is_intra ? 0 : INTER_DEADZONE_OFFSET;
    Quantiser quantiser = {.least_threshold = INT32_MAX,
                           .rounding = THRESHOLD_SCALE - model->threshold - offset};
    for (int scale = 0; scale < SCALES; scale++) {
        quantiser.zero_thresholds[scale] = model->zero_thresholds[scale] + offset;
        quantiser.least_threshold = imin(quantiser.least_threshold, quantiser.zero_thresholds[scale]);
    }
    return quantiser;
}

/* Appends the value to `out` if it is large enough to send. There is no branch, as it would be mispredicted.
 */
ALWAYS_INLINE void quantise(const Quantiser *quantiser, Coefficients *out, int position, int32_t value,
                            int32_t step, int scale) {
    int32_t magnitude = THRESHOLD_SCALE * abs(value), sign = value < 0 ? -1 : 1;
    out->positions[out->count] = position;
    out->values[out->count] =
        sign * imax((magnitude + quantiser->rounding * step) / (THRESHOLD_SCALE * step), 1);
    out->count += magnitude > quantiser->zero_thresholds[scale] * step;
}

static void set_thresholds(FrameCoder *coder, const BlockList *list, const float *steps, int32_t threshold) {
    float share = (float)threshold / THRESHOLD_SCALE;
    int16_t *thresholds = coder->thresholds;
    for (int lane = 0, count = list->count; lane < count; lane++)
        thresholds[lane] = (int16_t)imin((int32_t)(steps[lane] * share), INT16_MAX);
    for (int lane = list->count; lane < list->padded; lane++)
        thresholds[lane] = INT16_MAX;
}

static void quantise_latent_band(FrameCoder *coder, int band, const BlockList *list, const float *steps,
                                 const int16_t *residual) {
    Quantiser quantiser = quantiser_for(coder);
    Coefficients out = {0, coder->band.quantised.positions, coder->band.quantised.values};
    const uint8_t *scales = coder->scales;
    int32_t *candidates = coder->band.lanes;
    set_thresholds(coder, list, steps, quantiser.least_threshold);
    for (int plane = 0; plane < band_planes(band); plane++) {
        const int16_t *row = residual + (ptrdiff_t)(BAND_START[band] + plane) * list->padded;
        int found = coder->io.context->kernels->find_above(candidates, row, coder->thresholds, list->padded);
        for (int i = 0, first = plane * list->count; i < found; i++) {
            int lane = candidates[i];
            quantise(&quantiser, &out, first + lane, row[lane], (int32_t)steps[lane], scales[first + lane]);
        }
    }
    coder->band.quantised = out;
}

/* The last bands are the largest and the emptiest, so stopping before them saves much of the time. */
static bool little_is_left(FrameCoder *coder, int band, const BlockList *list, const float *steps,
                           const int16_t *residual) {
    double few = NEGLIGIBLE_SHARE * coder->sent_count;
    if (coder->band.quantised.count > FADING_FACTOR * few)
        return false;
    set_thresholds(coder, list, steps, THRESHOLD_SCALE);
    int left = 0;
    for (ptrdiff_t row = BAND_START[band + 1]; row < PLANES && left <= few; row++)
        left += coder->io.context->kernels->find_above(coder->scratch.symbols, residual + row * list->padded,
                                                       coder->thresholds, list->padded);
    return left <= few;
}

/* Writes or reads the band's coefficients, and works out their amounts. */
static void code_quantised(FrameCoder *coder, int planes, int count, const float *steps) {
    CodedBand *band = &coder->band;
    memset(coder->scales + planes * count, 0, whole_groups(planes * count) - planes * count);
    if (coder->io.writer)
        write_coefficients(&coder->io, &coder->scratch, &band->quantised, coder->scales, planes * count);
    else
        read_coefficients(&coder->io, &coder->scratch, &band->quantised, coder->scales, planes * count);
    coder->sent_count += band->quantised.count;

    Coefficients quantised = band->quantised;
    int32_t *lanes = band->lanes, *amounts = band->amounts;
    for (int plane = 0, i = 0; plane < planes; plane++) {
        band->plane_start[plane] = i;
        for (int first = plane * count; i < quantised.count && quantised.positions[i] < first + count; i++) {
            lanes[i] = quantised.positions[i] - first;
            amounts[i] = saturate(quantised.values[i] * (int64_t)steps[lanes[i]], MAX_AMOUNT);
        }
    }
    band->plane_start[planes] = quantised.count;
}

void code_pyramid_band(FrameCoder *coder, int planes, int count, const float *steps, const int32_t *values) {
    if (values) {
        Quantiser quantiser = quantiser_for(coder);
        Coefficients out = {0, coder->band.quantised.positions, coder->band.quantised.values};
        for (int position = 0; position < planes * count;)
            for (int lane = 0; lane < count; lane++, position++)
                quantise(&quantiser, &out, position, values[position], (int32_t)steps[lane],
                         coder->scales[position]);
        coder->band.quantised = out;
    }
    code_quantised(coder, planes, count, steps);
}

void code_latent_band(FrameCoder *coder, int band, const BlockList *list, const float *steps,
                      const int16_t *residual) {
    if (residual)
        quantise_latent_band(coder, band, list, steps, residual);
    code_quantised(coder, band_planes(band), list->count, steps);
    if (residual && band >= DC_BANDS)
        coder->little_is_left = little_is_left(coder, band, list, steps, residual);

    const CodedBand *coded = &coder->band;
    Update *updates = append_updates(coder, coded->quantised.count);
    for (int row = 0; row < band_planes(band); row++) {
        int plane = PLANE_IN_ORDER[BAND_START[band] + row];
        for (int i = coded->plane_start[row], end = coded->plane_start[row + 1]; i < end; i++)
            updates[i] = (Update){list->blocks[coded->lanes[i]] * BLOCK_STRIDE + plane, coded->amounts[i]};
    }
}

bool end_channel(FrameCoder *coder) {
    coder->delta->update_ends[++coder->channels] = coder->update_count;
    if (coder->io.writer) {
        coder->marks[coder->channels - 1] = coder->io.writer->interval;
        /* An encoder that has no room for every channel sends all that it has, empty or not. */
        bool is_limited = coder->max_channels < CHANNELS;
        bool ends_pyramid = coder->delta->is_intra && coder->channels <= DC_BANDS;
        if (is_limited || ends_pyramid || coder->sent_count > coder->sent_in_useful_channels) {
            coder->useful_channels = coder->channels;
            coder->sent_in_useful_channels = coder->sent_count;
        }
        if (coder->little_is_left && !is_limited)
            return false;
    }
    return coder->channels < coder->max_channels;
}

EncodedFrame finish_frame(FrameCoder *coder) {
    EncodedFrame frame = {.channels = coder->useful_channels, .delta = coder->delta};
    range_writer_finish(coder->io.writer, coder->marks, frame.channels, frame.channel_ends);
    int body_bytes = frame.channel_ends[frame.channels - 1];
    for (int i = 0; i < frame.channels; i++)
        frame.channel_ends[i] += HEADER_BYTES;

    /* Claiming every channel tells the decoder that detail is missing. */
    coder->delta->claimed_channels = coder->max_channels < CHANNELS ? CHANNELS : frame.channels;
    frame.bytes = NEW(coder->io.context->job, uint8_t, HEADER_BYTES + body_bytes);
    frame.bytes[0] = (uint8_t)coder->delta->claimed_channels;
    frame.bytes[1] = (uint8_t)coder->q_index;
    memcpy(frame.bytes + HEADER_BYTES, coder->io.writer->bytes, body_bytes);
    frame.delta_bytes = delta_bytes(coder->delta->update_ends[frame.channels]);
    return frame;
}
