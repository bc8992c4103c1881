/* The kernels that AVX2 and NEON share, written once with the compiler's vector extensions.
 *
 * avx2.c and neon.c include this file after defining LANES, the vector types, the operations that C has no
 * operator for, and the few kernels that are written for one instruction set alone. */

enum { ROW_VECTORS = 8 / LANES, GROUP_VECTORS = GROUP / LANES, DOUBLE_LANES = LANES / 2 };

#define DEFINE_ACCESS(vector, scalar)                                                                        \
    ALWAYS_INLINE vector load_##vector(const scalar *from) {                                                 \
        vector value;                                                                                        \
        memcpy(&value, from, sizeof value);                                                                  \
        return value;                                                                                        \
    }                                                                                                        \
    ALWAYS_INLINE void store_##vector(scalar *to, vector value) {                                            \
        memcpy(to, &value, sizeof value);                                                                    \
    }

DEFINE_ACCESS(i16v, int16_t)
DEFINE_ACCESS(i32v, int32_t)
DEFINE_ACCESS(f32v, float)
DEFINE_ACCESS(f64v, double)

ALWAYS_INLINE f32v to_float(i32v value) {
    return __builtin_convertvector(value, f32v);
}

ALWAYS_INLINE i32v clamp_i32(i32v value, int32_t low, int32_t high) {
    return min_i32(max_i32(value, (i32v){0} + low), (i32v){0} + high);
}

ALWAYS_INLINE i32v round_shift_i32(i32v value, int bits) {
    return (value + ((1 << (bits - 1)) - 1) + ((value >> bits) & 1)) >> bits;
}

/* The edge filters here use the lifting form (see `is_lifting` in model.h). Sample i and its mirror image
 * each keep their scaled value, and one gains what the other loses: a weighted sum of the differences between
 * mirrored samples. That takes a quarter of the matrix's multiplications. */
#define FILTER_DOWN(vector, multiply_add, cell, rows, down)                                                  \
    do {                                                                                                     \
        vector differences[4];                                                                               \
        UNROLL for (int j = 0; j < rows / 2; j++) {                                                          \
            differences[j] = cell[rows - 1 - j] - cell[j];                                                   \
        }                                                                                                    \
        UNROLL for (int y = 0; y < rows / 2; y++) {                                                          \
            vector gain = differences[0] * down[8 * y + rows - 1];                                           \
            UNROLL for (int j = 1; j < rows / 2; j++) {                                                      \
                gain = multiply_add(gain, differences[j], down[8 * y + rows - 1 - j]);                       \
            }                                                                                                \
            cell[y] = multiply_add(gain, cell[y], down[0] + down[rows - 1]);                                 \
            cell[rows - 1 - y] = multiply_add(-gain, cell[rows - 1 - y], down[0] + down[rows - 1]);          \
        }                                                                                                    \
    } while (0)

ALWAYS_INLINE void edge_filter_rows(int16_t *restrict samples, ptrdiff_t stride, int rows, int cells,
                                    const float *down, const float *across) {
    AcrossFilter filter = across_filter(across, rows == 8);
    for (; cells--; samples += 8) {
        f32v columns[ROW_VECTORS][8];
        UNROLL for (int v = 0; v < ROW_VECTORS; v++) {
            UNROLL for (int y = 0; y < rows; y++) {
                columns[v][y] = to_float(widen_i16(samples + y * stride + v * LANES));
            }
            FILTER_DOWN(f32v, multiply_add, columns[v], rows, down);
        }
        UNROLL for (int y = 0; y < rows; y++) {
            f32v row[ROW_VECTORS];
            UNROLL for (int v = 0; v < ROW_VECTORS; v++) {
                row[v] = columns[v][y];
            }
            filter_across(row, &filter, rows == 8);
            UNROLL for (int v = 0; v < ROW_VECTORS; v++) {
                narrow_i16(samples + y * stride + v * LANES, floor_to_i32(row[v]));
            }
        }
    }
}

static void edge_filter(int16_t *samples, ptrdiff_t stride, int rows, int cells, const float *down,
                        const float *across) {
    if (rows == 8)
        edge_filter_rows(samples, stride, 8, cells, down, across);
    else
        edge_filter_rows(samples, stride, 4, cells, down, across);
}

/* The filter banks work on this many blocks and vectors of outputs at once. The blocks share each load of the
 * weights, and the sums stay in registers. */
