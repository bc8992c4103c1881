#include "inter.h"

#include "context_model.h"

enum {
    /* Each coefficient adds this to its context's count, and each frame keeps 31/32 of the counts. */
    COUNT_INCREMENT = 16,
    DECAY_SHIFT = 5,
    MAX_COUNTED_MAGNITUDE = 64,
    /* A context keeps to its own scale until it has seen about this many coefficients that are not zero. */
    PRIOR_STRENGTH = 4,
    MIN_PRIOR_COUNT = 6,
    MAX_PRIOR_COUNT = 200,
};

/* The residual of the blocks that are not skipped. Arrays have one lane for each of those blocks. */
typedef struct {
    FrameCoder *coder;
    const Context *context;
    const State *state;
    BlockList list;
    /* One row for each band. */
    float *steps;
    /* One row for each plane. Only the encoder has the residual. */
    const int16_t *predicted, *residual;
    /* Where the contexts of each block's mode start. */
    uint8_t *mode_contexts;
    uint8_t *contexts;
    int16_t *whole_steps;
} ResidualCoder;

/* For each context, the scale index that fits what has been seen there. */
static void adapted_scales(uint8_t *scales, const Model *model, const BandStats *stats) {
    for (int scale = 0; scale < SCALES; scale++) {
        int64_t prior_mean = model->scale_means[scale] ? model->scale_means[scale] : 1;
        int64_t prior_count = COUNT_INCREMENT * iclamp((int)(PRIOR_STRENGTH * MEAN_SCALE / prior_mean),
                                                       MIN_PRIOR_COUNT, MAX_PRIOR_COUNT);
        int unseen = scale_for_mean(model, prior_mean);
        for (int context = scale; context < COEFFICIENT_CONTEXTS; context += SCALES) {
            int64_t count = stats->counts[context], sum = stats->sums[context];
            int64_t total = MEAN_SCALE * sum + prior_mean * prior_count;
            scales[context] =
                (uint8_t)(count || sum ? scale_for_mean(model, total / (count + prior_count)) : unseen);
        }
    }
}

/* Replaces each context by its scale index, and counts the contexts. */
static void apply_contexts(uint8_t *restrict scales, int32_t counts[COEFFICIENT_CONTEXTS],
                           const uint8_t *contexts, int total, const uint8_t *scale_of_context) {
    /* Neighbours tend to share a context. With four counters for each, an increment need not wait for the
     * last. */
    enum { COPIES = 4 };
    int32_t copies[COPIES][COEFFICIENT_CONTEXTS] = {{0}};
    int i = 0;
    for (; i + COPIES <= total; i += COPIES) {
        for (int copy = 0; copy < COPIES; copy++) {
            scales[i + copy] = scale_of_context[contexts[i + copy]];
            copies[copy][contexts[i + copy]]++;
        }
    }
    for (; i < total; i++) {
        scales[i] = scale_of_context[contexts[i]];
        copies[0][contexts[i]]++;
    }
    for (int context = 0; context < COEFFICIENT_CONTEXTS; context++)
        counts[context] = copies[0][context] + copies[1][context] + copies[2][context] + copies[3][context];
}

static void update_stats(BandStats *stats, const int32_t *counts, const uint8_t *contexts,
                         const Coefficients *coded) {
    const int kept = (1 << DECAY_SHIFT) - 1;
    for (int context = 0; context < COEFFICIENT_CONTEXTS; context++) {
        stats->counts[context] =
            (stats->counts[context] * kept >> DECAY_SHIFT) + COUNT_INCREMENT * counts[context];
        stats->sums[context] = stats->sums[context] * kept >> DECAY_SHIFT;
    }
    for (int i = 0; i < coded->count; i++)
        stats->sums[contexts[coded->positions[i]]] +=
            COUNT_INCREMENT * imin(abs(coded->values[i]), MAX_COUNTED_MAGNITUDE);
}

static const float *steps_of(const ResidualCoder *self, int band) {
    return self->steps + band * self->list.padded;
}

