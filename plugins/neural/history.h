/* The track so far, as two ring buffers: the mixture, and the best estimate of its drums.
 *
 * They keep only the lowest HISTORY_BINS bins, so at any sample rate a frame is HISTORY_FRAME of their samples.
 * Left and right go through each transform together, as its real and imaginary parts. */
#ifndef NEURAL_HISTORY_H
#define NEURAL_HISTORY_H
#include "stereo.h"

enum { HISTORY_FRAME = 128, HISTORY_HOP = HISTORY_FRAME / 8, HISTORY_BINS = HISTORY_FRAME / 2, FULL_BINS = 56 };
enum { HISTORY_HOPS = 4096 /* 24 s */, LOOP_HOPS = 1024 /* the oldest of them; see clean_loop.h */ };
enum { MIXTURE, DRUMS };

/* The engine's pair of windows, at the history's rate. */
typedef struct {
    float analysis[HISTORY_FRAME], synthesis[HISTORY_FRAME];
} history_windows;

typedef struct {
    int length;           /* a power of two */
    uint32_t end;         /* where the newest frame ends; it may wrap */
    float *streams[2][2]; /* by stream and channel; each has a copy of its first frame after its end */
    fft transform;
    float passed[HISTORY_BINS];
    history_windows quick, even;
} history;

static inline void shape_history_windows(history_windows *w, int fall) {
    for (int i = 0; i < HISTORY_FRAME; i++) {
        double at = i + HISTORY_FRAME / 4096.0, left = HISTORY_FRAME - at; /* where the engine's sample lies */
        double bump = sin(HPSS_PI / 2 * left / fall);
        double analysis = left > fall ? sin(HPSS_PI / 2 * at / (HISTORY_FRAME - fall)) : bump;
        w->analysis[i] = (float)analysis;
        w->synthesis[i] = left > 2 * fall ? 0 : (float)(bump * bump / analysis * HISTORY_HOP / fall);
    }
}

static inline void history_init(history *t, pool *p, int hops) {
    t->length = hops * HISTORY_HOP;
    for (int i = 0; i < 4; i++) t->streams[i / 2][i % 2] = pool_floats(p, t->length + HISTORY_FRAME);
    fft_init(&t->transform, p, 2 * HISTORY_FRAME);
    for (int k = 0; k < HISTORY_BINS; k++)
        t->passed[k] = k < FULL_BINS ? 1
                       : (float)pow(cos(HPSS_PI / 2 * (k - FULL_BINS) / (HISTORY_BINS - FULL_BINS)), 2);
    shape_history_windows(&t->quick, HISTORY_HOP);
    shape_history_windows(&t->even, HISTORY_FRAME / 2);
}

/* What the history would keep of a spectrum. */
static inline void fade_top(const history *t, float gain, const hpss_spectrum *from, const hpss_spectrum *to) {
    HPSS_INDEPENDENT
    for (int k = 0; k < HISTORY_BINS; k++) put_pair(to, k, scaled(gain * t->passed[k], pair_at(from, k)));
}

static inline void history_reset(history *t) {
    for (int i = 0; i < 4; i++) clear(t->streams[i / 2][i % 2], t->length + HISTORY_FRAME);
    t->end = 0;
}

/* Where the frame starts that ends `age` samples before the newest. */
static inline int frame_start(const history *t, int age) {
    return (int)((t->end - (uint32_t)(age + HISTORY_FRAME)) & (uint32_t)(t->length - 1));
}

static inline void history_advance(history *t) {
    for (int i = 0; i < 4; i++) clear(t->streams[i / 2][i % 2] + (t->end & (uint32_t)(t->length - 1)), HISTORY_HOP);
    t->end += HISTORY_HOP;
}

/* Puts the oldest hop in the place of the one LOOP_HOPS after it. */
static inline void history_repeat_oldest(history *t) {
    uint32_t last = (uint32_t)(t->length - 1), from = t->end & last, to = (from + LOOP_HOPS * HISTORY_HOP) & last;
    for (int i = 0; i < 4; i++) {
        float *stream = t->streams[i / 2][i % 2];
        copy(stream + to, stream + from, HISTORY_HOP);
        if (to < HISTORY_FRAME) copy(stream + t->length + to, stream + from, HISTORY_HOP);
    }
}

/* Bin k of both channels, times two, from bins k and -k of their joint transform. */
static inline pair untangled(complexes z, int at, int mirrored) {
    return (pair){z.re[at] + z.re[mirrored], z.im[at] - z.im[mirrored], z.im[at] + z.im[mirrored],
                  z.re[mirrored] - z.re[at]};
}

static inline void history_read(history *t, int stream, int hops_old, const hpss_spectrum *x) {
    int start = frame_start(t, hops_old * HISTORY_HOP);
    const float *left = t->streams[stream][0] + start, *right = t->streams[stream][1] + start;
    complexes z = t->transform.work;
    HPSS_INDEPENDENT
    for (int i = 0; i < HISTORY_FRAME; i++) {
        z.re[i] = left[i] * (t->even.analysis[i] * (0.5f / HISTORY_FRAME));
        z.im[i] = right[i] * (t->even.analysis[i] * (0.5f / HISTORY_FRAME));
    }
    fft_complex(&t->transform);
    z = t->transform.work;
    put_pair(x, 0, untangled(z, 0, 0));
    HPSS_INDEPENDENT
    for (int k = 1; k < HISTORY_BINS; k++) put_pair(x, k, untangled(z, k, HISTORY_FRAME - k));
}

/* Adds a frame to a stream. */
HPSS_HOT static inline void history_write(history *t, int stream, int hops_old, const hpss_spectrum *x,
                                          const history_windows *w) {
    complexes z = t->transform.work;
    z.re[0] = x->re[0][0];
    z.im[0] = -x->re[1][0];
    z.re[HISTORY_BINS] = z.im[HISTORY_BINS] = 0;
    /* Conjugating before and after turns the forward transform into the inverse. */
    HPSS_INDEPENDENT
    for (int k = 1; k < HISTORY_BINS; k++) {
        pair p = pair_at(x, k);
        z.re[k] = p.left_re - p.right_im;
        z.im[k] = -(p.left_im + p.right_re);
        z.re[HISTORY_FRAME - k] = p.left_re + p.right_im;
        z.im[HISTORY_FRAME - k] = p.left_im - p.right_re;
    }
    fft_complex(&t->transform);
    z = t->transform.work;
    float *left = t->streams[stream][0], *right = t->streams[stream][1];
    for (int first = 0; first < HISTORY_FRAME; first += HISTORY_HOP) {
        int at = frame_start(t, hops_old * HISTORY_HOP - first);
        HPSS_INDEPENDENT
        for (int i = 0; i < HISTORY_HOP; i++) {
            left[at + i] += w->synthesis[first + i] * z.re[first + i];
            right[at + i] -= w->synthesis[first + i] * z.im[first + i];
        }
        if (at >= HISTORY_FRAME) continue;
        copy(left + t->length + at, left + at, HISTORY_HOP);
        copy(right + t->length + at, right + at, HISTORY_HOP);
    }
}

#endif
