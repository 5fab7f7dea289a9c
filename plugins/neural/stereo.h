/* Spectra of two channels. Mono is a left channel beside a silent one.
 *
 * The separator only ever sums a product over the channels, and treats them alike. So it makes no
 * difference if the whole image is panned, or if one channel is inverted or a little late. */
#ifndef NEURAL_STEREO_H
#define NEURAL_STEREO_H
#include "bands.h"

enum { OFFSET_BINS = 128 }; /* how far up a window smears DC */

/* One bin. */
typedef struct {
    float left_re, left_im, right_re, right_im;
} pair;

static inline pair pair_at(const hpss_spectrum *x, int k) {
    return (pair){x->re[0][k], x->im[0][k], x->re[1][k], x->im[1][k]};
}

static inline void put_pair(const hpss_spectrum *x, int k, pair p) {
    x->re[0][k] = p.left_re;
    x->im[0][k] = p.left_im;
    x->re[1][k] = p.right_re;
    x->im[1][k] = p.right_im;
}

/* a + weight * b */
static inline pair plus(pair a, float weight, pair b) {
    return (pair){a.left_re + weight * b.left_re, a.left_im + weight * b.left_im, a.right_re + weight * b.right_re,
                  a.right_im + weight * b.right_im};
}

static inline pair scaled(float weight, pair a) {
    return (pair){weight * a.left_re, weight * a.left_im, weight * a.right_re, weight * a.right_im};
}

static inline pair minus(pair a, pair b) { return plus(a, -1, b); }

static inline pair turned(pair a, float re, float im) {
    return (pair){a.left_re * re - a.left_im * im, a.left_re * im + a.left_im * re, a.right_re * re - a.right_im * im,
                  a.right_re * im + a.right_im * re};
}

/* The two parts of a times the conjugate of b. */
static inline float in_phase(pair a, pair b) {
    return (a.left_re * b.left_re + a.left_im * b.left_im) + (a.right_re * b.right_re + a.right_im * b.right_im);
}

static inline float in_quadrature(pair a, pair b) {
    return (a.left_im * b.left_re - a.left_re * b.left_im) + (a.right_im * b.right_re - a.right_re * b.right_im);
}

static inline float pair_power(pair a) { return in_phase(a, a); }

static inline hpss_spectrum pool_stereo(pool *p, int bins) {
    hpss_spectrum x;
    for (int c = 0; c < 2; c++) {
        x.re[c] = pool_floats(p, bins);
        x.im[c] = pool_floats(p, bins);
    }
    return x;
}

static inline void copy_channels(const hpss_spectrum *to, const hpss_spectrum *from, int channels, int bins) {
    for (int c = 0; c < channels; c++) {
        copy(to->re[c], from->re[c], bins);
        copy(to->im[c], from->im[c], bins);
    }
}

/* Where in the stereo field each bin's sound lies, as Stokes parameters over its power: left against
 * right, in phase against inverted, and early against late. A single source has a length of one. */
typedef struct {
    float lean[BANDED_BINS], phase[BANDED_BINS], delay[BANDED_BINS];
} direction;

/* What is not in that direction. For one that is dead centre, this is the usual side signal. */
static inline pair side_of(pair x, const direction *d, int k) {
    float lean = d->lean[k], phase = d->phase[k], delay = d->delay[k];
    return (pair){0.5f * (x.left_re - lean * x.left_re - phase * x.right_re + delay * x.right_im),
                  0.5f * (x.left_im - lean * x.left_im - phase * x.right_im - delay * x.right_re),
                  0.5f * (x.right_re + lean * x.right_re - phase * x.left_re - delay * x.left_im),
                  0.5f * (x.right_im + lean * x.right_im - phase * x.left_im + delay * x.left_re)};
}

/* A window, with the spectrum that it gives a DC offset of one. */
typedef struct {
    float *shape;
    complexes of_offset;
} window;

static inline window pool_window(pool *p, fft *transform, int rise, int fall) {
    int size = 2 * transform->half;
    window w = {pool_floats(p, size), pool_complexes(p, size / 2 + 1 + OFFSET_BINS)};
    float *ones = pool_floats(p, size);
    if (p->failed) return w;
    for (int i = 0; i < size; i++) ones[i] = 1;
    sine_window(w.shape, size, rise, fall);
    fft_forward(transform, ones, w.shape, w.of_offset.re, w.of_offset.im);
    return w;
}

static inline void remove_offsets(const hpss_spectrum *x, const window *w, const float *offsets) {
    for (int c = 0; c < 2; c++) {
        add_scaled(x->re[c], w->of_offset.re, -offsets[c], OFFSET_BINS);
        add_scaled(x->im[c], w->of_offset.im, -offsets[c], OFFSET_BINS);
    }
}

#endif