enum { BANK_BLOCKS = LANES == 8 ? 2 : 3, BANK_VECTORS = 4 };

/* Multiplies each block's rows of values by a matrix of `outputs` columns. It gives `count`
 * vectors of each result, starting at the column that `weights` points to. */
ALWAYS_INLINE void multiply_matrix(i32v results[BANK_BLOCKS][BANK_VECTORS], int blocks, int count,
                                   const int16_t *values, ptrdiff_t block_stride, int rows, int row_length,
                                   ptrdiff_t row_stride, const int16_t *weights, int outputs) {
    DotProduct sums[BANK_BLOCKS][BANK_VECTORS];
    UNROLL for (int i = 0; i < blocks * count; i++) {
        sums[i / count][i % count] = dot_zero();
    }
    NO_UNROLL for (int row = 0; row < rows; row++, values += row_stride) {
        UNROLL for (int i = 0; i < row_length; i += 2, weights += 2 * outputs) {
            i16v pairs[BANK_BLOCKS];
            UNROLL for (int b = 0; b < blocks; b++) {
                pairs[b] = broadcast_pair(values + b * block_stride + i);
            }
            UNROLL for (int v = 0; v < count; v++) {
                i16v column = load_i16v(weights + 2 * LANES * v);
                UNROLL for (int b = 0; b < blocks; b++) {
                    sums[b][v] = dot_add(sums[b][v], pairs[b], column);
                }
            }
        }
    }
    UNROLL for (int i = 0; i < blocks * count; i++) {
        results[i / count][i % count] = dot_pairs(sums[i / count][i % count]);
    }
}

ALWAYS_INLINE void forward_blocks(int16_t *latent, const int16_t *samples, ptrdiff_t stride, int rows,
                                  int blocks, const int16_t *weights, int shift, bool add) {
    int filters = rows == 8 ? LUMA_PLANES : BLOCK_STRIDE - LUMA_PLANES, count = rows == 8 ? BANK_VECTORS : 3;
    for (int first = 0; first < filters; first += count * LANES) {
        i32v sums[BANK_BLOCKS][BANK_VECTORS];
        multiply_matrix(sums, blocks, count, samples, 8, rows, 8, stride, weights + 2 * first, filters);
        UNROLL for (int i = 0; i < blocks * count; i++) {
            int16_t *out = latent + i / count * BLOCK_STRIDE + first + i % count * LANES;
            i32v sum = sums[i / count][i % count];
            i32v value =
                clamp_i32((sum + ((sum >> 31) & ((1 << shift) - 1))) >> shift, -LATENT_LIMIT, LATENT_LIMIT);
            narrow_i16(out, add ? clamp_i32(value + widen_i16(out), -LATENT_LIMIT, LATENT_LIMIT) : value);
        }
    }
}

ALWAYS_INLINE void forward_run(int16_t *latent, const int16_t *samples, ptrdiff_t stride, int rows,
                               int blocks, const int16_t *weights, int shift, bool add) {
    int b = 0;
    for (; b + BANK_BLOCKS <= blocks; b += BANK_BLOCKS)
        forward_blocks(latent + b * BLOCK_STRIDE, samples + 8 * b, stride, rows, BANK_BLOCKS, weights, shift,
                       add);
    for (; b < blocks; b++)
        forward_blocks(latent + b * BLOCK_STRIDE, samples + 8 * b, stride, rows, 1, weights, shift, add);
}

static void forward_bank(int16_t *latent, const int16_t *samples, ptrdiff_t stride, int rows, int blocks,
                         const int16_t *weights, int shift, bool add) {
    if (rows == 8)
        forward_run(latent, samples, stride, 8, blocks, weights, shift, add);
    else
        forward_run(latent, samples, stride, 4, blocks, weights, shift, add);
}

ALWAYS_INLINE void inverse_blocks(int32_t *samples, ptrdiff_t stride, int rows, int blocks,
                                  const int16_t *latent, const int16_t *weights) {
    int filters = rows == 8 ? LUMA_PLANES : CHROMA_PLANES, run = rows == 8 ? 8 : 4;
    for (int first = 0; first < 8 * rows; first += BANK_VECTORS * LANES) {
        i32v sums[BANK_BLOCKS][BANK_VECTORS];
        multiply_matrix(sums, blocks, BANK_VECTORS, latent, BLOCK_STRIDE, filters / run, run, run,
                        weights + 2 * first, 8 * rows);
        UNROLL for (int i = 0; i < blocks * BANK_VECTORS; i++) {
            int b = i / BANK_VECTORS, v = i % BANK_VECTORS;
            store_i32v(samples + (first / 8 + v / ROW_VECTORS) * stride + 8 * b + v % ROW_VECTORS * LANES,
                       sums[b][v]);
        }
    }
}

