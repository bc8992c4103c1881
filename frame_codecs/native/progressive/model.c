#include "model.h"

#include "../arithmetic.h"
#include "../range_coder.h"

enum {
    /* The fixed-point scales of the weights. */
    EDGE_ONE = 64,
    INVERSE_EDGE_ONE = 1 << 10,
    INVERSE_BANK_ONE = 1 << 14,
    /* The edge filter is exact in float while 255 × the square of this is below 2^24. */
    MAX_EDGE_ROW_SUM = 256,
    /* The lifting form has larger partial sums, and is exact up to this. */
    MAX_LIFTING_ROW_SUM = 200,
    /* The DC bands of an inter frame take the steps of the pyramid's last level, this many indices coarser.
     */
    DC_Q_OFFSET = 8,
};

typedef struct {
    Job *job;
    Model *model;
    const int32_t *next, *end;
    int term_count;
} Loader;

static void require(const Loader *loader, bool condition) {
    if (!condition)
        job_fail(loader->job, JOB_DAMAGED_INPUT);
}

static const int32_t *take(Loader *loader, int count, int32_t low, int32_t high) {
    const int32_t *numbers = loader->next;
    require(loader, loader->end - numbers >= count);
    for (int i = 0; i < count; i++)
        require(loader, low <= numbers[i] && numbers[i] <= high);
    loader->next += count;
    return numbers;
}

static int64_t largest_row_sum(const int32_t *matrix, int rows, int columns) {
    int64_t largest = 0;
    for (int row = 0; row < rows; row++) {
        int64_t sum = 0;
        for (int column = 0; column < columns; column++)
            sum += abs(matrix[row * columns + column]);
        largest = sum > largest ? sum : largest;
    }
    return largest;
}

static const int32_t *take_matrix(Loader *loader, int rows, int columns, int32_t limit, int64_t max_row_sum) {
    const int32_t *matrix = take(loader, rows * columns, -limit, limit);
    require(loader, largest_row_sum(matrix, rows, columns) <= max_row_sum);
    return matrix;
}

/* Lays an edge filter out for the kernels, with the identity as its form for the picture's border. */
static void spread_edge_filter(double down[2][64], double across[2][64], const int32_t *matrix, int side,
                               int one, double gain) {
    int interleaved = 8 / side;
    for (int border = 0; border < 2; border++) {
        for (int i = 0; i < side; i++) {
            for (int j = 0; j < side; j++) {
                double weight = border ? i == j : (double)matrix[i * side + j] / one;
                down[border][8 * i + j] = weight * gain;
                for (int plane = 0; plane < interleaved; plane++)
                    across[border][8 * (j * interleaved + plane) + i * interleaved + plane] = weight;
            }
        }
    }
}

static bool is_lifting(const int32_t *matrix, int side, int one) {
    for (int i = 0; i < side; i++) {
        for (int j = 0; j < side; j++) {
            int32_t weight = matrix[i * side + j];
            if (weight + matrix[i * side + side - 1 - j] != one * (i == j || i == side - 1 - j) ||
                weight != matrix[side * side - 1 - (i * side + j)])
                return false;
        }
    }
    return true;
}

static void load_transform(Loader *loader, Transform *transform, int side, int filters, int padded_filters) {
    int planes = 8 / side, samples = 8 * side;
    transform->bank_shift = *take(loader, 1, 0, 16);
    const int32_t *edges = take_matrix(loader, side, side, INT8_MAX, MAX_EDGE_ROW_SUM);
    const int32_t *bank = take(loader, filters * samples, INT8_MIN, INT8_MAX);
    const int32_t *inverse_edges = take_matrix(loader, side, side, INT16_MAX, INT16_MAX);
    const int32_t *inverse_bank = take_matrix(loader, samples, filters, INT16_MAX, INT32_MAX / LATENT_LIMIT);

    transform->is_lifting = is_lifting(edges, side, EDGE_ONE) &&
                            is_lifting(inverse_edges, side, INVERSE_EDGE_ONE) &&
                            largest_row_sum(edges, side, side) <= MAX_LIFTING_ROW_SUM;

    /* A gain of 4 gives the two fractional bits that coefficients have. */
    double down[2][64] = {{0}}, across[2][64] = {{0}};
    spread_edge_filter(down, across, edges, side, EDGE_ONE, 4);
    for (int i = 0; i < 2 * 64; i++) {
        transform->down[i / 64][i % 64] = (float)down[i / 64][i % 64];
        transform->across[i / 64][i % 64] = (float)across[i / 64][i % 64];
    }
    spread_edge_filter(transform->inverse_down, transform->inverse_across, inverse_edges, side,
                       INVERSE_EDGE_ONE, 1.0 / INVERSE_BANK_ONE);

    for (int i = 0; i < samples; i++) {
        /* The bundle has U's samples and then V's. The kernels have them interleaved. */
        int planar = i % planes * side * side + i / planes;
        for (int f = 0; f < filters; f++) {
            transform->bank[(i / 2 * padded_filters + f) * 2 + i % 2] = (int16_t)bank[f * samples + planar];
            transform->inverse_bank[(f / 2 * samples + i) * 2 + f % 2] =
                (int16_t)inverse_bank[planar * filters + f];
        }
    }
}

