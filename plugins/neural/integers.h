/* Products of 8-bit matrices, and the rounding of floats for them. */
#ifndef NEURAL_INTEGERS_H
#define NEURAL_INTEGERS_H
#include "spectra.h"

enum { TILE = 32, MAX_DEPTH = 1024, MAX_NARROW = 63 }; /* A tile is a run of columns that are summed side by side. */

/* Computes sums[rows][columns] = x[rows][depth] @ tiles, where `tiles` is [columns / TILE][depth / 4][TILE][4].
 * No value may be -128. `columns` is a multiple of TILE, and `depth` is a multiple of 8, up to MAX_DEPTH. */
typedef void multiplier(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth, int columns);

/* AVX2 is faster on narrow operands, where x lies within MAX_NARROW of zero and no value in the tiles is negative. */
typedef enum { WIDE, NARROW } operands;
INTERNAL multiplier *fastest_multiplier(operands width);

/* Returns the nearest whole number in the low bits. Adding 1.5 * 2^23 pushes the fraction out of a float. */
static inline uint32_t rounded_bits(float x) {
    uint32_t bits;
    x += 12582912.0f;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

/* Rounds x to whole steps from -most to most, and returns the size of a step. `total` gets the sum of the steps. */
static inline float quantise(const float *restrict x, int8_t *restrict steps, int count, int most, int32_t *total) {
    int32_t top = 0; /* Positive floats sort as their bits do, and a maximum of integers vectorises. */
    for (int i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, x + i, sizeof bits);
        bits &= INT32_MAX;
        top = bits > top ? bits : top;
    }
    float largest;
    memcpy(&largest, &top, sizeof largest);
    float per_unit = (float)most / (largest + HPSS_TINY);
    uint32_t sum = 0;
    for (int i = 0; i < count; i++) {
        uint32_t bits = rounded_bits(x[i] * per_unit);
        steps[i] = (int8_t)bits;
        sum += bits;
    }
    *total = (int32_t)(sum - (uint32_t)count * rounded_bits(0));
    return largest / (float)most;
}

#endif