ALWAYS_INLINE void inverse_run(int32_t *samples, ptrdiff_t stride, int rows, int blocks,
                               const int16_t *latent, const int16_t *weights) {
    int b = 0;
    for (; b + BANK_BLOCKS <= blocks; b += BANK_BLOCKS)
        inverse_blocks(samples + 8 * b, stride, rows, BANK_BLOCKS, latent + b * BLOCK_STRIDE, weights);
    for (; b < blocks; b++)
        inverse_blocks(samples + 8 * b, stride, rows, 1, latent + b * BLOCK_STRIDE, weights);
}

static void inverse_bank(int32_t *samples, ptrdiff_t stride, int rows, int blocks, const int16_t *latent,
                         const int16_t *weights) {
    if (rows == 8)
        inverse_run(samples, stride, 8, blocks, latent, weights);
    else
        inverse_run(samples, stride, 4, blocks, latent, weights);
}

/* Filters a row of cells, and stores them as pixels or, if `pixels` is NULL, as patches. */
ALWAYS_INLINE void inverse_cells(uint8_t *restrict pixels, float *restrict patches, ptrdiff_t out_stride,
                                 const int32_t *samples, ptrdiff_t stride, int rows, int cells,
                                 const double *down, const double *across) {
    enum { VECTORS = 8 / DOUBLE_LANES };
    for (int cell = 0; cell < cells; cell++, samples += 8) {
        f64v columns[VECTORS][8];
        UNROLL for (int v = 0; v < VECTORS; v++) {
            UNROLL for (int y = 0; y < rows; y++) {
                columns[v][y] = widen_to_double(samples + y * stride + v * DOUBLE_LANES);
            }
            FILTER_DOWN(f64v, multiply_add_f64, columns[v], rows, down);
        }
        UNROLL for (int y = 0; y < rows; y++) {
            f64v row[VECTORS];
            UNROLL for (int v = 0; v < VECTORS; v++) {
                row[v] = columns[v][y];
            }
            filter_across_f64(row, across, rows == 8);
            if (pixels) {
                UNROLL for (int v = 0; v < VECTORS; v++) {
                    row[v] += 128.5;
                }
                store_row_as_pixels(pixels + y * out_stride + 8 * cell, row);
            } else {
                float *left =
                    patches + y / (rows / 2) * out_stride + y % (rows / 2) * 4 + 2 * PATCH_SAMPLES * cell;
                store_four_floats(left, row);
                store_four_floats(left + PATCH_SAMPLES, row + VECTORS / 2);
            }
        }
    }
}

__attribute__((nonnull)) static void inverse_edge_filter(uint8_t *pixels, ptrdiff_t pixel_stride,
                                                         const int32_t *samples, ptrdiff_t stride, int rows,
                                                         int cells, const double *down,
                                                         const double *across) {
    if (rows == 8)
        inverse_cells(pixels, NULL, pixel_stride, samples, stride, 8, cells, down, across);
    else
        inverse_cells(pixels, NULL, pixel_stride, samples, stride, 4, cells, down, across);
}

static void inverse_edge_filter_to_patches(float *patches, ptrdiff_t patch_stride, const int32_t *samples,
                                           ptrdiff_t stride, int rows, int cells, const double *down,
                                           const double *across) {
    if (rows == 8)
        inverse_cells(NULL, patches, patch_stride, samples, stride, 8, cells, down, across);
    else
        inverse_cells(NULL, patches, patch_stride, samples, stride, 4, cells, down, across);
}

