#include "coefficient_coding.h"

/* Gaps are shifted right until about this much is left of them. */
enum { TYPICAL_GAP = 3 };

enum { SORT_PARTS = 4 };

static int token_of(int32_t magnitude) {
    /* Below PLAIN_TOKENS the magnitude is the smaller of the two, and from there on the octave is. */
    return imin(magnitude, bit_length(magnitude | PLAIN_TOKENS) + PLAIN_TOKENS - bit_length(PLAIN_TOKENS));
}

CoefficientScratch coefficient_scratch(Job *job, int capacity) {
    int count = whole_groups(capacity);
    return (CoefficientScratch){NEW_ZEROED(job, uint8_t, count), NEW(job, int32_t, count),
                                NEW(job, int32_t, count), NEW(job, int32_t, count), NEW(job, int32_t, count)};
}

static void code_uniform(const SymbolIO *io, int32_t *numbers, const int32_t *limits, int count) {
    if (io->writer)
        range_write_uniform(io->writer, numbers, limits, count);
    else
        range_read_uniform(io->reader, numbers, limits, count);
}

static void code_tokens(const SymbolIO *io, int32_t *tokens, int count, int scale) {
    const uint32_t *cdf = io->context->model->token_cdfs[scale];
    if (io->writer)
        range_write_symbols(io->writer, tokens, count, cdf, TOKENS, NULL);
    else
        range_read_symbols(io->reader, tokens, count, cdf, TOKENS, NULL);
}

int code_number(const SymbolIO *io, int number, int limit) {
    int32_t coded = number, coded_limit = limit;
    code_uniform(io, &coded, &coded_limit, 1);
    return coded;
}

/* A suffix is what a token leaves open: the lower bits of the magnitude, and then the sign. */
static void write_suffixes(const SymbolIO *io, const int32_t *values, int count, int32_t *suffixes,
                           int32_t *limits) {
    for (int i = 0; i < count; i++) {
        int32_t magnitude = abs(values[i]), span = token_span(token_of(magnitude));
        suffixes[i] = 2 * (magnitude & (span - 1)) + (values[i] < 0);
        limits[i] = 2 * span;
    }
    code_uniform(io, suffixes, limits, count);
}

/* Turns tokens into values, in place. */
static void read_suffixes(const SymbolIO *io, int32_t *tokens, int count, int32_t *suffixes,
                          int32_t *limits) {
    for (int i = 0; i < count; i++)
        limits[i] = 2 * token_span(tokens[i]);
    code_uniform(io, suffixes, limits, count);
    for (int i = 0; i < count; i++)
        tokens[i] = (token_base(tokens[i]) + (suffixes[i] >> 1)) * (1 - 2 * (suffixes[i] & 1));
}

void code_list(const SymbolIO *io, int32_t *values, int count) {
    Job *job = io->context->job;
    int32_t *tokens = NEW(job, int32_t, count), *nonzero = NEW(job, int32_t, count);
    int32_t *suffixes = NEW(job, int32_t, count), *limits = NEW(job, int32_t, count);
    int64_t total = 0;
    for (int i = 0; io->writer && i < count; i++) {
        total += abs(values[i]);
        tokens[i] = token_of(abs(values[i]));
    }
    int scale = imax(scale_for_mean(io->context->model, MEAN_SCALE * total / imax(count, 1)), 1);
    code_tokens(io, tokens, count, 1 + code_number(io, scale - 1, SCALES - 1));

    int nonzero_count = 0;
    for (int i = 0; i < count; i++)
        if (tokens[i])
            nonzero[nonzero_count++] = io->writer ? values[i] : tokens[i];
    if (io->writer) {
        write_suffixes(io, nonzero, nonzero_count, suffixes, limits);
    } else {
        read_suffixes(io, nonzero, nonzero_count, suffixes, limits);
        for (int i = 0; i < count; i++)
            values[i] = tokens[i] ? *nonzero++ : 0;
    }
}

