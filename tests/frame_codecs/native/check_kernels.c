/* Runs each of the fastest kernels against the plain one on random input, and compares every byte of memory.
 *
 *     check_kernels ROUNDS [time]
 *
 * With `time`, it also prints how long each takes. */
#include <stdio.h>
#include <time.h>

#include "../../../frame_codecs/native/arithmetic.h"
#include "../../../frame_codecs/native/kernels/kernels.h"
#include "random.h"

enum { RUN = 7, STRIDE = 8 * RUN + 8, COUNT = 3 * GROUP, PATCH_STRIDE = 2 * RUN * PATCH_SAMPLES };

/* What a kernel may write. */
typedef struct {
    int16_t shorts[2][BLOCK_STRIDE * COUNT];
    int32_t ints[2][8 * STRIDE];
    float floats[FEATURES * GROUP];
    uint8_t bytes[32 * STRIDE];
    ResidualCosts costs;
} Outputs;

/* What a kernel may read. */
typedef struct {
    int rows, count, shift, small_number;
    bool flag;
    int16_t latents[2][BLOCK_STRIDE * COUNT], samples[8 * STRIDE], bank[64 * 64], average_weights[COUNT];
    int32_t wide_samples[8 * STRIDE], blocks[GROUP], weights[4][64];
    float down[64], across[64], features[FEATURES * GROUP], inverse_steps[BANDS * GROUP],
        signed_floats[2][PATCH_STRIDE];
    double inverse_down[64], inverse_across[64];
    uint8_t pixels[32 * STRIDE], sparse[COUNT];
    int8_t taps[8][TAPS];
    FeatureTerm terms[FEATURES];
    StepLaw law;
} Inputs;

/* Some rounds use only the two extremes of each range, where overflow would show. */
static bool extremes_only;

static int between(int low, int high) {
    return extremes_only ? (random_below(2) ? low : high)
                         : low + (int)random_below((uint32_t)(high - low + 1));
}

#define FILL(array, type, value)                                                                             \
    for (size_t i = 0; i < sizeof(array) / sizeof(type); i++)                                                \
    ((type *)(array))[i] = (type)(value)

/* A random edge filter in lifting form, laid out as model.c lays it out. */
static void lifting_filter(double *down, double *across, int side, int one, double gain) {
    double matrix[8][8];
    for (int i = 0; i < side / 2; i++) {
        for (int j = 0; j < side / 2; j++) {
            double weight = (double)between(-one / 4, one / 4) / one;
            matrix[i][side - 1 - j] = matrix[side - 1 - i][j] = weight;
            matrix[i][j] = matrix[side - 1 - i][side - 1 - j] = (i == j) - weight;
        }
    }
    for (int i = 0, step = 8 / side; i < 8; i++) {
        for (int j = 0; j < 8; j++) {
            down[8 * i + j] = i < side && j < side ? gain * matrix[i][j] : 0;
            across[8 * j + i] = i % step == j % step ? matrix[i / step][j / step] : 0;
        }
    }
}