ALWAYS_INLINE void motion_change_rows(int16_t *cell, ptrdiff_t cell_stride, int rows,
                                      const MotionSource *sources, int count, const uint8_t *unshifted,
                                      const int32_t *total_weights, ptrdiff_t stride) {
    i32v sums[8 * ROW_VECTORS], shifted[8 * ROW_VECTORS];
    UNROLL for (int v = 0; v < rows * ROW_VECTORS; v++) {
        i32v pixels = widen_u8(unshifted + v / ROW_VECTORS * stride + v % ROW_VECTORS * LANES);
        sums[v] = multiply_small(-4 * pixels, load_i32v(total_weights + v * LANES));
    }
    for (; count--; sources++) {
        interpolate_cell(shifted, sources->pixels, stride, rows, sources->taps_down, sources->taps_across);
        UNROLL for (int v = 0; v < rows * ROW_VECTORS; v++) {
            sums[v] +=
                multiply_small(round_shift_i32(shifted[v], 10), load_i32v(sources->weights + v * LANES));
        }
    }
    UNROLL for (int v = 0; v < rows * ROW_VECTORS; v++) {
        i32v change = clamp_i32(round_shift_i32(sums[v], rows == 8 ? 10 : 8), -MAX_CHANGE, MAX_CHANGE);
        narrow_i16(cell + v / ROW_VECTORS * cell_stride + v % ROW_VECTORS * LANES, change);
    }
}

static void motion_change(int16_t *cell, ptrdiff_t cell_stride, int rows, const MotionSource *sources,
                          int count, const uint8_t *unshifted, const int32_t *total_weights,
                          ptrdiff_t stride) {
    if (count == 0) {
        for (int y = 0; y < rows; y++)
            memset(cell + y * cell_stride, 0, 8 * sizeof *cell);
    } else if (rows == 8) {
        motion_change_rows(cell, cell_stride, 8, sources, count, unshifted, total_weights, stride);
    } else {
        motion_change_rows(cell, cell_stride, 4, sources, count, unshifted, total_weights, stride);
    }
}

static void half_pel(uint8_t *out, const uint8_t *source, ptrdiff_t step, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += 2 * LANES) {
        i16v inner = widen_pixels(source + i) + widen_pixels(source + i + step);
        i16v outer = widen_pixels(source + i - step) + widen_pixels(source + i + 2 * step);
        narrow_pixels(out + i, (19 * inner - 3 * outer + 16) >> 5);
    }
}

static void difference_energy(int32_t *all, int32_t *coarse, const int16_t *a, const int16_t *b, int blocks) {
    /* The last vector ends with the block, so it may overlap the one before. These masks select lanes. */
    static const int16_t FIRST_SIX[16] = {-1, -1, -1, -1, -1, -1}, FIRST_TWO[16] = {-1, -1};
    static const int16_t LAST_EIGHT[16] = {[8] = -1, -1, -1, -1, -1, -1, -1, -1};
    enum { WIDTH = 2 * LANES, LAST = BLOCK_STRIDE - WIDTH };
    for (int i = 0; i < blocks; i++, a += BLOCK_STRIDE, b += BLOCK_STRIDE) {
        DotProduct total = dot_zero(), low_bands = dot_zero();
        UNROLL for (int plane = 0; plane < BLOCK_STRIDE; plane += WIDTH) {
            int at = imin(plane, LAST);
            i16v distance = limited_distance(load_i16v(a + at), load_i16v(b + at), MAX_ENERGY_DIFFERENCE);
            total = dot_add(total, distance, at < plane ? distance & load_i16v(LAST_EIGHT) : distance);
            if (plane == 0 || plane == LUMA_PLANES)
                low_bands = dot_add(low_bands, distance, distance & load_i16v(plane ? FIRST_TWO : FIRST_SIX));
        }
        all[i] = sum_lanes(dot_pairs(total));
        coarse[i] = sum_lanes(dot_pairs(low_bands));
    }
}

static void update_average(int16_t *average, int16_t *fractions, const int16_t *latent,
                           const int16_t *weights, int blocks) {
    const int32_t one = 1 << AVERAGE_FRACTION_BITS;
    for (int i = 0; i < blocks;
         i++, average += BLOCK_STRIDE, fractions += BLOCK_STRIDE, latent += BLOCK_STRIDE) {
        int32_t weight = weights[i];
        if (weight == 1 << AVERAGE_WEIGHT_BITS) {
            memcpy(average, latent, BLOCK_STRIDE * sizeof *average);
            memset(fractions, 0, BLOCK_STRIDE * sizeof *fractions);
            continue;
        }
        UNROLL for (int plane = 0; plane < BLOCK_STRIDE; plane += LANES) {
            i32v before = widen_i16(average + plane), fraction = widen_i16(fractions + plane);
            i32v distance = (widen_i16(latent + plane) - before) * one - fraction;
            i32v moved =
                fraction + ((distance * weight + (1 << (AVERAGE_WEIGHT_BITS - 1))) >> AVERAGE_WEIGHT_BITS);
            i32v whole = (moved + one / 2) >> AVERAGE_FRACTION_BITS;
            narrow_i16(average + plane, before + whole);
            narrow_i16(fractions + plane, moved - whole * one);
        }
    }
}