/* The coefficients whose scale index is not 0, as a counting sort puts them in the order of their scales. */
typedef struct {
    int count;
    /* Scale s has the places from `starts[s]` up to `starts[s + 1]`. */
    int starts[SCALES + 1];
    /* Neighbours tend to share a scale. Sorting a few parts side by side keeps each counter's updates from
     * waiting for one another. */
    int next[SORT_PARTS][SCALES];
} ScaleOrder;

/* Runs a statement for each position in `scratch->scaled`, with the counter of its part and scale. The last
 * part also takes what is left over. */
#define FOR_EACH_SCALED(order, scratch, scales, statement)                                                   \
    do {                                                                                                     \
        const int32_t *scaled = (scratch)->scaled;                                                           \
        ptrdiff_t total = (order).count, length = total / SORT_PARTS;                                        \
        for (ptrdiff_t i = 0; i < length; i++) {                                                             \
            UNROLL for (int part = 0; part < SORT_PARTS; part++) {                                           \
                int32_t position = scaled[part * length + i];                                                \
                int *counter = &(order).next[part][scales[position]];                                        \
                statement;                                                                                   \
            }                                                                                                \
        }                                                                                                    \
        for (ptrdiff_t i = SORT_PARTS * length; i < total; i++) {                                            \
            int32_t position = scaled[i];                                                                    \
            int *counter = &(order).next[SORT_PARTS - 1][scales[position]];                                  \
            statement;                                                                                       \
        }                                                                                                    \
    } while (0)

/* Lists the positions in `scratch->scaled`. Each counter is left at the first place that it stands for. */
static ScaleOrder order_by_scale(const SymbolIO *io, const CoefficientScratch *scratch, const uint8_t *scales,
                                 int count) {
    ScaleOrder order = {.count =
                            io->context->kernels->find_nonzero(scratch->scaled, scales, whole_groups(count))};
    FOR_EACH_SCALED(order, scratch, scales, ++*counter);
    for (int scale = 0, start = 0; scale < SCALES; scale++) {
        order.starts[scale] = start;
        for (int part = 0; part < SORT_PARTS; part++) {
            int members = order.next[part][scale];
            order.next[part][scale] = start;
            start += members;
        }
    }
    order.starts[SCALES] = order.count;
    return order;
}

static void code_scaled_tokens(const SymbolIO *io, int32_t *tokens, const int starts[SCALES + 1]) {
    for (int scale = 1; scale < SCALES; scale++)
        if (starts[scale] < starts[scale + 1])
            code_tokens(io, tokens + starts[scale], starts[scale + 1] - starts[scale], scale);
}

/* Codes how many of the `total` coefficients of scale 0 are not zero. */
static int code_outlier_count(const SymbolIO *io, int outliers, int total) {
    const Model *model = io->context->model;
    int32_t token = token_of(outliers);
    code_tokens(io, &token, 1, scale_for_mean(model, total * model->scale_means[0]));
    if (token < PLAIN_TOKENS)
        return token;
    return token_base(token) + code_number(io, outliers - token_base(token), token_span(token));
}

/* Codes the count of zeros before each outlier. */
static void code_gaps(const SymbolIO *io, const CoefficientScratch *scratch, int32_t *gaps, int outliers,
                      int total) {
    int shift = imax(bit_length(total / (outliers + 1) / (TYPICAL_GAP + 1)), 1);
    int32_t *tokens = scratch->symbols, *limits = scratch->limits;
    for (int i = 0; io->writer && i < outliers; i++)
        tokens[i] = token_of(gaps[i] >> shift);
    code_tokens(io, tokens, outliers, scale_for_mean(io->context->model, TYPICAL_GAP * MEAN_SCALE));
    for (int i = 0; i < outliers; i++) {
        if ((int64_t)token_base(tokens[i]) << shift >= total)
            job_fail(io->context->job, JOB_DAMAGED_INPUT);
        limits[i] = token_span(tokens[i]) << shift;
        if (io->writer)
            gaps[i] -= token_base(tokens[i]) << shift;
    }
    code_uniform(io, gaps, limits, outliers);
    for (int i = 0; i < outliers; i++)
        gaps[i] += token_base(tokens[i]) << shift;
}

