/* Keeps one band of the recent track in ring buffers: the mixture, and the best estimate of its drums.
 *
 * Only the lowest bins are kept, so a frame has the same number of samples here at any sample rate. Left and right
 * share each transform, as its real and imaginary parts. */
#include "history.h"

history_windows pool_history_windows(pool *p, int frame, int fall) {
    history_windows w = {pool_floats(p, frame), pool_floats(p, frame), fall};
    for (int i = 0; i < frame && !p->failed; i++) {
        double at = i + frame / 4096.0, left = frame - at; /* The engine's sample lies at `at`. */
        double bump = sin(HPSS_PI / 2 * left / fall);
        double analysis = left > fall ? sin(HPSS_PI / 2 * at / (frame - fall)) : bump;
        w.analysis[i] = (float)analysis;
        w.synthesis[i] = left > 2 * fall ? 0 : (float)(bump * bump / analysis * (frame / 8) / fall);
    }
    return w;
}

/* Returns bin k's gain in a low-pass filter that fades out over the last eighth of `bins`. */
static inline float low_pass(int k, int bins) {
    return k >= bins ? 0 : (float)pow(cos(HPSS_PI / 2 * fmax(8.0 * k / bins - 7, 0)), 2);
}

/* The band leaves out the lowest `lower_bins`, which another history holds. */
void history_init(history *t, pool *p, int frame, int lower_bins) {
    t->frame = frame;
    t->hop = frame / 8;
    t->length = HISTORY_HOPS * t->hop;
    for (int i = 0; i < 4; i++) t->streams[i / 2][i % 2] = pool_floats(p, t->length + frame);
    fft_init(&t->transform, p, 2 * frame);
    t->passband = pool_floats(p, frame / 2);
    for (int k = 0; k < frame / 2 && !p->failed; k++) t->passband[k] = low_pass(k, frame / 2) - low_pass(k, lower_bins);
    t->causal = pool_history_windows(p, frame, t->hop);
    t->symmetric = pool_history_windows(p, frame, frame / 2);
}

/* Clearing it all would take much of a hop's time. No match lies before the start, so none reads further back. */
void history_reset(history *t) {
    for (int i = 0; i < 4; i++) clear(t->streams[i / 2][i % 2] + t->length - 2 * t->frame, 3 * t->frame);
    t->end = 0;
}

void history_advance(history *t) {
    for (int i = 0; i < 4; i++) clear(t->streams[i / 2][i % 2] + ring_index(t, 0), t->hop);
    t->end += (uint32_t)t->hop;
}

void history_repeat_oldest(history *t) {
    int from = ring_index(t, 0), to = ring_index(t, -LOOP_HOPS * t->hop);
    for (int i = 0; i < 4; i++) {
        float *stream = t->streams[i / 2][i % 2];
        copy(stream + to, stream + from, t->hop);
        if (to < t->frame) copy(stream + t->length + to, stream + from, t->hop);
    }
}

HPSS_HOT void history_filter(const history *t, float gain, const hpss_spectrum *from, const hpss_spectrum *to) {
    HPSS_INDEPENDENT
    for (int k = 0, bins = t->frame / 2; k < bins; k++)
        put_pair(to, k, scaled(gain * t->passband[k], pair_at(from, k)));
}

HPSS_HOT void history_analyse(history *t, const float *left, const float *right, const history_windows *w,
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

void history_read(history *t, int stream, int hops_old, const hpss_spectrum *x) {
    int start = ring_index(t, hops_old * t->hop + t->frame);
    history_analyse(t, t->streams[stream][0] + start, t->streams[stream][1] + start, &t->symmetric, x);
}

HPSS_HOT complexes history_write(history *t, int stream, int hops_old, const hpss_spectrum *x,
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
        int at = ring_index(t, hops_old * hop + frame - first);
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