static void gather_group(int16_t *planes, ptrdiff_t stride, const int16_t *latent, const int16_t *minus,
                         const int32_t *blocks) {
    for (int lane = 0; lane < GROUP; lane += 2 * LANES) {
        for (int plane = 0; plane < BLOCK_STRIDE; plane += 8) {
            i16v rows[8], zipped[8];
            UNROLL for (int i = 0; i < 8; i++) {
                rows[i] = load_block_halves(latent + plane, blocks + lane + i);
                if (minus)
                    rows[i] -= load_block_halves(minus + plane, blocks + lane + i);
            }
            /* Three perfect shuffles transpose 8×8 values. */
            UNROLL for (int round = 0; round < 3; round++) {
                UNROLL for (int i = 0; i < 4; i++) {
                    zipped[2 * i] = zip_low(rows[i], rows[i + 4]);
                    zipped[2 * i + 1] = zip_high(rows[i], rows[i + 4]);
                }
                UNROLL for (int i = 0; i < 8; i++) {
                    rows[i] = zipped[i];
                }
            }
            UNROLL for (int i = 0; i < 8; i++) {
                store_i16v(planes + ORDER_OF_PLANE[plane + i] * stride + lane, rows[i]);
            }
        }
    }
}

static void magnitudes(float *out, int32_t *sums, const int16_t *planes, int rows) {
    i32v totals[GROUP_VECTORS] = {{0}};
    for (; rows--; out += GROUP, planes += GROUP) {
        UNROLL for (int v = 0; v < GROUP_VECTORS; v++) {
            i32v magnitude = abs_i32(widen_i16(planes + v * LANES));
            store_f32v(out + v * LANES, to_float(magnitude));
            totals[v] += magnitude;
        }
    }
    UNROLL for (int v = 0; v < GROUP_VECTORS; v++) {
        store_i32v(sums + v * LANES, totals[v]);
    }
}

/* The bits of each weighted sum, as a float that is limited to MAX_FEATURE_SUM. No term is negative. */
ALWAYS_INLINE void weighted_sum_bits(i32v *bits, const float *features, const FeatureTerm *terms, int count) {
    f32v sums[GROUP_VECTORS] = {{0}};
    for (; count--; terms++) {
        const float *row = features + terms->offset;
        UNROLL for (int v = 0; v < GROUP_VECTORS; v++) {
            sums[v] = multiply_add(sums[v], load_f32v(row + v * LANES), terms->weight);
        }
    }
    UNROLL for (int v = 0; v < GROUP_VECTORS; v++) {
        bits[v] = (i32v)min_f32(sums[v], (f32v){0} + (float)MAX_FEATURE_SUM);
    }
}

static void quantiser_steps(float *steps, const float *features, const FeatureTerm *terms, int term_count,
                            const StepLaw *law, const uint8_t *q_indices) {
    i32v bits[GROUP_VECTORS];
    weighted_sum_bits(bits, features, terms, term_count);
    StepLaw constants = *law;
    UNROLL for (int v = 0; v < GROUP_VECTORS; v++) {
        i32v log_activity = (bits[v] - FLOAT_BITS_OF_ONE) >> (FLOAT_FRACTION_BITS - LOG_BITS);
        i32v log_step = constants.start + constants.per_q_index * widen_u8(q_indices + v * LANES) +
                        constants.per_activity * log_activity;
        log_step = clamp_i32(log_step >> LAW_BITS, 0, STEP_INDICES - 1);
        /* The upper bytes of each index are 0, and so is the first mantissa that they look up. */
        i32v mantissa = 256 + look_up_bytes(STEP_MANTISSAS, log_step & 15);
        store_f32v(steps + v * LANES, to_float(((mantissa << (log_step >> LOG_BITS)) + 128) >> 8));
    }
}

