/* The kernels in plain C. They run on any processor, and define what the others must compute. */
#include "../arithmetic.h"
#include "kernels.h"

const uint8_t STEP_MANTISSAS[16] = {0, 11, 23, 36, 48, 62, 76, 91, 106, 122, 139, 156, 175, 194, 214, 234};

int quantiser_step(const StepLaw *law, int q_index, float activity) {
    int32_t bits = float_bits(minf(activity, MAX_FEATURE_SUM));
    int log_activity = (bits - FLOAT_BITS_OF_ONE) >> (FLOAT_FRACTION_BITS - LOG_BITS);
    int log_step = (law->start + law->per_q_index * q_index + law->per_activity * log_activity) >> LAW_BITS;
    log_step = iclamp(log_step, 0, STEP_INDICES - 1);
    return (((256 + STEP_MANTISSAS[log_step & 15]) << (log_step >> LOG_BITS)) + 128) >> 8;
}

int scale_index(float magnitude, float step) {
    int32_t log_ratio = float_bits(minf(magnitude, MAX_FEATURE_SUM)) - float_bits(step);
    return iclamp((log_ratio >> (FLOAT_FRACTION_BITS - 1)) - SCALE_INDEX_OFFSET, 0, SCALES - 1);
}

static void edge_filter(int16_t *samples, ptrdiff_t stride, int rows, int cells, const float *down,
                        const float *across) {
    for (; cells--; samples += 8) {
        float filtered[8][8] = {{0}};
        for (int y = 0; y < rows; y++)
            for (int j = 0; j < rows; j++)
                for (int x = 0; x < 8; x++)
                    filtered[y][x] += down[8 * y + j] * samples[j * stride + x];
        for (int y = 0; y < rows; y++) {
            for (int x = 0; x < 8; x++) {
                float sum = 0;
                for (int j = 0; j < 8; j++)
                    sum += filtered[y][j] * across[8 * j + x];
                samples[y * stride + x] = (int16_t)((int)sum - ((float)(int)sum > sum));
            }
        }
    }
}

static void forward_bank(int16_t *latent, const int16_t *samples, ptrdiff_t stride, int rows, int blocks,
                         const int16_t *weights, int shift, bool add) {
    int filters = rows == 8 ? LUMA_PLANES : BLOCK_STRIDE - LUMA_PLANES;
    for (; blocks--; samples += 8, latent += BLOCK_STRIDE) {
        int32_t sums[LUMA_PLANES] = {0};
        for (int i = 0; i < 8 * rows; i++)
            for (int f = 0; f < filters; f++)
                sums[f] += samples[i / 8 * stride + i % 8] * weights[(i / 2 * filters + f) * 2 + i % 2];
        for (int f = 0; f < filters; f++) {
            int32_t coefficient = saturate(sums[f] / (1 << shift), LATENT_LIMIT);
            latent[f] = (int16_t)saturate(coefficient + (add ? latent[f] : 0), LATENT_LIMIT);
        }
    }
}

static void inverse_bank(int32_t *samples, ptrdiff_t stride, int rows, int blocks, const int16_t *latent,
                         const int16_t *weights) {
    int filters = rows == 8 ? LUMA_PLANES : CHROMA_PLANES, count = 8 * rows;
    for (; blocks--; samples += 8, latent += BLOCK_STRIDE) {
        int32_t sums[64] = {0};
        for (int f = 0; f < filters; f++)
            for (int i = 0; i < count; i++)
                sums[i] += latent[f] * weights[(f / 2 * count + i) * 2 + f % 2];
        for (int i = 0; i < count; i++)
            samples[i / 8 * stride + i % 8] = sums[i];
    }
}

static void inverse_cell(double out[8][8], const int32_t *samples, ptrdiff_t stride, int rows,
                         const double *down, const double *across) {
    for (int y = 0; y < rows; y++) {
        double filtered[8] = {0};
        for (int j = 0; j < rows; j++)
            for (int x = 0; x < 8; x++)
                filtered[x] += down[8 * y + j] * samples[j * stride + x];
        for (int x = 0; x < 8; x++) {
            out[y][x] = 0;
            for (int j = 0; j < 8; j++)
                out[y][x] += filtered[j] * across[8 * j + x];
        }
    }
}

static void inverse_edge_filter(uint8_t *pixels, ptrdiff_t pixel_stride, const int32_t *samples,
                                ptrdiff_t stride, int rows, int cells, const double *down,
                                const double *across) {
    for (; cells--; samples += 8, pixels += 8) {
        double cell[8][8];
        inverse_cell(cell, samples, stride, rows, down, across);
        for (int y = 0; y < rows; y++)
            for (int x = 0; x < 8; x++)
                pixels[y * pixel_stride + x] = (uint8_t)iclamp((int)(cell[y][x] + 128.5), 0, 255);
    }
}