/* Adds each block's mode and the size of each prediction to the context model's scale indices. */
static void complete_contexts(const ResidualCoder *self, int band) {
    int count = self->list.count;
    const uint8_t *modes = self->mode_contexts;
    int16_t *steps = self->whole_steps;
    for (int lane = 0; lane < count; lane++)
        steps[lane] = (int16_t)steps_of(self, band)[lane];
    for (int plane = 0; plane < band_planes(band); plane++) {
        uint8_t *restrict contexts = self->contexts + plane * count;
        const int16_t *predicted =
            self->predicted + (ptrdiff_t)(BAND_START[band] + plane) * self->list.padded;
        uint8_t stride = band < DC_BANDS ? 0 : SCALES;
        for (int lane = 0; lane < count; lane++) {
            int16_t negated = (int16_t)-predicted[lane],
                    size = predicted[lane] > negated ? predicted[lane] : negated;
            uint8_t medium = size > (int16_t)(steps[lane] >> 2) ? stride : 0;
            uint8_t large = (int16_t)(size >> 1) > steps[lane] ? stride : 0;
            contexts[lane] = (uint8_t)(contexts[lane] + modes[lane] + medium + large);
        }
    }
}

/* What is left after prediction depends on the scene, so no fixed table suits it. The context model's scale
 * index, in `self->contexts`, only selects a context, and the statistics of that context give the scale. */
static void code_band(const ResidualCoder *self, int band) {
    FrameCoder *coder = self->coder;
    uint8_t scale_of_context[COEFFICIENT_CONTEXTS];
    int32_t counts[COEFFICIENT_CONTEXTS];
    complete_contexts(self, band);
    adapted_scales(scale_of_context, self->context->model, &coder->delta->stats[band]);
    apply_contexts(coder->scales, counts, self->contexts, band_planes(band) * self->list.count,
                   scale_of_context);
    code_latent_band(coder, band, &self->list, steps_of(self, band), self->residual);
    update_stats(&coder->delta->stats[band], counts, self->contexts, &coder->band.quantised);
}

/* Returns how much each DC plane changed, over the whole grid. */
static int32_t *code_dc_bands(const ResidualCoder *self, const Activity *activity) {
    int count = self->context->blocks.count;
    const int32_t *blocks = self->list.blocks;
    int32_t *changes = NEW_ZEROED(self->context->job, int32_t, DC_PLANES * count);
    for (int band = 0; band < DC_BANDS; band++) {
        for (int lane = 0; lane < self->list.count; lane++) {
            /* Luma changes most where it has a gradient, and chroma where luma has changed. */
            int block = blocks[lane];
            int32_t hint =
                band == 0 ? activity->dc[block] + activity->dc[count + block] : 4 * abs(changes[block]);
            float step = steps_of(self, band)[lane];
            self->contexts[lane] = (uint8_t)scale_index(64 * (2 * step + (float)hint), step);
        }
        if (band_planes(band) == 2)
            memcpy(self->contexts + self->list.count, self->contexts, self->list.count);
        code_band(self, band);
        const CodedBand *coded = &self->coder->band;
        for (int plane = 0; plane < band_planes(band); plane++)
            for (int i = coded->plane_start[plane]; i < coded->plane_start[plane + 1]; i++)
                changes[(BAND_START[band] + plane) * count + blocks[coded->lanes[i]]] = coded->amounts[i];
    }
    return changes;
}

/* A residual's features come from the changes of the DC planes. A MODE_INTER_DC block codes its detail from
 * nothing, so its features come from the DC planes themselves. */
static const int32_t *residual_dc_features(const ResidualCoder *self, const int32_t *changes) {
    const Context *context = self->context;
    int count = context->blocks.count;
    int32_t *features = dc_features(context->job, context->blocks, changes);
    if (!memchr(self->state->modes, MODE_INTER_DC, count))
        return features;
    /* A feature reaches two blocks each way. */
    const uint8_t *near = dilate(context->job, context->blocks, self->state->modes);
    int32_t *planes = dc_planes(context, self->state->latent, dilate(context->job, context->blocks, near));
    for (int i = 0; i < DC_PLANES * count; i++)
        planes[i] += changes[i];
    const int32_t *own = dc_features(context->job, context->blocks, planes);
    for (int block = 0; block < count; block++)
        for (int i = 0; self->state->modes[block] == MODE_INTER_DC && i < DC_FEATURES; i++)
            features[i * count + block] = own[i * count + block];
    return features;
}

