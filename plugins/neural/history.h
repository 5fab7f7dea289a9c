/* One band of the track so far, as two ring buffers: the mixture, and the best estimate of its drums.
 *
 * They keep only the lowest bins, so a frame is the same number of their samples at any sample rate.
 * Left and right go through each transform together, as its real and imaginary parts. */
#ifndef NEURAL_HISTORY_H
#define NEURAL_HISTORY_H
#include "stereo.h"

enum { BASS_FRAME = 128, BASS_HOP = BASS_FRAME / 8, BASS_BINS = BASS_FRAME / 2 };             /* to 1.4 kHz */
enum { TREBLE_FRAME = 1024, TREBLE_HOP = TREBLE_FRAME / 8, TREBLE_BINS = TREBLE_FRAME / 2 }; /* to 11 kHz */
enum { HISTORY_HOPS = 4096 /* 24 s */, LOOP_HOPS = 1024 /* the oldest of them; see clean_loop.h */ };
enum { MIXTURE, DRUMS };

/* The engine's pair of windows, at the history's rate. */
typedef struct {
    float *analysis, *synthesis;
    int fall;
} history_windows;

typedef struct {
    int frame, hop, length; /* in its own samples, and each a power of two */
    uint32_t end;           /* where the newest frame ends; it may wrap */
    float *streams[2][2];   /* by stream and channel; each has a copy of its first frame after its end */
    fft transform;
    float *passed; /* the gain of each bin */
    history_windows quick, even;
} history;

static inline history_windows pool_history_windows(pool *p, int frame, int fall) {
    history_windows w = {pool_floats(p, frame), pool_floats(p, frame), fall};
    for (int i = 0; i < frame && !p->failed; i++) {
        double at = i + frame / 4096.0, left = frame - at; /* where the engine's sample lies */
        double bump = sin(HPSS_PI / 2 * left / fall);
        double analysis = left > fall ? sin(HPSS_PI / 2 * at / (frame - fall)) : bump;
        w.analysis[i] = (float)analysis;
        w.synthesis[i] = left > 2 * fall ? 0 : (float)(bump * bump / analysis * (frame / 8) / fall);
    }
    return w;
}

/* Fades out over the last eighth of `bins`. */
static inline float low_pass(int k, int bins) {
    return k >= bins ? 0 : (float)pow(cos(HPSS_PI / 2 * fmax(8.0 * k / bins - 7, 0)), 2);
}

/* It leaves out what a history of `lower_bins` holds. */
static inline void history_init(history *t, pool *p, int frame, int lower_bins) {
    t->frame = frame;
    t->hop = frame / 8;
    t->length = HISTORY_HOPS * t->hop;
    for (int i = 0; i < 4; i++) t->streams[i / 2][i % 2] = pool_floats(p, t->length + frame);
    fft_init(&t->transform, p, 2 * frame);
    t->passed = pool_floats(p, frame / 2);
    for (int k = 0; k < frame / 2 && !p->failed; k++) t->passed[k] = low_pass(k, frame / 2) - low_pass(k, lower_bins);
    t->quick = pool_history_windows(p, frame, t->hop);
    t->even = pool_history_windows(p, frame, frame / 2);
}

/* What the history would keep of a spectrum. */
static inline void band_of(const history *t, float gain, const hpss_spectrum *from, const hpss_spectrum *to) {
    HPSS_INDEPENDENT
    for (int k = 0, bins = t->frame / 2; k < bins; k++) put_pair(to, k, scaled(gain * t->passed[k], pair_at(from, k)));
}

/* Clearing it all would take much of a hop's time. No match lies before the start, so none reads further back. */
static inline void history_reset(history *t) {
    for (int i = 0; i < 4; i++) clear(t->streams[i / 2][i % 2] + t->length - 2 * t->frame, 3 * t->frame);
    t->end = 0;
}

/* Where the sample lies that is `age` before the end of the newest frame. A frame can be read from there. */
static inline int place_of(const history *t, int age) {
    return (int)((t->end - (uint32_t)age) & (uint32_t)(t->length - 1));
}

static inline void history_advance(history *t) {
    for (int i = 0; i < 4; i++) clear(t->streams[i / 2][i % 2] + place_of(t, 0), t->hop);
    t->end += (uint32_t)t->hop;
}

/* Puts the oldest hop in the place of the one LOOP_HOPS after it. */
static inline void history_repeat_oldest(history *t) {
    int from = place_of(t, 0), to = place_of(t, -LOOP_HOPS * t->hop);
    for (int i = 0; i < 4; i++) {
        float *stream = t->streams[i / 2][i % 2];
        copy(stream + to, stream + from, t->hop);
        if (to < t->frame) copy(stream + t->length + to, stream + from, t->hop);
    }
}

/* Bin k of both channels, times two, from bins k and -k of their joint transform. */
static inline pair untangled(complexes z, int at, int mirrored) {
    return (pair){z.re[at] + z.re[mirrored], z.im[at] - z.im[mirrored], z.im[at] + z.im[mirrored],
                  z.re[mirrored] - z.re[at]};
}

/* The spectrum of a frame of samples at the history's rate. */
static inline void analyse(history *t, const float *left, const float *right, const history_windows *w,
                           const hpss_spectrum *x) {
    int frame = t->frame;
    float scale = 0.5f / (float)frame;
    complexes z = t->transform.work;
    HPSS_INDEPENDENT
    for (int i = 0; i < frame; i++) put(z, i, left[i] * (w->analysis[i] * scale), right[i] * (w->analysis[i] * scale));
    fft_complex(&t->transform);
    z = t->transform.work;
    put_pair(x, 0, untangled(z, 0, 0));
    HPSS_INDEPENDENT
    for (int k = 1; k < frame / 2; k++) put_pair(x, k, untangled(z, k, frame - k));
}

static inline void history_read(history *t, int stream, int hops_old, const hpss_spectrum *x) {
    int start = place_of(t, hops_old * t->hop + t->frame);
    analyse(t, t->streams[stream][0] + start, t->streams[stream][1] + start, &t->even, x);
}

/* Adds a frame to a stream. Returns its samples, left and minus right, which last until the next transform. */
HPSS_HOT static inline complexes history_write(history *t, int stream, int hops_old, const hpss_spectrum *x,
                                               const history_windows *w) {
    int frame = t->frame, hop = t->hop;
    complexes z = t->transform.work;
    put(z, 0, x->re[0][0], -x->re[1][0]);
    put(z, frame / 2, 0, 0);
    /* Conjugating before and after turns the forward transform into the inverse. */
    HPSS_INDEPENDENT
    for (int k = 1; k < frame / 2; k++) {
        pair p = pair_at(x, k);
        put(z, k, p.left_re - p.right_im, -(p.left_im + p.right_re));
        put(z, frame - k, p.left_re + p.right_im, p.left_im - p.right_re);
    }
    fft_complex(&t->transform);
    z = t->transform.work;
    float *left = t->streams[stream][0], *right = t->streams[stream][1];
    for (int first = frame - 2 * w->fall; first < frame; first += hop) {
        int at = place_of(t, hops_old * hop + frame - first);
        HPSS_INDEPENDENT
        for (int i = 0; i < hop; i++) {
            left[at + i] += w->synthesis[first + i] * z.re[first + i];
            right[at + i] -= w->synthesis[first + i] * z.im[first + i];
        }
        if (at >= frame) continue;
        copy(left + t->length + at, left + at, hop);
        copy(right + t->length + at, right + at, hop);
    }
    return z;
}

#endif