static void inverse_edge_filter_to_patches(float *patches, ptrdiff_t patch_stride, const int32_t *samples,
                                           ptrdiff_t stride, int rows, int cells, const double *down,
                                           const double *across) {
    for (int half = rows / 2; cells--; samples += 8, patches += 2 * PATCH_SAMPLES) {
        double cell[8][8];
        inverse_cell(cell, samples, stride, rows, down, across);
        for (int y = 0; y < rows; y++)
            for (int x = 0; x < 8; x++)
                patches[y / half * patch_stride + x / 4 * PATCH_SAMPLES + y % half * 4 + x % 4] =
                    (float)cell[y][x];
    }
}

/* Adds a source's weighted pixels to `sums`, in quarters of a level. */
static void add_source(int32_t *sums, int rows, const MotionSource *source, ptrdiff_t stride) {
    int32_t filtered[8 + TAPS - 1][8] = {{0}}, step = rows == 8 ? 1 : 2;
    for (int y = 0; y < rows + TAPS - 1; y++)
        for (int tap = 0; tap < TAPS; tap++)
            for (int x = 0; x < 8; x++)
                filtered[y][x] += source->taps_across[tap] * source->pixels[y * stride + x + tap * step];
    for (int i = 0; i < 8 * rows; i++) {
        int32_t shifted = 0;
        for (int tap = 0; tap < TAPS; tap++)
            shifted += source->taps_down[tap] * filtered[i / 8 + tap][i % 8];
        sums[i] += source->weights[i] * round_shift(shifted, 10);
    }
}

static void motion_change(int16_t *cell, ptrdiff_t cell_stride, int rows, const MotionSource *sources,
                          int count, const uint8_t *unshifted, const int32_t *total_weights,
                          ptrdiff_t stride) {
    int32_t sums[64] = {0};
    for (int i = 0; i < count; i++)
        add_source(sums, rows, &sources[i], stride);
    for (int i = 0; i < 8 * rows; i++) {
        int32_t change = sums[i] - total_weights[i] * 4 * unshifted[i / 8 * stride + i % 8];
        cell[i / 8 * cell_stride + i % 8] =
            (int16_t)saturate(round_shift(change, rows == 8 ? 10 : 8), MAX_CHANGE);
    }
}

static void half_pel(uint8_t *out, const uint8_t *source, ptrdiff_t step, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        int inner = source[i] + source[i + step], outer = source[i - step] + source[i + 2 * step];
        out[i] = (uint8_t)iclamp((19 * inner - 3 * outer + 16) >> 5, 0, 255);
    }
}

static int tile_sad(const uint8_t *tile, const uint8_t *a, const uint8_t *b, ptrdiff_t stride, int block_mask,
                    int limit) {
    int sum = 0;
    for (int block = 0; block < 4 && (block != 2 || sum < limit); block++) {
        if (!(block_mask >> block & 1))
            continue;
        for (int y = block / 2 * 8; y < block / 2 * 8 + 8; y++)
            for (int x = block % 2 * 8; x < block % 2 * 8 + 8; x++)
                sum += abs(tile[TILE_PX * y + x] - ((a[y * stride + x] + b[y * stride + x] + 1) >> 1));
    }
    return sum;
}

static void difference_energy(int32_t *all, int32_t *coarse, const int16_t *a, const int16_t *b, int blocks) {
    for (int i = 0; i < blocks; i++, a += BLOCK_STRIDE, b += BLOCK_STRIDE) {
        all[i] = coarse[i] = 0;
        for (int plane = 0; plane < BLOCK_STRIDE; plane++) {
            int32_t difference = saturate(a[plane] - b[plane], MAX_ENERGY_DIFFERENCE);
            all[i] += difference * difference;
            coarse[i] += ORDER_OF_PLANE[plane] < BAND_START[4] ? difference * difference : 0;
        }
    }
}

static void update_average(int16_t *average, int16_t *fractions, const int16_t *latent,
                           const int16_t *weights, int blocks) {
    const int32_t one = 1 << AVERAGE_FRACTION_BITS;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)blocks * BLOCK_STRIDE; i++) {
        int32_t distance = (latent[i] - average[i]) * one - fractions[i];
        int32_t weighted = distance * weights[i / BLOCK_STRIDE] + (1 << (AVERAGE_WEIGHT_BITS - 1));
        int32_t moved = fractions[i] + (weighted >> AVERAGE_WEIGHT_BITS);
        int32_t whole = (moved + one / 2) >> AVERAGE_FRACTION_BITS;
        average[i] = (int16_t)(average[i] + whole);
        fractions[i] = (int16_t)(moved - whole * one);
    }
}

