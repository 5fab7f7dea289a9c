/* The track so far, as two loops of tape: the mixture, and the best estimate of its drums.
 *
 * They keep only the lowest TAPE_BINS bins, so at any sample rate a frame is TAPE_FRAME samples of tape.
 * Left and right go through each transform together, as its real and imaginary parts. */
#ifndef NEURAL_TAPE_H
#define NEURAL_TAPE_H
#include "stereo.h"

enum { TAPE_FRAME = 128, TAPE_HOP = TAPE_FRAME / 8, TAPE_BINS = TAPE_FRAME / 2, FULL_BINS = 56 };
enum { MIXTURE, DRUMS };

/* The engine's pair of windows, at the tape's rate. */
typedef struct {
    float analysis[TAPE_FRAME], synthesis[TAPE_FRAME];
} tape_windows;

typedef struct {
    int length;          /* a power of two */
    uint32_t end;        /* where the newest frame ends; it may wrap */
    float *tracks[2][2]; /* by track and channel; each has a copy of its first frame after its end */
    fft transform;
    float passed[TAPE_BINS];
    tape_windows quick, even;
} tape;

static inline void shape_tape_windows(tape_windows *w, int fall) {
    for (int i = 0; i < TAPE_FRAME; i++) {
        double at = i + TAPE_FRAME / 4096.0, left = TAPE_FRAME - at; /* where the engine's sample lies */
        double bump = sin(HPSS_PI / 2 * left / fall);
        double analysis = left > fall ? sin(HPSS_PI / 2 * at / (TAPE_FRAME - fall)) : bump;
        w->analysis[i] = (float)analysis;
        w->synthesis[i] = left > 2 * fall ? 0 : (float)(bump * bump / analysis * TAPE_HOP / fall);
    }
}

static inline void tape_init(tape *t, pool *p, int hops) {
    t->length = hops * TAPE_HOP;
    for (int i = 0; i < 4; i++) t->tracks[i / 2][i % 2] = pool_floats(p, t->length + TAPE_FRAME);
    fft_init(&t->transform, p, 2 * TAPE_FRAME);
    for (int k = 0; k < TAPE_BINS; k++)
        t->passed[k] = k < FULL_BINS ? 1 : (float)pow(cos(HPSS_PI / 2 * (k - FULL_BINS) / (TAPE_BINS - FULL_BINS)),
                                                      2);
    shape_tape_windows(&t->quick, TAPE_HOP);
    shape_tape_windows(&t->even, TAPE_FRAME / 2);
}

/* What the tape would keep of a spectrum. */
static inline void fade_top(const tape *t, float gain, const hpss_spectrum *from, const hpss_spectrum *to) {
    HPSS_INDEPENDENT
    for (int k = 0; k < TAPE_BINS; k++) put_pair(to, k, scaled(gain * t->passed[k], pair_at(from, k)));
}

static inline void tape_erase(tape *t) {
    for (int i = 0; i < 4; i++) clear(t->tracks[i / 2][i % 2], t->length + TAPE_FRAME);
    t->end = 0;
}

/* Where the frame starts that ends `age` samples before the newest. */
static inline int frame_start(const tape *t, int age) {
    return (int)((t->end - (uint32_t)(age + TAPE_FRAME)) & (uint32_t)(t->length - 1));
}

static inline void tape_advance(tape *t) {
    for (int i = 0; i < 4; i++) clear(t->tracks[i / 2][i % 2] + (t->end & (uint32_t)(t->length - 1)), TAPE_HOP);
    t->end += TAPE_HOP;
}

/* Bin k of both channels, times two, from bins k and -k of their joint transform. */
static inline pair untangled(complexes z, int at, int mirrored) {
    return (pair){z.re[at] + z.re[mirrored], z.im[at] - z.im[mirrored], z.im[at] + z.im[mirrored],
                  z.re[mirrored] - z.re[at]};
}

static inline void tape_read(tape *t, int track, int hops_old, const hpss_spectrum *x) {
    int start = frame_start(t, hops_old * TAPE_HOP);
    const float *left = t->tracks[track][0] + start, *right = t->tracks[track][1] + start;
    complexes z = t->transform.work;
    HPSS_INDEPENDENT
    for (int i = 0; i < TAPE_FRAME; i++) {
        z.re[i] = left[i] * (t->even.analysis[i] * (0.5f / TAPE_FRAME));
        z.im[i] = right[i] * (t->even.analysis[i] * (0.5f / TAPE_FRAME));
    }
    fft_complex(&t->transform);
    z = t->transform.work;
    put_pair(x, 0, untangled(z, 0, 0));
    HPSS_INDEPENDENT
    for (int k = 1; k < TAPE_BINS; k++) put_pair(x, k, untangled(z, k, TAPE_FRAME - k));
}

/* Adds a frame to a track. */
HPSS_HOT static inline void tape_write(tape *t, int track, int hops_old, const hpss_spectrum *x,
                                       const tape_windows *w) {
    complexes z = t->transform.work;
    z.re[0] = x->re[0][0];
    z.im[0] = -x->re[1][0];
    z.re[TAPE_BINS] = z.im[TAPE_BINS] = 0;
    /* Conjugating before and after turns the forward transform into the inverse. */
    HPSS_INDEPENDENT
    for (int k = 1; k < TAPE_BINS; k++) {
        pair p = pair_at(x, k);
        z.re[k] = p.left_re - p.right_im;
        z.im[k] = -(p.left_im + p.right_re);
        z.re[TAPE_FRAME - k] = p.left_re + p.right_im;
        z.im[TAPE_FRAME - k] = p.left_im - p.right_re;
    }
    fft_complex(&t->transform);
    z = t->transform.work;
    float *left = t->tracks[track][0], *right = t->tracks[track][1];
    for (int first = 0; first < TAPE_FRAME; first += TAPE_HOP) {
        int at = frame_start(t, hops_old * TAPE_HOP - first);
        HPSS_INDEPENDENT
        for (int i = 0; i < TAPE_HOP; i++) {
            left[at + i] += w->synthesis[first + i] * z.re[first + i];
            right[at + i] -= w->synthesis[first + i] * z.im[first + i];
        }
        if (at >= TAPE_FRAME) continue;
        copy(left + t->length + at, left + at, TAPE_HOP);
        copy(right + t->length + at, right + at, TAPE_HOP);
    }
}

#endif
