/* Products of a vector and rows of `width` floats, which is whole lanes. Taking a few rows together hides the
 * wait for each addition, and they stay in the cache from one product to the next. */
#ifndef HPNMF_ROWS_H
#define HPNMF_ROWS_H
#include "dsp.h"

enum { TOGETHER = 4 };

/* How many of `count` rows to take from `first` on. */
static inline int next_rows(int first, int count) { return count - first < TOGETHER ? count - first : TOGETHER; }

/* dots[r] = rows[r] . x, for up to TOGETHER rows. */
HPSS_HOT static inline void dot_rows(float *dots, const float *rows, int count, const float *x, int width) {
    if (count < TOGETHER) {
        for (int r = 0; r < count; r++) dots[r] = dot(rows + r * width, x, width);
        return;
    }
    lane_sums sums[TOGETHER]; /* given an initialiser, GCC clears them slowly, in memory */
    for (int r = 0; r < TOGETHER; r++) sums[r].low = sums[r].high = (octet){0};
    for (int k = 0; k < width; k += LANES)
        for (int r = 0; r < TOGETHER; r++) add_lane_products(&sums[r], rows + r * width + k, x + k);
    for (int r = 0; r < TOGETHER; r++) dots[r] = total_of(&sums[r]);
}

/* sum += weights[r] * rows[r], likewise. */
static inline void add_rows(float *restrict sum, const float *restrict rows, int count, const float *restrict weights,
                            int width) {
    if (count < TOGETHER) {
        for (int r = 0; r < count; r++) add_scaled(sum, rows + r * width, weights[r], width);
        return;
    }
    for (int k = 0; k < width; k++)
        for (int r = 0; r < TOGETHER; r++) sum[k] += weights[r] * rows[r * width + k];
}

#endif