static void gather_group(int16_t *planes, ptrdiff_t stride, const int16_t *latent, const int16_t *minus,
                         const int32_t *blocks) {
    for (int lane = 0; lane < GROUP; lane++) {
        for (int plane = 0; plane < BLOCK_STRIDE; plane++) {
            ptrdiff_t at = (ptrdiff_t)blocks[lane] * BLOCK_STRIDE + plane;
            planes[ORDER_OF_PLANE[plane] * stride + lane] = (int16_t)(latent[at] - (minus ? minus[at] : 0));
        }
    }
}

static void magnitudes(float *out, int32_t *sums, const int16_t *planes, int rows) {
    memset(sums, 0, GROUP * sizeof *sums);
    for (int row = 0; row < rows; row++, out += GROUP, planes += GROUP) {
        for (int lane = 0; lane < GROUP; lane++) {
            out[lane] = (float)abs(planes[lane]);
            sums[lane] += abs(planes[lane]);
        }
    }
}

static void weighted_sums(float sums[GROUP], const float *features, const FeatureTerm *terms,
                          int term_count) {
    memset(sums, 0, GROUP * sizeof *sums);
    for (int i = 0; i < term_count; i++)
        for (int lane = 0; lane < GROUP; lane++)
            sums[lane] += terms[i].weight * features[terms[i].offset + lane];
}

static void quantiser_steps(float *steps, const float *features, const FeatureTerm *terms, int term_count,
                            const StepLaw *law, const uint8_t *q_indices) {
    float activity[GROUP];
    weighted_sums(activity, features, terms, term_count);
    for (int lane = 0; lane < GROUP; lane++)
        steps[lane] = (float)quantiser_step(law, q_indices[lane], activity[lane]);
}

static void scale_indices(uint8_t *out, const float *features, const FeatureTerm *terms, int term_count) {
    float expected[GROUP];
    weighted_sums(expected, features, terms, term_count);
    for (int lane = 0; lane < GROUP; lane++)
        out[lane] = (uint8_t)scale_index(expected[lane], features[STEP_FEATURE * GROUP + lane]);
}

static void measure_residual(ResidualCosts *costs, const int16_t *target, const int16_t *predicted,
                             const float *inverse_steps) {
    memset(costs, 0, sizeof *costs);
    for (int band = 0; band < BANDS; band++) {
        float *coded = band < DC_BANDS ? costs->dc : costs->ac;
        for (int row = BAND_START[band]; row < BAND_START[band + 1]; row++) {
            for (int lane = 0; lane < GROUP; lane++) {
                int residual = target[row * GROUP + lane] - predicted[row * GROUP + lane];
                float steps = (float)abs(residual) * inverse_steps[band * GROUP + lane];
                float energy = steps * steps;
                costs->uncoded[lane] += energy;
                coded[lane] += minf(energy, COEFFICIENT_COST + COEFFICIENT_COST_PER_STEP * steps);
                costs->significant[lane] += energy > COEFFICIENT_COST ? 1.0f : 0.0f;
            }
        }
    }
}

static void softsign_block(float *out, const int16_t *block, float step) {
    for (int plane = 0; plane < BLOCK_STRIDE; plane++)
        out[plane] = block[plane] / ((float)abs(block[plane]) + step);
}

static void add_corrections(uint8_t *out, const float *patches, const float *corrections, const float *scales,
                            int blocks) {
    for (int i = 0; i < blocks * 2 * PATCH_SAMPLES; i++) {
        float level = patches[i] + corrections[i] * scales[i / (2 * PATCH_SAMPLES)] + 128.5f;
        out[i] = (uint8_t)maxf(minf(level, 255), 0);
    }
}

static int find_nonzero(int32_t *positions, const uint8_t *values, int count) {
    int found = 0;
    for (int i = 0; i < count; i++) {
        positions[found] = i;
        found += values[i] != 0;
    }
    return found;
}

static int find_above(int32_t *positions, const int16_t *values, const int16_t *thresholds, int count) {
    int found = 0;
    for (int i = 0; i < count; i++) {
        positions[found] = i;
        found += abs(values[i]) > thresholds[i];
    }
    return found;
}

const KernelTable PLAIN_KERNELS = {.name = "plain", EVERY_KERNEL(KERNEL_ENTRY)};