static void randomise(Inputs *in, Outputs *out) {
    extremes_only = random_below(4) == 0;
    int limit = LATENT_LIMIT >> between(0, 10), wide_limit = (1 << 29) >> between(0, 9);
    in->rows = random_below(2) ? 8 : 4;
    in->count = between(1, RUN);
    in->shift = between(0, 9);
    in->small_number = (int)random_below(16);
    in->flag = random_below(2);
    FILL(in->latents, int16_t, between(-limit, limit));
    FILL(in->samples, int16_t, between(-limit, limit));
    FILL(in->bank, int16_t, between(-127, 127));
    FILL(in->average_weights, int16_t, (1 << AVERAGE_WEIGHT_BITS) / between(1, 24));
    FILL(in->wide_samples, int32_t, between(-wide_limit, wide_limit));
    FILL(in->blocks, int32_t, random_below(COUNT));
    FILL(in->weights, int32_t, between(0, 256));
    FILL(in->features, float, between(1, limit));
    FILL(in->inverse_steps, float, 1 / (float)between(1, limit));
    FILL(in->signed_floats, float, (float)between(-limit, limit) / 8);
    FILL(in->pixels, uint8_t, between(0, 255));
    FILL(in->sparse, uint8_t, (int)random_below(15) < in->small_number ? between(1, 255) : 0);
    FILL(in->taps, int8_t, i % TAPS == 2 || i % TAPS == 3 ? between(0, 50) : between(-6, 6));
    for (int i = 0; i < FEATURES; i++)
        in->terms[i] = (FeatureTerm){(int)random_below(FEATURES) * GROUP, (float)between(1, 1 << in->shift)};
    in->law = (StepLaw){between(-20000, 50000), between(-140, 0), between(-50, 250)};

    double down[64], across[64];
    lifting_filter(down, across, in->rows, 64, 4);
    FILL(in->down, float, down[i]);
    FILL(in->across, float, across[i]);
    lifting_filter(in->inverse_down, in->inverse_across, in->rows, 1024, 1.0 / 16384);

    memset(out, 0x55, sizeof *out);
    FILL(out->shorts[0], int16_t, between(-MAX_CHANGE, MAX_CHANGE));
    FILL(out->shorts[1], int16_t, between(-32, 31));
}

#define CHECK(name) static void run_##name(const KernelTable *kernels, const Inputs *in, Outputs *out)

CHECK(edge_filter) {
    kernels->edge_filter(out->shorts[0] + 1, STRIDE, in->rows, in->count, in->down, in->across);
}

CHECK(forward_bank) {
    kernels->forward_bank(out->shorts[0], in->samples + 4, STRIDE, in->rows, in->count, in->bank, in->shift,
                          in->flag);
}

CHECK(inverse_bank) {
    kernels->inverse_bank(out->ints[0] + 4, STRIDE, in->rows, in->count, in->latents[0], in->bank);
}

CHECK(inverse_edge_filter) {
    kernels->inverse_edge_filter(out->bytes + 1, STRIDE, in->wide_samples, STRIDE, in->rows, in->count,
                                 in->inverse_down, in->inverse_across);
}

CHECK(inverse_edge_filter_to_patches) {
    kernels->inverse_edge_filter_to_patches(out->floats, PATCH_STRIDE, in->wide_samples, STRIDE, in->rows,
                                            in->count, in->inverse_down, in->inverse_across);
}

CHECK(motion_change) {
    MotionSource sources[4];
    for (int i = 0; i < 4; i++)
        sources[i] =
            (MotionSource){in->pixels + i * (STRIDE + 3), in->taps[i], in->taps[4 + i], in->weights[i]};
    kernels->motion_change(out->shorts[0], STRIDE, in->rows, sources, in->small_number % 5, in->pixels + 7,
                           in->small_number % 5 ? in->weights[0] : (const int32_t[64]){0}, STRIDE);
}

CHECK(half_pel) {
    kernels->half_pel(out->bytes + 1, in->pixels + STRIDE + 3, in->flag ? 1 : STRIDE, 32 * in->count);
}

CHECK(tile_sad) {
    out->ints[0][0] =
        kernels->tile_sad(in->pixels, in->pixels + STRIDE + 1, in->pixels + 5 * STRIDE + in->count, STRIDE,
                          in->small_number, in->flag ? 9000 : 99999);
}

CHECK(difference_energy) {
    kernels->difference_energy(out->ints[0], out->ints[1], in->latents[0], in->latents[1], COUNT);
}

CHECK(update_average) {
    kernels->update_average(out->shorts[0], out->shorts[1], in->latents[0], in->average_weights, COUNT);
}

CHECK(gather_group) {
    kernels->gather_group(out->shorts[0], COUNT, in->latents[0], in->flag ? in->latents[1] : NULL,
                          in->blocks);
}

