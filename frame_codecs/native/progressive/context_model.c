#include "context_model.h"

/* The sum over a 3×3 neighbourhood is divided by 8. */
enum { NEIGHBOURHOOD_SHIFT = 3, TELLING_BANDS = AC_BANDS - 1 };

int32_t *dc_features(Job *job, Grid grid, const int32_t *planes) {
    int count = grid.count;
    int32_t *features = NEW(job, int32_t, DC_FEATURES * count),
            *scratch = NEW(job, int32_t, grid.columns + 2);
    int32_t *restrict across = features, *restrict down = across + count, *restrict laplacian = down + count;
    int32_t *restrict around = laplacian + count, *restrict chroma = around + count;

    memset(chroma, 0, count * sizeof *chroma);
    for (int plane = DC_PLANES - 1; plane > 0; plane--) {
        gradients(across, down, grid, planes + plane * count);
        for (int i = 0; i < count; i++)
            chroma[i] += abs(across[i]) + abs(down[i]);
    }
    gradients(across, down, grid, planes);
    box_sum(laplacian, grid, planes, scratch);
    int32_t *restrict total = NEW(job, int32_t, count);
    for (int i = 0; i < count; i++) {
        across[i] = abs(across[i]);
        down[i] = abs(down[i]);
        laplacian[i] = (int32_t)((uint32_t)abs(9 * planes[i] - laplacian[i]) / 9);
        total[i] = across[i] + down[i] + laplacian[i];
    }
    box_sum(around, grid, total, scratch);
    for (int i = 0; i < count; i++)
        around[i] >>= NEIGHBOURHOOD_SHIFT;
    return features;
}

/* Copies a map's values at a group of blocks into a row of features. */
static void pick(float *restrict row, const int32_t *map, const int32_t *blocks, int shift) {
    /* A group is often a run of consecutive blocks, which is copied with vector instructions. */
    if (blocks[GROUP - 1] - blocks[0] == GROUP - 1 && blocks[GROUP - 2] != blocks[GROUP - 1]) {
        map += blocks[0];
        for (int lane = 0; lane < GROUP; lane++)
            row[lane] = (float)(map[lane] >> shift);
    } else {
        for (int lane = 0; lane < GROUP; lane++)
            row[lane] = (float)(map[blocks[lane]] >> shift);
    }
}

static void pick_first_features(float *group, const int32_t *dc, int count, const int32_t *blocks) {
    for (int lane = 0; lane < GROUP; lane++)
        group[BIAS_FEATURE * GROUP + lane] = 1;
    for (int i = 0; i < DC_FEATURES; i++)
        pick(group + (DC_FEATURE + i) * GROUP, dc + i * count, blocks, 0);
}

/* The features of the group that starts at `lane`. */
static float *group_at(const ContextFeatures *features, int lane) {
    return features->features + (ptrdiff_t)lane * features->capacity;
}

ContextFeatures context_features(const Context *context, Grid grid, const BlockList *list, const int32_t *dc,
                                 const Band *bands, int band_count) {
    ContextFeatures features = {context, grid, list, .known = BAND_FEATURE, .capacity = BAND_FEATURE};
    for (int band = 0; band < band_count - 1; band++)
        features.capacity += bands[band].planes + 1;
    features.features = NEW(context->job, float, features.capacity * list->padded);
    features.band_sums = NEW(context->job, int32_t, grid.count);
    features.neighbourhood_sums = NEW(context->job, int32_t, grid.count);
    features.scratch = NEW(context->job, int32_t, grid.columns + 2);
    for (int lane = 0; lane < list->padded; lane += GROUP)
        pick_first_features(group_at(&features, lane), dc, grid.count, list->blocks + lane);
    return features;
}

static void group_steps(const Context *context, const Band *band, const float *group,
                        const uint8_t *q_indices, float *steps) {
    context->kernels->quantiser_steps(steps, group, context->model->terms + band->term_start[0],
                                      band->term_start[1] - band->term_start[0], &band->law, q_indices);
}

static void group_scales(const ContextFeatures *features, const Band *band, int lane, uint8_t *scales) {
    const Context *context = features->context;
    int count = features->list->count;
    bool is_whole = lane + GROUP <= count;
    for (int plane = 0; plane < band->planes; plane++) {
        const int *start = band->term_start + 1 + plane;
        uint8_t last_group[GROUP], *out = scales + plane * count + lane;
        context->kernels->scale_indices(is_whole ? out : last_group, group_at(features, lane),
                                        context->model->terms + start[0], start[1] - start[0]);
        if (!is_whole)
            memcpy(out, last_group, count - lane);
    }
}

void predict_steps_and_scales(const ContextFeatures *features, const Band *band, int q_index, float *steps,
                              uint8_t *scales) {
    uint8_t q_indices[GROUP];
    memset(q_indices, q_index, GROUP);
    for (int lane = 0; lane < features->list->count; lane += GROUP) {
        float *group = group_at(features, lane);
        group_steps(features->context, band, group, q_indices, group + STEP_FEATURE * GROUP);
        memcpy(steps + lane, group + STEP_FEATURE * GROUP, GROUP * sizeof *steps);
        group_scales(features, band, lane, scales);
    }
}