static void write_outliers(const SymbolIO *io, const CoefficientScratch *scratch,
                           const Coefficients *coefficients, const uint8_t *scales, int scaled_count,
                           int total) {
    int32_t *gaps = scratch->gaps;
    int outliers = 0;
    for (int i = 0, passed = 0, next_rank = 0; i < coefficients->count; i++) {
        int32_t position = coefficients->positions[i];
        if (scales[position])
            continue;
        while (passed < scaled_count && scratch->scaled[passed] < position)
            passed++;
        gaps[outliers++] = position - passed - next_rank;
        next_rank = position - passed + 1;
    }
    if (!code_outlier_count(io, outliers, total))
        return;
    code_gaps(io, scratch, gaps, outliers, total);
    for (int i = 0, outlier = 0; outlier < outliers; i++) {
        scratch->symbols[outlier] = scratch->tokens[coefficients->positions[i]] - 1;
        outlier += !scales[coefficients->positions[i]];
    }
    code_tokens(io, scratch->symbols, outliers, 1);
}

static void read_outliers(const SymbolIO *io, const CoefficientScratch *scratch, int scaled_count,
                          int total) {
    int outliers = code_outlier_count(io, 0, total);
    if (outliers > total)
        job_fail(io->context->job, JOB_DAMAGED_INPUT);
    int32_t *gaps = scratch->gaps;
    code_gaps(io, scratch, gaps, outliers, total);
    code_tokens(io, scratch->symbols, outliers, 1);
    for (int i = 0, passed = 0, rank = -1; i < outliers; i++) {
        rank += gaps[i] + 1;
        if (rank >= total)
            job_fail(io->context->job, JOB_DAMAGED_INPUT);
        while (passed < scaled_count && scratch->scaled[passed] <= rank + passed)
            passed++;
        scratch->tokens[rank + passed] = (uint8_t)imin(scratch->symbols[i] + 1, TOKENS - 1);
    }
}

void write_coefficients(const SymbolIO *io, const CoefficientScratch *scratch,
                        const Coefficients *coefficients, const uint8_t *scales, int count) {
    const int32_t *positions = coefficients->positions, *values = coefficients->values;
    uint8_t *tokens = scratch->tokens;
    int32_t *symbols = scratch->symbols;
    int nonzero_count = coefficients->count;
    for (int i = 0; i < nonzero_count; i++)
        tokens[positions[i]] = (uint8_t)token_of(abs(values[i]));
    ScaleOrder order = order_by_scale(io, scratch, scales, count);
    FOR_EACH_SCALED(order, scratch, scales, symbols[(*counter)++] = tokens[position]);
    code_scaled_tokens(io, symbols, order.starts);
    if (order.count < count)
        write_outliers(io, scratch, coefficients, scales, order.count, count - order.count);
    write_suffixes(io, values, nonzero_count, symbols, scratch->limits);
    memset(tokens, 0, count);
}

void read_coefficients(const SymbolIO *io, const CoefficientScratch *scratch, Coefficients *coefficients,
                       const uint8_t *scales, int count) {
    int32_t *positions = coefficients->positions, *values = coefficients->values, *symbols = scratch->symbols;
    uint8_t *tokens = scratch->tokens;
    ScaleOrder order = order_by_scale(io, scratch, scales, count);
    code_scaled_tokens(io, symbols, order.starts);
    FOR_EACH_SCALED(order, scratch, scales, tokens[position] = (uint8_t)symbols[(*counter)++]);
    if (order.count < count)
        read_outliers(io, scratch, order.count, count - order.count);
    int nonzero_count = coefficients->count =
        io->context->kernels->find_nonzero(positions, tokens, whole_groups(count));
    for (int i = 0; i < nonzero_count; i++)
        values[i] = tokens[positions[i]];
    read_suffixes(io, values, nonzero_count, symbols, scratch->limits);
    memset(tokens, 0, count);
}
