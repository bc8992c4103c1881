/* Every constant here is tuned. Energies are sums of squared coefficients. */
#include "temporal_filter.h"

enum {
    MAX_AVERAGE_FRAMES = 24,
    /* Noise is measured on about this many blocks, and never on twice as many. */
    SAMPLE_BLOCKS = 400,
    /* Among thousands of blocks a few exceed the noise by chance, but seldom side by side. So a change needs
     * this many blocks in its neighbourhood, or must be this many times stronger. */
    MIN_CLUSTER_BLOCKS = 3,
    LONE_FACTOR = 3,
    /* Noise varies with brightness, so each block learns its own, up to this many times a calm block's. */
    MAX_NOISE_SPREAD = 5,
    NOISE_MEMORY_FRAMES = 8,
};

static const float VIEW_PLANES[VIEWS] = {PLANES, 8};
/* How far noise reaches beyond its usual energy. A view of few planes scatters more. */
static const float NOISE_REACH[VIEWS] = {2.5f, 10};
/* The noise of a very poor sensor, in each plane: 7 levels of 4 units each. */
static const float MAX_NOISE_VARIANCE = 28 * 28;
/* Noise is spread over the planes. What is this many times stronger in the coarse ones is motion. */
static const float MAX_SPECTRAL_TILT = 3.5f;
/* In a scene that is this static, each block may have its own noise. */
static const float QUIET_SHARE = 0.9f;
/* With fewer static blocks than this the camera itself is moving, and plain areas only seem static. */
static const float FIXED_CAMERA_SHARE = 0.6f;
/* A change of less than this, in squared steps, is not worth leaving the average for. */
static const float SLIGHT_CHANGE = 0.06f;
/* Refinement stops at this share of the noise, however long the average has run. */
static const float LASTING_NOISE_SHARE = 0.2f;

/* The sampled blocks of the last two frames. */
struct NoiseHistory {
    int32_t frames;
    int16_t samples[2][2 * SAMPLE_BLOCKS * BLOCK_STRIDE];
};

size_t temporal_filter_bytes(Grid blocks) {
    return 2 * latent_bytes(blocks) + sizeof(struct NoiseHistory) +
           (2 * VIEWS * sizeof(float) + 2) * blocks.count;
}

TemporalFilter temporal_filter_in(void *buffer, Grid blocks) {
    TemporalFilter filter = {.average = buffer};
    filter.fractions = filter.average + block_offset(blocks.count);
    filter.history = (void *)(filter.fractions + block_offset(blocks.count));
    filter.noise_floors = (float *)(filter.history + 1);
    filter.usual_noise = filter.noise_floors + VIEWS * blocks.count;
    filter.is_static = (uint8_t *)(filter.usual_noise + VIEWS * blocks.count);
    filter.ages = filter.is_static + blocks.count;
    return filter;
}

/* An odd stride does not fall into step with the rows of a picture. Returns the count of blocks. */
static int sample_blocks(int16_t *samples, Grid grid, const int16_t *latent) {
    int count = 0;
    for (int block = 0; block < grid.count; block += 1 + 2 * (grid.count / (2 * SAMPLE_BLOCKS)))
        memcpy(samples + block_offset(count++), latent + block_offset(block), BLOCK_STRIDE * sizeof *latent);
    return count;
}

void temporal_filter_reset(const Context *context, const TemporalFilter *filter, const int16_t *first) {
    memset(filter->average, 0, temporal_filter_bytes(context->blocks));
    memcpy(filter->average, first, latent_bytes(context->blocks));
    sample_blocks(filter->history->samples[1], context->blocks, first);
    filter->history->frames = 1;
}

/* The noise energy of a calm block, in each view: what the calmest quarter of the blocks stay within. */
static void estimate_noise(const Context *context, struct NoiseHistory *history, const int16_t *latent,
                           float noise[VIEWS]) {
    int16_t *restrict newest = NEW(context->job, int16_t, 2 * SAMPLE_BLOCKS * BLOCK_STRIDE);
    int16_t *restrict oldest = history->samples[0], *restrict middle = history->samples[1];
    int count = sample_blocks(newest, context->blocks, latent);
    /* Steady motion cancels in a second difference, in which noise has six times its energy. */
    int16_t *restrict outer = NEW(context->job, int16_t, block_offset(count));
    int16_t *restrict doubled = NEW(context->job, int16_t, block_offset(count));
    for (int i = 0; i < count * BLOCK_STRIDE; i++) {
        outer[i] = (int16_t)(oldest[i] + newest[i]);
        doubled[i] = (int16_t)(2 * middle[i]);
        oldest[i] = middle[i];
        middle[i] = newest[i];
    }
    int32_t all[2 * SAMPLE_BLOCKS], coarse[2 * SAMPLE_BLOCKS];
    context->kernels->difference_energy(all, coarse, outer, doubled, count);

    /* Black bars and burnt-out skies have no noise at all, and say nothing of the rest. */
    int noisy = 0;
    for (int i = 0; i < count; i++) {
        all[noisy] = all[i], coarse[noisy] = coarse[i];
        noisy += all[i] > 0;
    }
    noise[ALL_PLANES] = noise[COARSE_PLANES] = 0;
    history->frames = imin(history->frames + 1, 3);
    if (history->frames < 3 || 4 * noisy <= count)
        return;
    noise[ALL_PLANES] = (float)select_rank(all, noisy, noisy / 4) / 6;
    noise[COARSE_PLANES] = (float)select_rank(coarse, noisy, noisy / 4) / 6;
    float fine_variance =
        (noise[ALL_PLANES] - noise[COARSE_PLANES]) / (VIEW_PLANES[ALL_PLANES] - VIEW_PLANES[COARSE_PLANES]);
    for (int view = 0; view < VIEWS; view++)
        noise[view] = minf(noise[view],
                           VIEW_PLANES[view] * minf(MAX_SPECTRAL_TILT * fine_variance, MAX_NOISE_VARIANCE));
}

