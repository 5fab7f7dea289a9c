/* Medians over time and over frequency, for every bin at once. Both use only minima and maxima across
 * bins, so they vectorise and take the same time on any audio. Rows are `width` floats: whole lanes. */
#ifndef HPSS_MEDIANS_H
#define HPSS_MEDIANS_H
#include "shuffles.h"

static inline int odd_near(double x) { return 2 * (int)(x / 2) + 1; }

/* Each frame of look-ahead brings three more of the past with it. Otherwise a drum's own decay would
 * fill the window and pass for a note. */
static inline int frames_in(const hpss_layout *layout, float milliseconds) {
    return odd_near(milliseconds / 1000.0 * layout->sample_rate / layout->hop) + 4 * layout->lookahead;
}

static inline int bins_in(const hpss_layout *layout, float hertz) {
    return odd_near(hertz / layout->sample_rate * layout->fft_size);
}

/* The newest `length` rows, both as they came and sorted within each bin. */
typedef struct {
    int length, width, oldest;
    float *rows, *sorted;
} time_median;

static inline void time_median_init(time_median *m, pool *p, int length, int width) {
    *m = (time_median){length, width, 0, NULL, NULL};
    m->rows = pool_floats(p, length * width);
    m->sorted = pool_floats(p, length * width);
}

static inline void time_median_reset(time_median *m) {
    clear(m->rows, m->length * m->width);
    clear(m->sorted, m->length * m->width);
    m->oldest = 0;
}

/* In `length` sorted rows of LANES, replaces one value of each lane. One sweep closes the gap that the old
 * value leaves and opens one for the new. */
static inline void replace_sorted(float *restrict sorted, int length, const float *restrict leaving,
                                  const float *restrict entering) {
    float carried[LANES];
    for (int j = 0; j < LANES; j++) carried[j] = entering[j];
    for (int rank = 0; rank < length - 1; rank++, sorted += LANES)
        for (int j = 0; j < LANES; j++) {
            float here = sorted[j], above = sorted[j + LANES];
            float staying = here < leaving[j] ? here : above;
            sorted[j] = lesser(staying, carried[j]);
            carried[j] = greater(staying, entering[j]);
        }
    for (int j = 0; j < LANES; j++) sorted[j] = carried[j];
}

/* Replaces the oldest row and writes the medians. */
static inline void time_median_push(time_median *m, const float *restrict row, float *restrict median) {
    int length = m->length;
    float *leaving = m->rows + m->oldest * m->width;
    for (int k = 0; k < m->width; k += LANES) {
        float *sorted = m->sorted + k * length;
        replace_sorted(sorted, length, leaving + k, row + k);
        copy_lanes(median + k, sorted + length / 2 * LANES);
        copy_lanes(leaving + k, row + k);
    }
    m->oldest = (m->oldest + 1) % length;
}

/* A row is dealt into LANES stretches, and a sliding median walks along all of them in step. */
typedef struct {
    int bins, length, stretch, steps, starts[LANES];
    int *mirrored; /* the bin for each place in the padded row */
    float *padded, *entering, *sorted, *medians;
} frequency_median;

static inline void frequency_median_init(frequency_median *m, pool *p, int length, int bins) {
    int stretch = whole_lanes(bins) / LANES, steps = (stretch + length + 2) / 4 * 4;
    *m = (frequency_median){.bins = bins, .length = length, .stretch = stretch, .steps = steps};
    for (int j = 0; j < LANES; j++) m->starts[j] = j * stretch;
    int places = m->starts[LANES - 1] + steps;
    m->mirrored = pool_bytes(p, (size_t)places * sizeof *m->mirrored);
    m->padded = pool_floats(p, places);
    m->entering = pool_floats(p, steps * LANES);
    m->sorted = pool_floats(p, length * LANES);
    m->medians = pool_floats(p, stretch * LANES);
    for (int i = 0; m->mirrored && i < places; i++) {
        /* At both ends, as a real signal's spectrum is. */
        int bin = abs(i - length / 2) % (2 * bins - 2);
        m->mirrored[i] = bin < bins ? bin : 2 * bins - 2 - bin;
    }
}

static inline void frequency_median_of(frequency_median *m, const float *row, float *median) {
    int length = m->length, places = m->starts[LANES - 1] + m->steps;
    for (int i = 0; i < length / 2; i++) m->padded[i] = row[m->mirrored[i]];
    copy(m->padded + length / 2, row, m->bins);
    for (int i = length / 2 + m->bins; i < places; i++) m->padded[i] = row[m->mirrored[i]];
    into_lanes(m->entering, m->padded, m->starts, m->steps);

    /* The first window grows by a row at a time. No value reaches infinity, so none leaves. */
    float none[LANES];
    for (int j = 0; j < LANES; j++) none[j] = INFINITY;
    for (int i = 0; i < length; i++) replace_sorted(m->sorted, i + 1, none, m->entering + i * LANES);
    for (int i = 0; i < m->stretch; i++) {
        if (i) replace_sorted(m->sorted, length, m->entering + (i - 1) * LANES, m->entering + (i - 1 + length) * LANES);
        copy_lanes(m->medians + i * LANES, m->sorted + length / 2 * LANES);
    }
    from_lanes(median, m->stretch, m->medians, m->stretch);
}

#endif