static void scale_indices(uint8_t *out, const float *features, const FeatureTerm *terms, int term_count) {
    i32v indices[GROUP_VECTORS];
    weighted_sum_bits(indices, features, terms, term_count);
    UNROLL for (int v = 0; v < GROUP_VECTORS; v++) {
        i32v log_ratio = indices[v] - (i32v)load_f32v(features + STEP_FEATURE * GROUP + v * LANES);
        indices[v] =
            min_i32((log_ratio >> (FLOAT_FRACTION_BITS - 1)) - SCALE_INDEX_OFFSET, (i32v){0} + (SCALES - 1));
    }
    UNROLL for (int v = 0; v < GROUP_VECTORS; v += 4) {
        narrow_four_to_u8(out + v * LANES, indices + v);
    }
}

static void measure_residual(ResidualCosts *costs, const int16_t *target, const int16_t *predicted,
                             const float *inverse_steps) {
    /* Two vectors at a time hide the latency of the sums. */
    for (int first = 0; first < GROUP; first += 2 * LANES) {
        f32v uncoded[2] = {{0}}, coded[2] = {{0}};
        i32v significant[2] = {{0}};
        for (int band = 0; band < BANDS; band++) {
            for (int row = BAND_START[band]; row < BAND_START[band + 1]; row++) {
                i32v magnitudes[2];
                widen_distance(magnitudes, load_i16v(target + row * GROUP + first),
                               load_i16v(predicted + row * GROUP + first));
                UNROLL for (int v = 0; v < 2; v++) {
                    f32v steps =
                        to_float(magnitudes[v]) * load_f32v(inverse_steps + band * GROUP + first + v * LANES);
                    f32v energy = steps * steps;
                    uncoded[v] += energy;
                    coded[v] += min_f32(energy, COEFFICIENT_COST + COEFFICIENT_COST_PER_STEP * steps);
                    significant[v] -= energy > COEFFICIENT_COST;
                }
            }
            for (int v = 0; band == DC_BANDS - 1 && v < 2; v++) {
                store_f32v(costs->dc + first + v * LANES, coded[v]);
                coded[v] = (f32v){0};
            }
        }
        UNROLL for (int v = 0; v < 2; v++) {
            store_f32v(costs->uncoded + first + v * LANES, uncoded[v]);
            store_f32v(costs->ac + first + v * LANES, coded[v]);
            store_f32v(costs->significant + first + v * LANES, to_float(significant[v]));
        }
    }
}

static void softsign_block(float *out, const int16_t *block, float step) {
    UNROLL for (int plane = 0; plane < BLOCK_STRIDE; plane += LANES) {
        i32v value = widen_i16(block + plane);
        store_f32v(out + plane, to_float(value) / (to_float(abs_i32(value)) + step));
    }
}

static void add_corrections(uint8_t *out, const float *patches, const float *corrections, const float *scales,
                            int blocks) {
    for (int block = 0; block < blocks; block++) {
        float scale = scales[block];
        UNROLL for (int i = 0; i < 2 * PATCH_SAMPLES; i += 2 * LANES) {
            i32v levels[2];
            UNROLL for (int v = 0; v < 2; v++, patches += LANES, corrections += LANES) {
                f32v level = load_f32v(patches) + load_f32v(corrections) * scale + 128.5f;
                levels[v] = __builtin_convertvector(min_f32(level, (f32v){0} + 255.0f), i32v);
            }
            narrow_pixels(out + 2 * PATCH_SAMPLES * block + i, join_to_i16(levels[0], levels[1]));
        }
    }
}

/* Appends the positions of a mask's set bits. It writes eight at a time, because a branch for each bit would
 * be mispredicted, so it may overwrite entries up to the end of the mask's group. */
ALWAYS_INLINE int append_positions(int32_t *positions, int found, int first, uint64_t mask) {
    int total = found + __builtin_popcountll(mask);
    for (; mask; found += 8) {
        UNROLL for (int i = 0; i < 8; i++, mask &= mask - 1) {
            positions[found + i] = first + trailing_zeros(mask);
        }
    }
    return total;
}

static int find_nonzero(int32_t *positions, const uint8_t *values, int count) {
    int found = 0;
    for (int i = 0; i < count; i += GROUP)
        found = append_positions(positions, found, i, nonzero_mask(values + i));
    return found;
}

static int find_above(int32_t *positions, const int16_t *values, const int16_t *thresholds, int count) {
    int found = 0;
    for (int i = 0; i < count; i += GROUP)
        found = append_positions(positions, found, i, above_mask(values + i, thresholds + i));
    return found;
}
