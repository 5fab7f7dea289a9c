/* Bins and bands. Both are counted in bins, not Hz: a bin is 21 to 24 Hz wide at every common sample
 * rate, and training varies the speed of its audio by more than that. */
#ifndef NEURAL_BANDS_H
#define NEURAL_BANDS_H
#include "fft.h"

/* 32 single bins, where kicks and bass notes meet, then 16 bands each of 2, 4, 8 and 32 bins. */
enum { BANDS = 96, SINGLE_BINS = 32, BANDED_BINS = 768 };

static inline int band_width(int b) { return b < SINGLE_BINS ? 1 : b < 80 ? 1 << (b / 16 - 1) : 32; }

static inline quad paired(quad a, quad b) { return evens(a, b) + odds(a, b); }

static inline quad quads_added(const float *x, int width) {
    quad sum = quad_at(x);
    for (int i = 4; i < width; i += 4) sum += quad_at(x + i);
    return sum;
}

/* `scale` times the sum of each run of `width` floats, which is a multiple of 4. */
static inline void add_runs(const float *restrict x, int width, float scale, float *restrict sums, int count) {
    for (int i = 0; i < count; i += 4, x += 4 * width) {
        quad first = paired(quads_added(x, width), quads_added(x + width, width));
        quad second = paired(quads_added(x + 2 * width, width), quads_added(x + 3 * width, width));
        put_quad(sums + i, scale * paired(first, second));
    }
}

HPSS_HOT static inline void average_bands(const float *restrict bins, float *restrict bands) {
    copy(bands, bins, SINGLE_BINS);
    for (int i = 0; i < 16; i += 4)
        put_quad(bands + 32 + i, 0.5f * paired(quad_at(bins + 32 + 2 * i), quad_at(bins + 36 + 2 * i)));
    add_runs(bins + 64, 4, 1.0f / 4, bands + 48, 16);
    add_runs(bins + 128, 8, 1.0f / 8, bands + 64, 16);
    add_runs(bins + 256, 32, 1.0f / 32, bands + 80, 16);
}

/* Straight lines between the bands' centres, on at least the first `count` bins. Each line is drawn in
 * whole vectors, and the next draws over its end, so `bins` needs 32 floats to spare. */
HPSS_HOT static inline void spread_bands(const float *restrict bands, float *restrict bins, int count) {
    copy(bins, bands, SINGLE_BINS);
    int first = SINGLE_BINS;
    float centre = SINGLE_BINS - 1;
#pragma GCC unroll 64
    for (int b = SINGLE_BINS; b < BANDS; b++) {
        if (first >= count) return;
        float gap = 0.5f * (float)(band_width(b - 1) + band_width(b)), slope = (bands[b] - bands[b - 1]) * (1 / gap);
        float start = bands[b - 1] + slope * ((float)first - centre);
        int length = gap > LANES ? 2 * LANES : LANES;
#pragma GCC unroll 1
        for (int k = 0; k < length; k++) bins[first + k] = start + slope * (float)k;
        centre += gap;
        first = (int)centre + 1;
    }
    for (int k = first; k < count; k++) bins[k] = bands[BANDS - 1];
}

/* The natural log of a positive normal number, to 1e-6, in a form that vectorises. */
static inline float quick_log(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    int32_t exponent = ((bits + 0x004afb0d) >> 23) - 127; /* leaves x between 0.707 and 1.414 */
    bits -= exponent * 0x00800000;
    memcpy(&x, &bits, sizeof x);
    float z = (x - 1) / (x + 1), zz = z * z;
    return 0.69314718f * (float)exponent + z * (2 + zz * (0.66666667f + zz * (0.4f + zz * 0.2857143f)));
}

/* e to the x, to 1e-6, for x within 80 of zero. Unlike expf, it gives the same bits on every system. */
static inline float quick_exp(float x) {
    int32_t exponent = (int32_t)(x * 1.44269504f + 128.5f) - 128, bits = (exponent + 127) << 23;
    float r = x - 0.69314718f * (float)exponent, power;
    memcpy(&power, &bits, sizeof power);
    return power * (1 + r * (1 + r / 2 * (1 + r / 3 * (1 + r / 4 * (1 + r / 5 * (1 + r / 6))))));
}

#endif
