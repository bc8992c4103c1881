/* Entropy coding of quantised coefficients, given a scale index for each.
 *
 * Coefficients are coded scale by scale. Scale 0 holds most of a frame and is nearly all zeros, so it is
 * run-length coded: only the gaps between its few non-zero coefficients are sent. */
#ifndef COEFFICIENT_CODING_H
#define COEFFICIENT_CODING_H

#include "../range_coder.h"
#include "grid.h"

/* One end of the bitstream. Syntax that is the same at both ends is written once, against this. */
typedef struct {
    const Context *context;
    /* One of these is NULL. */
    RangeWriter *writer;
    RangeReader *reader;
} SymbolIO;

/* The coefficients of a band that are not zero, with their positions in rising order. */
typedef struct {
    int count;
    int32_t *positions, *values;
} Coefficients;

/* Working memory for bands of up to some count of coefficients. `tokens` is all zero between calls. */
typedef struct {
    uint8_t *tokens;
    int32_t *scaled, *gaps, *symbols, *limits;
} CoefficientScratch;

CoefficientScratch coefficient_scratch(Job *job, int capacity);

/* Writes `number`, or reads one in its place. It is below `limit`, and all are equally likely. */
int code_number(const SymbolIO *io, int number, int limit);

/* Writes or reads numbers that share one scale index, which is sent first. */
void code_list(const SymbolIO *io, int32_t *values, int count);

/* `scales` has `count` entries, and then zeros up to a whole group. */
void write_coefficients(const SymbolIO *io, const CoefficientScratch *scratch,
                        const Coefficients *coefficients, const uint8_t *scales, int count);

void read_coefficients(const SymbolIO *io, const CoefficientScratch *scratch, Coefficients *coefficients,
                       const uint8_t *scales, int count);

#endif
