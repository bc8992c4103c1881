/* The kernels that AVX2 and NEON share, written once with the compiler's vector extensions.
 *
 * avx2.c and neon.c include this file after defining LANES, the vector types, the operations that C has no
 * operator for, and the few kernels that are written for one instruction set alone. */

#define UNROLL _Pragma("GCC unroll 16")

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

/* Hides a pointer's origin from the compiler. Loading lanes back from memory is faster than the shuffles that
 * it would otherwise put in their place. */
#define THROUGH_MEMORY(pointer) __asm__("" : "+r"(pointer) : : "memory")

ALWAYS_INLINE void edge_filter_rows(int16_t *samples, ptrdiff_t stride, int rows, int cells,
                                    const float *down, const float *across) {
    for (; cells--; samples += 8) {
        float buffer[8 * 8], *filtered = buffer;
        UNROLL for (int v = 0; v < ROW_VECTORS; v++) {
            f32v sums[8] = {{0}};
            UNROLL for (int j = 0; j < rows; j++) {
                f32v row = to_float(widen_i16(samples + j * stride + v * LANES));
                UNROLL for (int y = 0; y < rows; y++) sums[y] = multiply_add(sums[y], row, down[8 * y + j]);
            }
            UNROLL for (int y = 0; y < rows; y++) store_f32v(filtered + 8 * y + v * LANES, sums[y]);
        }
        THROUGH_MEMORY(filtered);
        UNROLL for (int v = 0; v < ROW_VECTORS; v++) {
            f32v sums[8] = {{0}};
            UNROLL for (int j = 0; j < 8; j++) {
                f32v weights = load_f32v(across + 8 * j + v * LANES);
                UNROLL for (int y = 0; y < rows; y++) sums[y] =
                    multiply_add(sums[y], weights, filtered[8 * y + j]);
            }
            UNROLL for (int y = 0; y < rows; y++)
                narrow_i16(samples + y * stride + v * LANES, floor_to_i32(sums[y]));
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

/* Multiplies `inputs` values, in rows of 8, by a matrix of `outputs` columns, and gives `count` vectors of
 * the result, starting at the column that `weights` points to. */
ALWAYS_INLINE void multiply_matrix(i32v *results, int count, const int16_t *values, ptrdiff_t stride,
                                   int inputs, const int16_t *weights, int outputs) {
    DotProduct sums[8];
    UNROLL for (int v = 0; v < count; v++) sums[v] = dot_zero();
    _Pragma("GCC unroll 1") for (int i = 0; i < inputs; i += 4) {
        UNROLL for (int j = 0; j < 4; j += 2) {
            i16v pair = broadcast_pair(values + i / 8 * stride + i % 8 + j);
            UNROLL for (int v = 0; v < count; v++) {
                i16v column = load_i16v(weights + (i + j) * outputs + 2 * LANES * v);
                sums[v] = dot_add(sums[v], pair, column);
            }
        }
    }
    UNROLL for (int v = 0; v < count; v++) results[v] = dot_pairs(sums[v]);
}

ALWAYS_INLINE void forward_block(int16_t *latent, const int16_t *samples, ptrdiff_t stride, int rows,
                                 int filters, const int16_t *weights, int shift, bool add) {
    int count = imin(filters / LANES, 8);
    for (int first = 0; first < filters; first += count * LANES) {
        i32v sums[8];
        multiply_matrix(sums, count, samples, stride, 8 * rows, weights + 2 * first, filters);
        UNROLL for (int v = 0; v < count; v++) {
            int16_t *out = latent + first + v * LANES;
            i32v towards_zero = (sums[v] + ((sums[v] >> 31) & ((1 << shift) - 1))) >> shift;
            i32v value = clamp_i32(towards_zero, -LATENT_LIMIT, LATENT_LIMIT);
            narrow_i16(out, add ? clamp_i32(value + widen_i16(out), -LATENT_LIMIT, LATENT_LIMIT) : value);
        }
    }
}

static void forward_bank(int16_t *latent, const int16_t *samples, ptrdiff_t stride, int rows, int blocks,
                         const int16_t *weights, int shift, bool add) {
    for (; blocks--; samples += 8, latent += BLOCK_STRIDE) {
        if (rows == 8)
            forward_block(latent, samples, stride, 8, LUMA_PLANES, weights, shift, add);
        else
            forward_block(latent, samples, stride, 4, BLOCK_STRIDE - LUMA_PLANES, weights, shift, add);
    }
}

ALWAYS_INLINE void inverse_block(int32_t *samples, ptrdiff_t stride, int rows, int filters,
                                 const int16_t *latent, const int16_t *weights) {
    int count = imin(8 * rows / LANES, 8);
    for (int first = 0; first < 8 * rows; first += count * LANES) {
        i32v sums[8];
        multiply_matrix(sums, count, latent, 8, filters, weights + 2 * first, 8 * rows);
        UNROLL for (int v = 0; v < count; v++)
            store_i32v(samples + (first / 8 + v / ROW_VECTORS) * stride + v % ROW_VECTORS * LANES, sums[v]);
    }
}

static void inverse_bank(int32_t *samples, ptrdiff_t stride, int rows, int blocks, const int16_t *latent,
                         const int16_t *weights) {
    for (; blocks--; samples += 8, latent += BLOCK_STRIDE) {
        if (rows == 8)
            inverse_block(samples, stride, 8, LUMA_PLANES, latent, weights);
        else
            inverse_block(samples, stride, 4, CHROMA_PLANES, latent, weights);
    }
}

/* Filters one cell, and stores it as pixels or, if `pixels` is NULL, as patches. */
ALWAYS_INLINE void inverse_cell(uint8_t *pixels, float *patches, ptrdiff_t out_stride, const int32_t *samples,
                                ptrdiff_t stride, int rows, const double *down, const double *across) {
    enum { VECTORS = 8 / DOUBLE_LANES };
    double buffer[8 * 8], *filtered = buffer;
    for (int top = 0; top < rows; top += 4) {
        f64v sums[4][VECTORS] = {{{0}}};
        UNROLL for (int j = 0; j < rows; j++) {
            UNROLL for (int v = 0; v < VECTORS; v++) {
                f64v row = widen_to_double(samples + j * stride + v * DOUBLE_LANES);
                UNROLL for (int y = 0; y < 4; y++) sums[y][v] =
                    multiply_add_f64(sums[y][v], row, down[8 * (top + y) + j]);
            }
        }
        UNROLL for (int i = 0; i < 4 * VECTORS; i++)
            store_f64v(filtered + 8 * top + i * DOUBLE_LANES, sums[i / VECTORS][i % VECTORS]);
    }
    THROUGH_MEMORY(filtered);
    for (int top = 0; top < rows; top += 4) {
        f64v sums[4][VECTORS];
        UNROLL for (int i = 0; i < 4 * VECTORS; i++) sums[i / VECTORS][i % VECTORS] =
            (f64v){0} + (pixels ? 128.5 : 0);
        UNROLL for (int j = 0; j < 8; j++) {
            UNROLL for (int v = 0; v < VECTORS; v++) {
                f64v weights = load_f64v(across + 8 * j + v * DOUBLE_LANES);
                UNROLL for (int y = 0; y < 4; y++) sums[y][v] =
                    multiply_add_f64(sums[y][v], weights, filtered[8 * (top + y) + j]);
            }
        }
        UNROLL for (int y = 0; y < 4; y++) {
            int row = top + y, half = rows / 2;
            if (pixels) {
                store_row_as_pixels(pixels + row * out_stride, sums[y]);
            } else {
                float *left = patches + row / half * out_stride + row % half * 4;
                store_four_floats(left, sums[y]);
                store_four_floats(left + PATCH_SAMPLES, sums[y] + VECTORS / 2);
            }
        }
    }
}

__attribute__((nonnull)) static void inverse_edge_filter(uint8_t *pixels, ptrdiff_t pixel_stride,
                                                         const int32_t *samples, ptrdiff_t stride, int rows,
                                                         int cells, const double *down,
                                                         const double *across) {
    for (; cells--; samples += 8, pixels += 8) {
        if (rows == 8)
            inverse_cell(pixels, NULL, pixel_stride, samples, stride, 8, down, across);
        else
            inverse_cell(pixels, NULL, pixel_stride, samples, stride, 4, down, across);
    }
}

static void inverse_edge_filter_to_patches(float *patches, ptrdiff_t patch_stride, const int32_t *samples,
                                           ptrdiff_t stride, int rows, int cells, const double *down,
                                           const double *across) {
    for (; cells--; samples += 8, patches += 2 * PATCH_SAMPLES) {
        if (rows == 8)
            inverse_cell(NULL, patches, patch_stride, samples, stride, 8, down, across);
        else
            inverse_cell(NULL, patches, patch_stride, samples, stride, 4, down, across);
    }
}

ALWAYS_INLINE void blend_rows(int32_t *sums, const uint8_t *source, ptrdiff_t source_stride,
                              const uint8_t *unshifted, ptrdiff_t stride, int rows, const int8_t *taps_down,
                              const int8_t *taps_across, const int32_t *weights) {
    i32v shifted[8 * ROW_VECTORS];
    interpolate_cell(shifted, source, source_stride, rows, taps_down, taps_across);
    UNROLL for (int v = 0; v < rows * ROW_VECTORS; v++) {
        i32v quarters = round_shift_i32(shifted[v], 10);
        i32v change = quarters - 4 * widen_u8(unshifted + v / ROW_VECTORS * stride + v % ROW_VECTORS * LANES);
        i32v weighted = multiply_small(change, load_i32v(weights + v * LANES));
        store_i32v(sums + v * LANES, load_i32v(sums + v * LANES) + weighted);
    }
}

static void blend_motion(int32_t *sums, const uint8_t *source, ptrdiff_t source_stride,
                         const uint8_t *unshifted, ptrdiff_t stride, int rows, const int8_t *taps_down,
                         const int8_t *taps_across, const int32_t *weights) {
    if (rows == 8)
        blend_rows(sums, source, source_stride, unshifted, stride, 8, taps_down, taps_across, weights);
    else
        blend_rows(sums, source, source_stride, unshifted, stride, 4, taps_down, taps_across, weights);
}

static void round_change(int16_t *cell, ptrdiff_t stride, const int32_t *sums, int rows, int shift) {
    for (int y = 0; y < rows; y++)
        for (int x = 0; x < 8; x += LANES)
            narrow_i16(cell + y * stride + x, clamp_i32(round_shift_i32(load_i32v(sums + 8 * y + x), shift),
                                                        -MAX_CHANGE, MAX_CHANGE));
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
                UNROLL for (int i = 0; i < 8; i++) rows[i] = zipped[i];
            }
            UNROLL for (int i = 0; i < 8; i++)
                store_i16v(planes + ORDER_OF_PLANE[plane + i] * stride + lane, rows[i]);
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
    UNROLL for (int v = 0; v < GROUP_VECTORS; v++) store_i32v(sums + v * LANES, totals[v]);
}

/* The bits of each weighted sum, as a float that is limited to MAX_FEATURE_SUM. No term is negative. */
ALWAYS_INLINE void weighted_sum_bits(i32v *bits, const float *features, const FeatureTerm *terms, int count) {
    f32v sums[GROUP_VECTORS] = {{0}};
    for (; count--; terms++) {
        const float *row = features + terms->offset;
        UNROLL for (int v = 0; v < GROUP_VECTORS; v++) sums[v] =
            multiply_add(sums[v], load_f32v(row + v * LANES), terms->weight);
    }
    UNROLL for (int v = 0; v < GROUP_VECTORS; v++) bits[v] =
        (i32v)min_f32(sums[v], (f32v){0} + (float)MAX_FEATURE_SUM);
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
    UNROLL for (int v = 0; v < GROUP_VECTORS; v += 4) narrow_four_to_u8(out + v * LANES, indices + v);
}

static void measure_residual(ResidualCosts *costs, const int16_t *residual, const float *inverse_steps) {
    /* Two vectors at a time hide the latency of the sums. */
    for (int first = 0; first < GROUP; first += 2 * LANES) {
        f32v uncoded[2] = {{0}}, coded[2] = {{0}};
        i32v significant[2] = {{0}};
        for (int band = 0; band < BANDS; band++) {
            for (int row = BAND_START[band]; row < BAND_START[band + 1]; row++) {
                UNROLL for (int v = 0; v < 2; v++) {
                    int lane = first + v * LANES;
                    f32v steps = to_float(abs_i32(widen_i16(residual + row * GROUP + lane))) *
                                 load_f32v(inverse_steps + band * GROUP + lane);
                    f32v energy = steps * steps;
                    uncoded[v] += energy;
                    coded[v] += min_f32(energy, COEFFICIENT_COST + COEFFICIENT_COST_PER_STEP * steps);
                    significant[v] -= energy > COEFFICIENT_COST;
                }
            }
            UNROLL for (int v = 0; v < 2; v++) {
                if (band == DC_BANDS - 1) {
                    store_f32v(costs->dc + first + v * LANES, coded[v]);
                    coded[v] = (f32v){0};
                }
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
        UNROLL for (int i = 0; i < 8; i++, mask &= mask - 1) positions[found + i] =
            first + trailing_zeros(mask);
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
