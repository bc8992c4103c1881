/* The range coder of every codec. A prefix of its bytes decodes to a prefix of its symbols.
 *
 * docs/bitstream.md defines the arithmetic. A distribution over n symbols is given as a CDF: n + 1 rising
 * numbers from 0 to CDF_TOTAL. Symbols are coded in batches, which keeps the coder's state in registers. */
#ifndef RANGE_CODER_H
#define RANGE_CODER_H

#include "job.h"

enum {
    CDF_BITS = 24,
    CDF_TOTAL = 1 << CDF_BITS,
    /* A symbol takes at most this many bytes, and ending the stream takes at most that many. */
    MAX_SYMBOL_BYTES = 4,
    MAX_FLUSH_BYTES = 12,
};

/* The interval that the writer has reached after `size_bytes`. A saved one marks a place to cut. */
typedef struct {
    uint64_t lower, width, size_bytes;
} RangeInterval;

typedef struct {
    Job *job;
    RangeInterval interval;
    /* When the buffer is full, the writer moves to a larger one that belongs to the job. */
    uint8_t *bytes;
    size_t capacity_bytes;
} RangeWriter;

/* The reader's state. `offset` is the coded number less the lower end of the interval. */
typedef struct {
    uint64_t offset, width, next_byte;
} RangePosition;

typedef struct {
    Job *job;
    RangePosition position;
    const uint8_t *bytes;
    size_t size_bytes;
} RangeReader;

/* Gives every symbol a frequency of at least 1, in proportion to its weight. The weights' sum is not 0. */
void cdf_from_weights(uint32_t *cdf, const int64_t *weights, int symbol_count);

RangeWriter range_writer_start(Job *job);

/* Symbol i uses the CDF in row `contexts[i]` of `cdfs`, or the first row if `contexts` is NULL. */
void range_write_symbols(RangeWriter *writer, const int32_t *symbols, int count, const uint32_t *cdfs,
                         int symbol_count, const int32_t *contexts);

/* Each number is one of `limits[i]` equally likely ones. A limit is from 1 to CDF_TOTAL. */
void range_write_uniform(RangeWriter *writer, const int32_t *numbers, const int32_t *limits, int count);

/* Ends the stream, and gives the fewest bytes that decode up to each mark. They never fall. */
void range_writer_finish(RangeWriter *writer, const RangeInterval *marks, int count, int32_t *ends);

/* The reader takes FF for every byte past the end. It fails the job on bytes that no writer produces. */
RangeReader range_reader_start(Job *job, const uint8_t *bytes, size_t size_bytes);

void range_read_symbols(RangeReader *reader, int32_t *symbols, int count, const uint32_t *cdfs,
                        int symbol_count, const int32_t *contexts);

void range_read_uniform(RangeReader *reader, int32_t *numbers, const int32_t *limits, int count);

#endif