static void load_token_tables(Loader *loader) {
    Model *model = loader->model;
    for (int scale = 0; scale < SCALES; scale++) {
        const int32_t *numbers = take(loader, TOKENS, 0, CDF_TOTAL);
        int64_t weights[TOKENS], total = 0, weighted_magnitudes = 0;
        for (int token = 0; token < TOKENS; token++) {
            total += weights[token] = numbers[token];
            weighted_magnitudes += weights[token] * (token_base(token) + token_span(token) / 2);
        }
        require(loader, total > 0);
        cdf_from_weights(model->token_cdfs[scale], weights, TOKENS);
        int64_t mean = MEAN_SCALE * weighted_magnitudes / total,
                before = scale ? model->scale_means[scale - 1] : 0;
        model->scale_means[scale] = mean > before ? mean : before;
        if (scale)
            model->scale_borders[scale - 1] = (before + model->scale_means[scale]) / 2;
    }
}

static StepLaw load_law(Loader *loader) {
    int32_t start = *take(loader, 1, -(1 << 28), 1 << 28);
    const int32_t *slopes = take(loader, 2, -(1 << 18), 1 << 18);
    return (StepLaw){start, slopes[0], slopes[1]};
}

/* Most weights are zero, and are left out. */
static void load_sum(Loader *loader, int first_feature, int features) {
    const int32_t *weights = take(loader, features - first_feature, 0, INT32_MAX);
    for (int i = first_feature; i < features; i++, weights++)
        if (*weights)
            loader->model->terms[loader->term_count++] = (FeatureTerm){i * GROUP, (float)*weights};
}

/* Returns how many features the next band has. */
static int load_band(Loader *loader, Band *band, int planes, int features) {
    band->planes = planes;
    band->law = load_law(loader);
    for (int sum = 0; sum <= planes; sum++) {
        band->term_start[sum] = loader->term_count;
        load_sum(loader, sum ? STEP_FEATURE : BIAS_FEATURE, features);
    }
    band->term_start[planes + 1] = loader->term_count;
    return features + planes + 1;
}

/* An inter frame's DC band has no earlier band, so only the activity terms before BAND_FEATURE are kept. */
static Band dc_band(const Model *model, int index) {
    const Band *source = &model->pyramid[PYRAMID_LEVELS - 1][index];
    Band band = {band_planes(index), source->law, {source->term_start[0], source->term_start[0]}};
    band.law.start -= DC_Q_OFFSET * band.law.per_q_index;
    while (band.term_start[1] < source->term_start[1] &&
           model->terms[band.term_start[1]].offset < BAND_FEATURE * GROUP)
        band.term_start[1]++;
    return band;
}

void model_load(Job *job, Model *model, const int32_t *numbers, size_t count) {
    Loader loader = {job, model, numbers, numbers + count, 0};
    memset(model, 0, sizeof *model);
    load_transform(&loader, &model->transforms[LUMA], BLOCK_PX, LUMA_PLANES, LUMA_PLANES);
    load_transform(&loader, &model->transforms[CHROMA], BLOCK_PX / 2, CHROMA_PLANES,
                   BLOCK_STRIDE - LUMA_PLANES);
    load_token_tables(&loader);
    model->top_law = load_law(&loader);
    memcpy(model->slope_gains, take(&loader, PYRAMID_LEVELS, -4096, 4096), sizeof model->slope_gains);
    memcpy(model->zero_thresholds, take(&loader, SCALES, 0, 4096), sizeof model->zero_thresholds);
    model->threshold = *take(&loader, 1, -4096, 4096);
    for (int level = 0; level < PYRAMID_LEVELS; level++)
        for (int band = 0, features = BAND_FEATURE; band < PYRAMID_BANDS; band++)
            features = load_band(&loader, &model->pyramid[level][band], 3 * band_planes(band), features);
    for (int band = DC_BANDS, features = BAND_FEATURE; band < BANDS; band++)
        features = load_band(&loader, &model->bands[band], band_planes(band), features);
    for (int band = 0; band < DC_BANDS; band++)
        model->bands[band] = dc_band(model, band);
    require(&loader, loader.next == loader.end);
}

int scale_for_mean(const Model *model, int64_t mean) {
    int scale = 0;
    while (scale < SCALES - 1 && model->scale_borders[scale] < mean)
        scale++;
    return scale;
}
