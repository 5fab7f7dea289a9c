/* Inline arithmetic on stereo spectra, which every part of the separator uses. Mono is a left channel beside a silent
 * one. Products are always summed over both channels, so the split is the same when the whole image is panned, or
 * when one channel is inverted or a little late. */
#ifndef NEURAL_SPECTRA_H
#define NEURAL_SPECTRA_H
#include "fft.h"

/* Marks a function that this folder's files share. If it were exported, another library's could take its place. */
#define INTERNAL __attribute__((visibility("hidden")))

/* There are 32 bands of one bin, where kicks and bass notes meet, then 16 each of 2, 4, 8 and 32 bins. They are not
 * set in Hz, because a bin is 21 to 24 Hz wide at every common rate, and training varies its speed by more. */
enum { BANDS = 96, SINGLE_BINS = 32, BANDED_BINS = 768 };
enum { OFFSET_BINS = 128 }; /* A window smears a DC offset over this many bins. */

static inline int band_width(int b) { return b < SINGLE_BINS ? 1 : b < 80 ? 1 << (b / 16 - 1) : 32; }
static inline quad paired(quad a, quad b) { return evens(a, b) + odds(a, b); }

static inline quad quads_added(const float *x, int width) {
    quad sum = quad_at(x);
    for (int i = 4; i < width; i += 4) sum += quad_at(x + i);
    return sum;
}

/* Writes `scale` times the sum of each run of `width` floats. `width` is a multiple of 4. */
static inline void add_runs(const float *restrict x, int width, float scale, float *restrict sums, int count) {
    for (int i = 0; i < count; i += 4, x += 4 * width) {
        quad first = paired(quads_added(x, width), quads_added(x + width, width));
        quad second = paired(quads_added(x + 2 * width, width), quads_added(x + 3 * width, width));
        put_quad(sums + i, scale * paired(first, second));
    }
}

/* Returns the natural log of a positive normal number, to within 1e-6. Unlike logf, it vectorises. */
static inline float quick_log(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    int32_t exponent = ((bits + 0x004afb0d) >> 23) - 127; /* This leaves x between 0.707 and 1.414. */
    bits -= exponent * 0x00800000;
    memcpy(&x, &bits, sizeof x);
    float z = (x - 1) / (x + 1), zz = z * z;
    return 0.69314718f * (float)exponent + z * (2 + zz * (0.66666667f + zz * (0.4f + zz * 0.2857143f)));
}

/* Returns e to the x, to within 1e-6, for x within 80 of zero. Unlike expf, it gives the same bits everywhere. */
static inline float quick_exp(float x) {
    int32_t exponent = (int32_t)(x * 1.44269504f + 128.5f) - 128, bits = (exponent + 127) << 23;
    float r = x - 0.69314718f * (float)exponent, power;
    memcpy(&power, &bits, sizeof power);
    return power * (1 + r * (1 + r / 2 * (1 + r / 3 * (1 + r / 4 * (1 + r / 5 * (1 + r / 6))))));
}

/* Follows the log of a frame's power. It settles in 0.3 s, but jumps up so that it is never 11 dB under the sound. */
static inline float next_level(float level, float log_power) {
    return greater(level + 0.02f * (log_power - level), log_power - 2.5f);
}

/* A pair is one bin of both channels. */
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

/* Returns a + weight * b. */
static inline pair plus(pair a, float weight, pair b) {
    return (pair){a.left_re + weight * b.left_re, a.left_im + weight * b.left_im, a.right_re + weight * b.right_re,
                  a.right_im + weight * b.right_im};
}

static inline pair scaled(float weight, pair a) {
    return (pair){weight * a.left_re, weight * a.left_im, weight * a.right_re, weight * a.right_im};
}

static inline pair minus(pair a, pair b) { return plus(a, -1, b); }

/* Multiplies both channels by the complex number re + i * im. */
static inline pair times(pair a, float re, float im) {
    return (pair){a.left_re * re - a.left_im * im, a.left_re * im + a.left_im * re, a.right_re * re - a.right_im * im,
                  a.right_re * im + a.right_im * re};
}

/* These are the real and imaginary parts of a times the conjugate of b, summed over the channels. */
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

static inline float channel_power(const hpss_spectrum *x, int c, int bins) {
    return dot(x->re[c], x->re[c], whole_lanes(bins)) + dot(x->im[c], x->im[c], whole_lanes(bins));
}

/* At a low sample rate the bands reach past the spectrum's end, so its arrays are longer. */
static inline int bins_to_hold(int size) { return size / 2 + 1 > BANDED_BINS ? size / 2 + 1 : BANDED_BINS; }

static inline void copy_channels(const hpss_spectrum *to, const hpss_spectrum *from, int channels, int bins) {
    for (int c = 0; c < channels; c++) {
        copy(to->re[c], from->re[c], bins);
        copy(to->im[c], from->im[c], bins);
    }
}

/* Copies a stem out of its padded arrays, turned down in any channel where it has more than `most_power`. Neither
 * the other channel nor the past may put sound where the input has none. */
static inline void put_limited(const hpss_spectrum *out, const hpss_spectrum *x, const float *most_power,
                               const hpss_layout *layout) {
    for (int c = 0, bins = layout->bins; c < layout->channels; c++) {
        float power = channel_power(x, c, bins);
        float gain = power > most_power[c] ? sqrtf(most_power[c] / power) : most_power[c] > 0;
        for (int k = 0; k < bins; k++) out->re[c][k] = gain * x->re[c][k];
        for (int k = 0; k < bins; k++) out->im[c][k] = gain * x->im[c][k];
    }
}

/* A direction places each bin's sound in the stereo field, by Stokes parameters over its power: left against right,
 * in phase against inverted, and early against late. For a single source they make a vector of length one. */
typedef struct {
    float lean[BANDED_BINS], phase[BANDED_BINS], delay[BANDED_BINS];
} direction;

/* Returns the part of x that does not come from direction d. If d is the centre, this is the usual side signal. */
static inline pair side_of(pair x, const direction *d, int k) {
    float lean = d->lean[k], phase = d->phase[k], delay = d->delay[k];
    return (pair){0.5f * (x.left_re - lean * x.left_re - phase * x.right_re + delay * x.right_im),
                  0.5f * (x.left_im - lean * x.left_im - phase * x.right_im - delay * x.right_re),
                  0.5f * (x.right_re + lean * x.right_re - phase * x.left_re - delay * x.left_im),
                  0.5f * (x.right_im + lean * x.right_im - phase * x.left_im + delay * x.left_re)};
}

/* A window keeps the spectrum that it gives a DC offset of one, so that an offset can be subtracted afterwards. */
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
