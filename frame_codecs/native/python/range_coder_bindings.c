/* The range coder, for the codecs that are written in Python. `frame_codecs/range_coding.py` holds the state.
 */
#include "../range_coder.h"
#include "call.h"

/* The interval is updated in place, and the buffer must already have room for `symbol_count` symbols. */
static RangeWriter take_writer(Call *call, RangeInterval **interval, int symbol_count) {
    int capacity_bytes;
    *interval = take_buffer(call, WRITE, sizeof **interval);
    uint8_t *bytes = take_array(call, WRITE, 1, &capacity_bytes);
    int64_t room_bytes = capacity_bytes - (int64_t)symbol_count * MAX_SYMBOL_BYTES - MAX_FLUSH_BYTES;
    require_argument(call, room_bytes >= 0 && (*interval)->size_bytes <= (uint64_t)room_bytes);
    return (RangeWriter){call->job, **interval, bytes, (size_t)capacity_bytes};
}

/* A position of all zeros is the start. */
static RangeReader take_reader(Call *call, RangePosition **position) {
    int size_bytes;
    *position = take_buffer(call, WRITE, sizeof **position);
    const uint8_t *bytes = take_array(call, READ, 1, &size_bytes);
    RangeReader reader = range_reader_start(call->job, bytes, (size_t)size_bytes);
    if ((*position)->next_byte)
        reader.position = **position;
    return reader;
}

static const uint32_t *take_cdf(Call *call, int *symbol_count) {
    const uint32_t *cdf = take_array(call, READ, sizeof *cdf, symbol_count);
    require_argument(call, --*symbol_count >= 1 && cdf[0] == 0 && cdf[*symbol_count] == CDF_TOTAL);
    for (int i = 0; i < *symbol_count; i++)
        require_argument(call, cdf[i] < cdf[i + 1]);
    return cdf;
}

static const int32_t *take_limits(Call *call, int count) {
    int limit_count;
    const int32_t *limits = take_array(call, READ, sizeof *limits, &limit_count);
    require_argument(call, limit_count == count);
    for (int i = 0; i < count; i++)
        require_argument(call, 1 <= limits[i] && limits[i] <= CDF_TOTAL);
    return limits;
}

static void write_symbols(Call *call) {
    int count, symbol_count;
    const int32_t *symbols = take_array(call, READ, sizeof *symbols, &count);
    const uint32_t *cdf = take_cdf(call, &symbol_count);
    for (int i = 0; i < count; i++)
        require_argument(call, 0 <= symbols[i] && symbols[i] < symbol_count);
    RangeInterval *interval;
    RangeWriter writer = take_writer(call, &interval, count);
    range_write_symbols(&writer, symbols, count, cdf, symbol_count, NULL);
    *interval = writer.interval;
}

static void write_uniform(Call *call) {
    int count;
    const int32_t *numbers = take_array(call, READ, sizeof *numbers, &count),
                  *limits = take_limits(call, count);
    for (int i = 0; i < count; i++)
        require_argument(call, 0 <= numbers[i] && numbers[i] < limits[i]);
    RangeInterval *interval;
    RangeWriter writer = take_writer(call, &interval, count);
    range_write_uniform(&writer, numbers, limits, count);
    *interval = writer.interval;
}

static void finish_writing(Call *call) {
    int count;
    const RangeInterval *marks = take_array(call, READ, sizeof *marks, &count);
    RangeInterval *interval;
    RangeWriter writer = take_writer(call, &interval, 0);
    for (int i = 0; i < count; i++)
        require_argument(call, marks[i].size_bytes <= interval->size_bytes);
    int32_t *ends = NEW(call->job, int32_t, count);
    range_writer_finish(&writer, marks, count, ends);
    return_bytes(call, writer.bytes, writer.interval.size_bytes);
    return_bytes(call, ends, count * sizeof *ends);
}

static void read_symbols(Call *call) {
    int count, symbol_count;
    int32_t *symbols = take_array(call, WRITE, sizeof *symbols, &count);
    const uint32_t *cdf = take_cdf(call, &symbol_count);
    RangePosition *position;
    RangeReader reader = take_reader(call, &position);
    range_read_symbols(&reader, symbols, count, cdf, symbol_count, NULL);
    *position = reader.position;
}

static void read_uniform(Call *call) {
    int count;
    int32_t *numbers = take_array(call, WRITE, sizeof *numbers, &count);
    const int32_t *limits = take_limits(call, count);
    RangePosition *position;
    RangeReader reader = take_reader(call, &position);
    range_read_uniform(&reader, numbers, limits, count);
    *position = reader.position;
}

const Binding RANGE_CODER_BINDINGS[] = {
    {"write_symbols", write_symbols}, {"write_uniform", write_uniform}, {"finish_writing", finish_writing},
    {"read_symbols", read_symbols},   {"read_uniform", read_uniform},   {NULL, NULL},
};