typedef struct {
    const Context *context;
    const TemporalFilter *filter;
    const int16_t *latent;
    int32_t *energies;
    const int16_t *weights;
} BlockTask;

static void measure_blocks(const void *argument, Slice slice) {
    const BlockTask *task = argument;
    int32_t *all = task->energies + slice.begin;
    ptrdiff_t first = block_offset(slice.begin);
    task->context->kernels->difference_energy(all, all + task->context->blocks.count, task->latent + first,
                                              task->filter->average + first, slice.end - slice.begin);
}

static void average_blocks(const void *argument, Slice slice) {
    const BlockTask *task = argument;
    ptrdiff_t first = block_offset(slice.begin);
    task->context->kernels->update_average(task->filter->average + first, task->filter->fractions + first,
                                           task->latent + first, task->weights + slice.begin,
                                           slice.end - slice.begin);
}

const int32_t *energies_from_average(const Context *context, const TemporalFilter *filter,
                                     const int16_t *latent) {
    BlockTask task = {context, filter, latent, NEW(context->job, int32_t, VIEWS * context->blocks.count),
                      NULL};
    job_parallel(context->job, context->blocks.count, measure_blocks, &task);
    return task.energies;
}

/* Fills `is_static` by the thresholds in `noise_floors`, and returns the count of static blocks. */
static int classify_blocks(const Context *context, const TemporalFilter *filter, const float *change,
                           float step) {
    int count = context->blocks.count, static_count = 0;
    const float *noise = filter->noise_floors, slight = SLIGHT_CHANGE * step * step;
    int32_t *restrict likely = NEW(context->job, int32_t, count), *restrict cluster =
                                                                      NEW(context->job, int32_t, count);
    for (int i = 0; i < count; i++)
        likely[i] =
            (int)(change[i] > maxf(noise[i], slight)) | (change[count + i] > maxf(noise[count + i], slight));
    box_sum(cluster, context->blocks, likely, NEW(context->job, int32_t, context->blocks.columns + 2));
    uint8_t *restrict is_static = filter->is_static;
    for (int i = 0; i < count; i++) {
        int certain = (int)(change[i] > maxf(LONE_FACTOR * noise[i], slight)) |
                      (change[count + i] > maxf(LONE_FACTOR * noise[count + i], slight));
        int unchanged = !(certain | (likely[i] & (cluster[i] >= MIN_CLUSTER_BLOCKS)));
        is_static[i] = (uint8_t)unchanged;
        static_count += unchanged;
    }
    return static_count;
}

static void set_noise_floors(const TemporalFilter *filter, int count, const float calm[VIEWS], float spread) {
    for (int view = 0; view < VIEWS; view++) {
        float *restrict floors = filter->noise_floors + view * count, least = calm[view];
        const float *usual = filter->usual_noise + view * count;
        for (int i = 0; i < count; i++)
            floors[i] = NOISE_REACH[view] * minf(maxf(usual[i], least), spread * least);
    }
}

int temporal_filter_update(const Context *context, const TemporalFilter *filter, const int16_t *latent,
                           float step, bool camera_moves) {
    int count = context->blocks.count;
    uint8_t *restrict ages = filter->ages;
    const int32_t *energies = energies_from_average(context, filter, latent);
    float *restrict change = NEW(context->job, float, VIEWS *count), calm[VIEWS];
    for (int i = 0; i < count; i++) {
        /* Against an average of n frames, noise has 1 + 1/n times its own energy. */
        float own_share = (float)(ages[i] + 1) / (float)(ages[i] + 2);
        change[i] = (float)energies[i] * own_share;
        change[count + i] = (float)energies[count + i] * own_share;
    }
    estimate_noise(context, filter->history, latent, calm);

    /* Allowing for noise hides faint motion, so the more that moves, the less is allowed: each block's own
     * noise, then a calm block's, then none. */
    const struct {
        float spread, min_static_share;
    } allowances[] = {{MAX_NOISE_SPREAD, QUIET_SHARE}, {1, FIXED_CAMERA_SHARE}, {0, 0}};
    int static_count = 0;
    for (int i = camera_moves ? COUNT_OF(allowances) - 1 : 0; i < COUNT_OF(allowances); i++) {
        set_noise_floors(filter, count, calm, allowances[i].spread);
        static_count = classify_blocks(context, filter, change, step);
        if ((float)static_count >= allowances[i].min_static_share * (float)count)
            break;
    }

    for (int view = 0; view < VIEWS; view++) {
        float *restrict usual = filter->usual_noise + view * count;
        for (int i = 0; i < count; i++)
            usual[i] += (minf(change[view * count + i], MAX_NOISE_SPREAD * calm[view]) - usual[i]) /
                        NOISE_MEMORY_FRAMES;
    }
    int16_t *restrict weights = NEW(context->job, int16_t, count);
    float *restrict floors = filter->noise_floors;
    const uint8_t *is_static = filter->is_static;
    for (int i = 0; i < count; i++) {
        int age = is_static[i] * imin(ages[i] + 1, MAX_AVERAGE_FRAMES - 1);
        float weight = 1 / (float)(age + 1), remaining = (float)is_static[i] * (LASTING_NOISE_SHARE + weight);
        ages[i] = (uint8_t)age;
        weights[i] = (int16_t)(weight * (1 << AVERAGE_WEIGHT_BITS) + 0.5f);
        floors[i] *= remaining;
        floors[count + i] *= remaining;
    }
    job_parallel(context->job, count, average_blocks, &(BlockTask){context, filter, latent, NULL, weights});
    return static_count;
}