static void code_ac_bands(const ResidualCoder *self, const int32_t *dc_changes) {
    const Band *bands = self->context->model->bands;
    ContextFeatures features =
        context_features(self->context, self->context->blocks, &self->list,
                         residual_dc_features(self, dc_changes), bands + DC_BANDS, AC_BANDS);
    for (int band = DC_BANDS;; band++) {
        predict_scales(&features, &bands[band], steps_of(self, band), self->contexts);
        code_band(self, band);
        if (!end_channel(self->coder))
            return;
        add_band_features(&features, &bands[band], &self->coder->band);
    }
}

/* Turns the moved latent into what each block's mode starts from. */
static void apply_modes(const Context *context, const SideInfo *info, const State *state,
                        const int16_t *in_place) {
    const uint8_t *moved = moved_blocks(context, info->vectors);
    const uint8_t *affected = dilate(context->job, context->blocks, moved);
    for (int block = 0; block < context->blocks.count; block++) {
        int16_t *values = state->latent + block_offset(block);
        BlockMode mode = info->modes[block];
        if (mode == MODE_INTER_DC) {
            memset(values + 1, 0, (LUMA_PLANES - 1) * sizeof *values);
            memset(values + LUMA_PLANES + 2, 0, (CHROMA_PLANES - 2) * sizeof *values);
        } else if (affected[block] && (mode == MODE_REFINE || (mode == MODE_SKIP && !moved[block]))) {
            memcpy(values, in_place + block_offset(block), BLOCK_STRIDE * sizeof *values);
        }
    }
}

void code_inter(FrameCoder *coder, const SideInfo *info, const State *state, const int16_t *in_place,
                const int16_t *target) {
    const Context *context = coder->io.context;
    Job *job = context->job;
    ResidualCoder self = {coder, context, state, .list = list_blocks(job, context->blocks, info->modes)};
    const BlockList *list = &self.list;
    memcpy(coder->delta->stats, state->stats->bands, sizeof coder->delta->stats);

    uint8_t *q_indices = NEW(job, uint8_t, list->padded);
    self.mode_contexts = NEW(job, uint8_t, list->padded);
    for (int lane = 0; lane < list->padded; lane++) {
        int block = list->blocks[lane], mode = info->modes[block];
        int q_index = imin(coder->q_index + (mode == MODE_REFINE ? info->refine_gain : 0), MAX_Q_INDEX);
        state->q_indices[block] = q_indices[lane] = (uint8_t)q_index;
        state->missing_channels[block] = 0;
        self.mode_contexts[lane] = (uint8_t)((mode - MODE_INTER) * PREDICTION_SIZES * SCALES);
    }
    if (!end_channel(coder) || !list->count) {
        apply_modes(context, info, state, in_place);
        return;
    }

    /* Steps come from the moved latent, so they are found before the modes change it. */
    Activity activity = measure_activity(context, state->latent, info->modes);
    self.steps = NEW(job, float, BANDS * list->padded);
    int16_t unused[BLOCK_STRIDE * GROUP];
    for (int lane = 0; lane < list->padded; lane += GROUP)
        inter_steps(&activity, unused, list->blocks + lane, q_indices + lane, self.steps + lane,
                    list->padded);
    apply_modes(context, info, state, in_place);

    frame_coder_reserve(coder, list->count);
    self.predicted = gather_blocks(context, list, state->latent, NULL);
    self.residual = target ? gather_blocks(context, list, target, state->latent) : NULL;
    self.contexts = NEW(job, uint8_t, MAX_BAND_PLANES * list->count);
    self.whole_steps = NEW(job, int16_t, list->count);
    const int32_t *dc_changes = code_dc_bands(&self, &activity);
    if (end_channel(coder))
        code_ac_bands(&self, dc_changes);
}