CHECK(magnitudes) {
    kernels->magnitudes(out->floats, out->ints[0], in->latents[0], 1 + in->small_number);
}

CHECK(quantiser_steps) {
    kernels->quantiser_steps(out->floats, in->features, in->terms, 5 * in->small_number, &in->law,
                             in->pixels);
}

CHECK(scale_indices) {
    kernels->scale_indices(out->bytes + 1, in->features, in->terms, 5 * in->small_number);
}

CHECK(measure_residual) {
    kernels->measure_residual(&out->costs, in->latents[0], in->latents[1], in->inverse_steps);
}

CHECK(softsign_block) {
    kernels->softsign_block(out->floats, in->latents[0], in->features[0]);
}

CHECK(add_corrections) {
    kernels->add_corrections(out->bytes + 1, in->signed_floats[0], in->signed_floats[1], in->inverse_steps,
                             in->count);
}

/* Positions after the last one that was found may hold anything. */
static void keep_found(Outputs *out, int found) {
    out->ints[1][0] = found;
    memset(out->ints[0] + found, 0, (COUNT - found) * sizeof(int32_t));
}

CHECK(find_nonzero) {
    keep_found(out, kernels->find_nonzero(out->ints[0], in->sparse, COUNT));
}

CHECK(find_above) {
    keep_found(out, kernels->find_above(out->ints[0], in->latents[0], in->latents[1], COUNT));
}

typedef void Run(const KernelTable *, const Inputs *, Outputs *);

#define LIST(name) {#name, run_##name},
static const struct {
    const char *name;
    Run *run;
} CHECKS[] = {EVERY_KERNEL(LIST)};

static double time_ns(Run *run, const KernelTable *kernels, const Inputs *in, Outputs *out) {
    enum { CALLS = 50 };
    struct timespec start, end;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
    for (int i = 0; i < CALLS; i++)
        run(kernels, in, out);
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
    return ((double)(end.tv_sec - start.tv_sec) * 1e9 + (double)(end.tv_nsec - start.tv_nsec)) / CALLS;
}

/* Zero and minus zero are the same number. */
static bool are_equal(Outputs *a, Outputs *b) {
    for (int i = 0; i < COUNT_OF(a->floats); i++)
        if (a->floats[i] == b->floats[i])
            a->floats[i] = b->floats[i];
    return memcmp(a, b, sizeof *a) == 0;
}

int main(int argc, char **argv) {
    static Inputs in;
    static Outputs before, expected, found;
    const KernelTable *fastest = fastest_kernels();
    double plain_ns[COUNT_OF(CHECKS)] = {0}, fastest_ns[COUNT_OF(CHECKS)] = {0};
    int rounds = argc > 1 ? atoi(argv[1]) : 100;
    for (int round = 0; round < rounds; round++) {
        randomise(&in, &before);
        for (int i = 0; i < COUNT_OF(CHECKS); i++) {
            expected = found = before;
            CHECKS[i].run(&PLAIN_KERNELS, &in, &expected);
            CHECKS[i].run(fastest, &in, &found);
            if (!are_equal(&expected, &found)) {
                printf("%s: %s differs from plain C in round %d\n", fastest->name, CHECKS[i].name, round);
                return 1;
            }
            if (argc > 2) {
                plain_ns[i] += time_ns(CHECKS[i].run, &PLAIN_KERNELS, &in, &expected) / rounds;
                fastest_ns[i] += time_ns(CHECKS[i].run, fastest, &in, &found) / rounds;
            }
        }
    }
    for (int i = 0; argc > 2 && i < COUNT_OF(CHECKS); i++)
        printf("%-32s plain %8.0f ns  %s %7.0f ns  %5.1f times faster\n", CHECKS[i].name, plain_ns[i],
               fastest->name, fastest_ns[i], plain_ns[i] / fastest_ns[i]);
    printf("%s: %d kernels equal plain C\n", fastest->name, COUNT_OF(CHECKS));
    return 0;
}
