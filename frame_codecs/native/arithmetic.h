/* Small arithmetic helpers. None calls libm, whose results differ from one system to another. */
#ifndef ARITHMETIC_H
#define ARITHMETIC_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))
/* The sanitized tests are built for size, because unrolled loops would take them minutes to compile. */
#ifdef __OPTIMIZE_SIZE__
#define UNROLL
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif
#define NO_UNROLL _Pragma("GCC unroll 1")
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

/* A float's bits are its base-2 logarithm, interpolated linearly, with this fraction and this offset. */
enum { FLOAT_FRACTION_BITS = 23, FLOAT_BITS_OF_ONE = 127 << FLOAT_FRACTION_BITS };

static inline int imin(int a, int b) {
    return a < b ? a : b;
}

static inline int imax(int a, int b) {
    return a > b ? a : b;
}

static inline int iclamp(int value, int low, int high) {
    return imin(imax(value, low), high);
}

static inline float minf(float a, float b) {
    return a < b ? a : b;
}

static inline float maxf(float a, float b) {
    return a > b ? a : b;
}

/* Limits a value to ±limit. */
static inline int32_t saturate(int64_t value, int32_t limit) {
    return (int32_t)(value > limit ? limit : value < -limit ? -limit : value);
}

static inline int ceil_div(int value, int divisor) {
    return (value + divisor - 1) / divisor;
}

static inline int floor_div(int value, int divisor) {
    return value / divisor - (value % divisor < 0);
}

/* Divides by 2^bits, and rounds halves to the even neighbour. */
static inline int32_t round_shift(int32_t value, int bits) {
    return (value + (1 << (bits - 1)) - 1 + ((value >> bits) & 1)) >> bits;
}

static inline int bit_length(uint32_t value) {
    return value ? 32 - __builtin_clz(value) : 0;
}

static inline int32_t float_bits(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Within 0.01 of log2(value), for a value of at least 1. */
static inline float approximate_log2(float value) {
    int32_t bits = float_bits(value) - FLOAT_BITS_OF_ONE, one = 1 << FLOAT_FRACTION_BITS;
    float fraction = (float)(bits & (one - 1)) / (float)one;
    return (float)bits / (float)one + 0.346f * fraction * (1 - fraction);
}

/* Within 0.3% of 2^power, for a power from 0 to 30. */
static inline float approximate_exp2(float power) {
    int whole = (int)power;
    float fraction = power - (float)whole;
    return (float)(1 << whole) * (1 + fraction * (0.6565f + 0.3435f * fraction));
}

/* The value that would be at `rank` if the array were sorted (Hoare's selection). It reorders the array. */
static inline int32_t select_rank(int32_t *values, int count, int rank) {
    for (int low = 0, high = count - 1; low < high;) {
        int32_t pivot = values[rank];
        int i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot)
                i++;
            while (values[j] > pivot)
                j--;
            if (i <= j) {
                int32_t swapped = values[i];
                values[i++] = values[j];
                values[j--] = swapped;
            }
        }
        low = j < rank ? i : low;
        high = rank < i ? j : high;
    }
    return values[rank];
}

#endif
