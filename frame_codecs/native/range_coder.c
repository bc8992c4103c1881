#include "range_coder.h"

#include "arithmetic.h"

/* The writer's arithmetic is shared with the microcontroller encoder. Its source is included, and not linked,
 * so that it is inlined into the loops below. */
#include "../../mcu/fk_range.c"

/* Up to this many symbols, a linear search from the likeliest one beats a division and a binary search. */
enum { MAX_LINEAR_SEARCH = 32 };

void cdf_from_weights(uint32_t *cdf, const int64_t *weights, int symbol_count) {
    int64_t total = 0, spare = CDF_TOTAL - symbol_count;
    for (int i = 0; i < symbol_count; i++)
        total += weights[i];
    /* From the top down, because symbol 0 takes what is left over. */
    cdf[symbol_count] = CDF_TOTAL;
    for (int i = symbol_count - 1; i > 0; i--)
        cdf[i] = cdf[i + 1] - (uint32_t)(weights[i] * spare / total) - 1;
    cdf[0] = 0;
}

RangeWriter range_writer_start(Job *job) {
    return (RangeWriter){.job = job, .interval = {.width = UINT64_MAX}};
}

/* Makes room for `symbol_count` symbols, and loads the writer's state into `coder`. */
ALWAYS_INLINE void begin_batch(RangeWriter *writer, fk_range *coder, int symbol_count) {
    const RangeInterval *now = &writer->interval;
    size_t needed_bytes = now->size_bytes + (size_t)symbol_count * MAX_SYMBOL_BYTES + MAX_FLUSH_BYTES;
    if (needed_bytes > writer->capacity_bytes) {
        uint8_t *larger = NEW(writer->job, uint8_t, 2 * needed_bytes);
        if (now->size_bytes)
            memcpy(larger, writer->bytes, now->size_bytes);
        writer->bytes = larger;
        writer->capacity_bytes = 2 * needed_bytes;
    }
    fk_range_begin(coder, writer->bytes, writer->capacity_bytes);
    coder->now = (fk_interval){now->lower, now->width, (uint32_t)now->size_bytes};
}

ALWAYS_INLINE void end_batch(RangeWriter *writer, const fk_range *coder) {
    writer->interval = (RangeInterval){coder->now.lower, coder->now.width, coder->now.size_bytes};
}

__attribute__((flatten)) void range_write_symbols(RangeWriter *writer, const int32_t *symbols, int count,
                                                  const uint32_t *cdfs, int symbol_count,
                                                  const int32_t *contexts) {
    fk_range coder;
    begin_batch(writer, &coder, count);
    for (int i = 0; i < count; i++) {
        const uint32_t *at = cdfs + (contexts ? contexts[i] * (symbol_count + 1) : 0) + symbols[i];
        fk_range_put(&coder, at[0], at[1] - at[0]);
    }
    end_batch(writer, &coder);
}

__attribute__((flatten)) void range_write_uniform(RangeWriter *writer, const int32_t *numbers,
                                                  const int32_t *limits, int count) {
    fk_range coder;
    begin_batch(writer, &coder, count);
    for (int i = 0; i < count; i++) {
        uint32_t each = CDF_TOTAL / (uint32_t)limits[i], start = (uint32_t)numbers[i] * each;
        /* The last number also takes what the division left over. A mask avoids an unpredictable branch. */
        uint32_t left_over = (CDF_TOTAL - start - each) & -(uint32_t)(numbers[i] == limits[i] - 1);
        fk_range_put(&coder, start, each + left_over);
    }
    end_batch(writer, &coder);
}

void range_writer_finish(RangeWriter *writer, const RangeInterval *marks, int count, int32_t *ends) {
    fk_range coder;
    begin_batch(writer, &coder, 0);
    fk_range_finish(&coder, 0, NULL);
    end_batch(writer, &coder);
    for (int i = 0, end = 0; i < count; i++) {
        fk_interval mark = {marks[i].lower, marks[i].width, (uint32_t)marks[i].size_bytes};
        ends[i] = end = imax(end, (int)shortest_prefix(writer->bytes, &mark));
    }
}

ALWAYS_INLINE void shift_in(const RangeReader *reader, RangePosition *at) {
    for (int i = 0; i < WORD_BYTES; i++, at->next_byte++)
        at->offset =
            at->offset << 8 | (at->next_byte < reader->size_bytes ? reader->bytes[at->next_byte] : 0xFF);
}

RangeReader range_reader_start(Job *job, const uint8_t *bytes, size_t size_bytes) {
    RangeReader reader = {job, {.width = UINT64_MAX}, bytes, size_bytes};
    shift_in(&reader, &reader.position);
    shift_in(&reader, &reader.position);
    return reader;
}

/* The width of one unit of frequency. */
ALWAYS_INLINE uint64_t checked_scale(const RangeReader *reader, const RangePosition *at) {
    uint64_t scale = at->width >> CDF_BITS;
    if (at->offset >> CDF_BITS >= scale)
        job_fail(reader->job, JOB_DAMAGED_INPUT);
    return scale;
}

ALWAYS_INLINE void narrow_to(const RangeReader *reader, RangePosition *at, uint64_t low, uint64_t high) {
    at->offset -= low;
    at->width = high - low;
    if (at->width <= UINT32_MAX) {
        at->width <<= 32;
        shift_in(reader, at);
    }
}

static int search_cdf(const uint32_t *cdf, int symbol_count, uint64_t quantile) {
    int low = 0;
    for (int span = symbol_count; span > 1; span -= span / 2)
        low += cdf[low + span / 2] <= quantile ? span / 2 : 0;
    return low;
}

void range_read_symbols(RangeReader *reader, int32_t *symbols, int count, const uint32_t *cdfs,
                        int symbol_count, const int32_t *contexts) {
    RangePosition at = reader->position;
    for (int i = 0; i < count; i++) {
        const uint32_t *cdf = cdfs + (contexts ? contexts[i] * (symbol_count + 1) : 0);
        uint64_t scale = checked_scale(reader, &at), low = 0;
        int symbol = 0;
        if (symbol_count > MAX_LINEAR_SEARCH) {
            symbol = search_cdf(cdf, symbol_count, at.offset / scale);
            low = scale * cdf[symbol];
        }
        uint64_t high = scale * cdf[symbol + 1];
        while (at.offset >= high) {
            low = high;
            high = scale * cdf[++symbol + 1];
        }
        symbols[i] = symbol;
        narrow_to(reader, &at, low, high);
    }
    reader->position = at;
}

void range_read_uniform(RangeReader *reader, int32_t *numbers, const int32_t *limits, int count) {
    RangePosition at = reader->position;
    for (int i = 0; i < count; i++) {
        uint64_t scale = checked_scale(reader, &at), last = (uint64_t)limits[i] - 1;
        uint64_t each = scale * (CDF_TOTAL / (uint32_t)limits[i]);
        /* Most are signs, which need no division. */
        uint64_t number = last == 1 ? at.offset >= each : at.offset / each;
        number = number < last ? number : last;
        uint64_t high = (number + 1) * each;
        high += ((scale << CDF_BITS) - high) & -(uint64_t)(number == last);
        numbers[i] = (int32_t)number;
        narrow_to(reader, &at, number * each, high);
    }
    reader->position = at;
}