void predict_scales(const ContextFeatures *features, const Band *band, const float *steps, uint8_t *scales) {
    for (int lane = 0; lane < features->list->count; lane += GROUP) {
        memcpy(group_at(features, lane) + STEP_FEATURE * GROUP, steps + lane, GROUP * sizeof *steps);
        group_scales(features, band, lane, scales);
    }
}

void add_band_features(ContextFeatures *features, const Band *band, const CodedBand *coded) {
    if (features->known == features->capacity)
        return;
    const BlockList *list = features->list;
    int32_t *sums = memset(features->band_sums, 0, features->grid.count * sizeof *sums);
    for (int i = 0, count = coded->quantised.count; i < count; i++)
        sums[list->blocks[coded->lanes[i]]] += abs(coded->amounts[i]);
    box_sum(features->neighbourhood_sums, features->grid, sums, features->scratch);

    for (int lane = 0; lane < list->padded; lane += GROUP) {
        float *rows = group_at(features, lane) + features->known * GROUP;
        memset(rows, 0, band->planes * GROUP * sizeof *rows);
        pick(rows + band->planes * GROUP, features->neighbourhood_sums, list->blocks + lane,
             NEIGHBOURHOOD_SHIFT);
    }
    for (int plane = 0; plane < band->planes; plane++) {
        float *row = features->features + (features->known + plane) * GROUP;
        for (int i = coded->plane_start[plane]; i < coded->plane_start[plane + 1]; i++) {
            ptrdiff_t lane = coded->lanes[i] & (GROUP - 1), first = coded->lanes[i] - lane;
            row[first * features->capacity + lane] = (float)abs(coded->amounts[i]);
        }
    }
    features->known += band->planes + 1;
}

typedef struct {
    const Activity *activity;
    BlockList list;
    int32_t *band_sums;
} BandSumTask;

static void sum_bands(const void *argument, Slice slice) {
    const BandSumTask *task = argument;
    const Context *context = task->activity->context;
    for (int group = slice.begin; group < slice.end; group++) {
        const int32_t *blocks = task->list.blocks + group * GROUP;
        int16_t planes[BLOCK_STRIDE * GROUP];
        context->kernels->gather_group(planes, GROUP, task->activity->latent, NULL, blocks);
        for (int i = 0; i < TELLING_BANDS; i++) {
            float magnitudes[MAX_BAND_PLANES * GROUP];
            int32_t sums[GROUP], *map = task->band_sums + i * context->blocks.count;
            int band = DC_BANDS + i;
            context->kernels->magnitudes(magnitudes, sums, planes + BAND_START[band] * GROUP,
                                         band_planes(band));
            for (int lane = 0; lane < GROUP; lane++)
                map[blocks[lane]] = sums[lane];
        }
    }
}

Activity measure_activity(const Context *context, const int16_t *latent, const uint8_t *wanted) {
    Job *job = context->job;
    Grid grid = context->blocks;
    /* A band's sum reaches one block each way, and a DC feature two. */
    const uint8_t *near = wanted ? dilate(job, grid, wanted) : NULL;
    const int32_t *dc = dc_planes(context, latent, near ? dilate(job, grid, near) : NULL);
    Activity activity = {context, latent, dc_features(job, grid, dc),
                         NEW(job, int32_t, TELLING_BANDS * grid.count)};
    BandSumTask task = {&activity, list_blocks(job, grid, near),
                        NEW_ZEROED(job, int32_t, TELLING_BANDS * grid.count)};
    job_parallel(job, task.list.padded / GROUP, sum_bands, &task);
    int32_t *scratch = NEW(job, int32_t, grid.columns + 2);
    for (int i = 0; i < TELLING_BANDS; i++)
        box_sum(activity.neighbourhood_sums + i * grid.count, grid, task.band_sums + i * grid.count, scratch);
    return activity;
}

void inter_steps(const Activity *activity, int16_t planes[BLOCK_STRIDE * GROUP], const int32_t *blocks,
                 const uint8_t *q_indices, float *steps, ptrdiff_t stride) {
    const Context *context = activity->context;
    float group[FEATURES * GROUP], *row = group + BAND_FEATURE * GROUP;
    context->kernels->gather_group(planes, GROUP, activity->latent, NULL, blocks);
    pick_first_features(group, activity->dc, context->blocks.count, blocks);
    for (int i = 0; i < TELLING_BANDS; i++, row += GROUP) {
        int32_t sums[GROUP];
        int band = DC_BANDS + i;
        context->kernels->magnitudes(row, sums, planes + BAND_START[band] * GROUP, band_planes(band));
        row += band_planes(band) * GROUP;
        pick(row, activity->neighbourhood_sums + i * context->blocks.count, blocks, NEIGHBOURHOOD_SHIFT);
    }
    for (int band = 0; band < BANDS; band++)
        group_steps(context, &context->model->bands[band], group, q_indices, steps + band * stride);
}
