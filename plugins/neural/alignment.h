/* Reads each match's frame from the history, and aligns it with the present to a fraction of a sample, so that
 * a repeated hit adds up in phase. It follows a turntable's wow and a drummer's timing.
 *
 * Every array here has the matches side by side, in the lanes of one vector. */
#ifndef NEURAL_ALIGNMENT_H
#define NEURAL_ALIGNMENT_H
#include "search.h"

enum { WIDEST_SHIFT = 20 }; /* half samples of the history that a match may move in a hop */

enum { SPACED = BASS_BINS + 3 }; /* arrays exactly a page apart would fight over the same lines of the cache */

typedef float lanes[MATCHES];

/* A loop that is unrolled first would not be vectorised. */
#define EACH_LANE(j) HPSS_INDEPENDENT _Pragma("GCC unroll 1") for (int j = 0; j < MATCHES; j++)

typedef struct {
    lanes frames[2][4][SPACED]; /* by stream, then the four parts of a pair */
    /* Running sums of the present's drums times each match's, over a hit and over a bar. */
    lanes hit_re[SPACED], hit_im[SPACED], bar_re[SPACED], bar_im[SPACED];
    lanes hit_energy, bar_energy;
    float usual[BASS_BINS];
    lanes drift;               /* samples from its place on the grid of hops */
    int places[MATCHES];
    lanes hit_fit, bar_fit;    /* correlations, from 0 to 1 */
} alignment;

typedef struct {
    fft transform; /* of every match at once */
    float cosines[WIDEST_SHIFT + 1][BASS_BINS], sines[WIDEST_SHIFT + 1][BASS_BINS];
    history_windows windows;
} aligner;

static inline void aligner_init(aligner *a, pool *p, const history *t, int fall) {
    a->transform = t->transform;
    a->transform.work = pool_complexes(p, BASS_FRAME * MATCHES);
    a->transform.spare = pool_complexes(p, BASS_FRAME * MATCHES);
    a->windows = pool_history_windows(p, BASS_FRAME, fall);
    for (int shift = 0; shift <= WIDEST_SHIFT; shift++)
        for (int k = 0; k < BASS_BINS; k++)
            set_root((complexes){a->cosines[shift], a->sines[shift]}, k, shift * k, 2 * BASS_FRAME);
}

static inline pair pair_in(lanes (*parts)[SPACED], int k, int j) {
    return (pair){parts[0][k][j], parts[1][k][j], parts[2][k][j], parts[3][k][j]};
}

static inline void put_pair_in(lanes (*parts)[SPACED], int k, int j, pair p) {
    parts[0][k][j] = p.left_re;
    parts[1][k][j] = p.left_im;
    parts[2][k][j] = p.right_re;
    parts[3][k][j] = p.right_im;
}

HPSS_HOT static inline void read_side_by_side(const float *stream, const int *starts, const float *shape,
                                              float *restrict to) {
    into_lanes(to, stream, starts, BASS_FRAME);
    for (int i = 0; i < BASS_FRAME; i++, to += MATCHES) {
        float weight = shape[i];
        EACH_LANE(j) to[j] *= weight;
    }
}

static inline void read_frames(aligner *a, alignment *s, const history *t, const int *starts, float gain) {
    float shape[BASS_FRAME];
    for (int i = 0; i < BASS_FRAME; i++) shape[i] = a->windows.analysis[i] * (gain * 0.5f / BASS_FRAME);
    for (int stream = 0; stream < 2; stream++) {
        read_side_by_side(t->streams[stream][0], starts, shape, a->transform.work.re);
        read_side_by_side(t->streams[stream][1], starts, shape, a->transform.work.im);
        fft_columns(&a->transform, BASS_FRAME, MATCHES);
        complexes z = a->transform.work;
        for (int k = 0; k < BASS_BINS; k++) {
            int mirrored = (BASS_FRAME - k) % BASS_FRAME * MATCHES;
            EACH_LANE(j) put_pair_in(s->frames[stream], k, j, untangled(z, k * MATCHES + j, mirrored + j));
        }
    }
}

/* The turns that advance each lane by some samples, bin after bin. */
typedef struct {
    lanes re, im, step_re, step_im;
} advance;

static inline advance advance_by(const float *samples) {
    advance a;
    EACH_LANE(j) {
        float angle = samples[j] * (float)(2 * HPSS_PI / BASS_FRAME), square = angle * angle;
        a.re[j] = 1;
        a.im[j] = 0;
        a.step_re[j] = 1 - square / 2 * (1 - square / 12 * (1 - square / 30));
        a.step_im[j] = angle * (1 - square / 6 * (1 - square / 20 * (1 - square / 42)));
    }
    return a;
}

static inline void turn_lane(float *re, float *im, int j, float cosine, float sine) {
    put_turned((complexes){re, im}, j, re[j], im[j], cosine, sine);
}

static inline void next_bin(advance *a, int j) { turn_lane(a->re, a->im, j, a->step_re[j], a->step_im[j]); }

#define HIT_DECAY 0.8f /* a hop */
#define BAR_DECAY 0.99f

/* Bins are evened out by their usual power, or else the lowest, which tell least of timing, would decide. */
static inline void correlate(alignment *s, const hpss_spectrum *drums, const float *fractions, const float *kept) {
    advance turn = advance_by(fractions);
    lanes energy = {0};
    float weights[BASS_BINS], own[BASS_BINS];
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
        float power = pair_power(pair_at(drums, k));
        s->usual[k] += 0.005f * (power - s->usual[k]);
        weights[k] = (k >= 2) / sqrtf(s->usual[k] + 2e-5f);
        own[k] = weights[k] * power;
    }
    for (int k = 0; k < BASS_BINS; k++) {
        pair now = scaled(weights[k], pair_at(drums, k));
        EACH_LANE(j) {
            pair then = pair_in(s->frames[DRUMS], k, j);
            float a = in_phase(then, now), b = in_quadrature(then, now);
            float re = a * turn.re[j] - b * turn.im[j], im = a * turn.im[j] + b * turn.re[j];
            s->hit_re[k][j] = HIT_DECAY * kept[j] * s->hit_re[k][j] + re;
            s->hit_im[k][j] = HIT_DECAY * kept[j] * s->hit_im[k][j] + im;
            s->bar_re[k][j] = BAR_DECAY * kept[j] * s->bar_re[k][j] + re;
            s->bar_im[k][j] = BAR_DECAY * kept[j] * s->bar_im[k][j] + im;
            energy[j] += weights[k] * pair_power(then);
            next_bin(&turn, j);
        }
    }
    float own_energy = sum_of(own, BASS_BINS);
    EACH_LANE(j) {
        s->hit_energy[j] = HIT_DECAY * kept[j] * s->hit_energy[j] + 0.5f * (energy[j] + own_energy) + 1e-9f;
        s->bar_energy[j] = BAR_DECAY * kept[j] * s->bar_energy[j] + 0.5f * (energy[j] + own_energy) + 1e-9f;
    }
}

static inline void weigh_bins(float *sums, const float *weights, lanes *bins) {
    lane_sums s = {0};
    for (int k = 0; k < BASS_BINS; k += 2) {
        const octet *x = (const octet *)bins[k], *next = (const octet *)bins[k + 1];
        s.low += weights[k] * x[0] + weights[k + 1] * next[0];
        s.high += weights[k] * x[1] + weights[k + 1] * next[1];
    }
    memcpy(sums, &s, sizeof s);
}

/* The advance that fits each match best: the peak of the two correlations together. */
static inline void find_shifts(const aligner *a, const alignment *s, float *shifts) {
    _Alignas(64) lanes re[BASS_BINS], im[BASS_BINS], fits[2 * WIDEST_SHIFT + 1], best;
    for (int k = 0; k < BASS_BINS; k++) {
        EACH_LANE(j) {
            re[k][j] = s->hit_re[k][j] + 0.15f * s->bar_re[k][j];
            im[k][j] = s->hit_im[k][j] + 0.15f * s->bar_im[k][j];
        }
    }
    for (int shift = 0; shift <= WIDEST_SHIFT; shift++) {
        lanes even, odd;
        weigh_bins(even, a->cosines[shift], re);
        weigh_bins(odd, a->sines[shift], im);
        EACH_LANE(j) {
            fits[WIDEST_SHIFT + shift][j] = even[j] + odd[j];
            fits[WIDEST_SHIFT - shift][j] = even[j] - odd[j];
        }
    }
    EACH_LANE(j) shifts[j] = best[j] = 0;
    for (int i = 1; i < 2 * WIDEST_SHIFT; i++) {
        EACH_LANE(j) {
            float before = fits[i - 1][j], fit = fits[i][j], after = fits[i + 1][j];
            float shift = 0.5f * ((float)(i - WIDEST_SHIFT) + peak_offset(before, fit, after));
            shifts[j] = fit > best[j] ? shift : shifts[j];
            best[j] = greater(fit, best[j]);
        }
    }
}

static inline void apply_shifts(alignment *s, const float *fractions, const float *shifts) {
    lanes both, hit = {0}, bar = {0};
    EACH_LANE(j) both[j] = fractions[j] + shifts[j];
    advance sums = advance_by(shifts), frames = advance_by(both);
    for (int k = 0; k < BASS_BINS; k++) {
        EACH_LANE(j) {
            turn_lane(s->hit_re[k], s->hit_im[k], j, sums.re[j], sums.im[j]);
            turn_lane(s->bar_re[k], s->bar_im[k], j, sums.re[j], sums.im[j]);
            hit[j] += s->hit_re[k][j];
            bar[j] += s->bar_re[k][j];
            put_pair_in(s->frames[MIXTURE], k, j,
                        turned(pair_in(s->frames[MIXTURE], k, j), frames.re[j], frames.im[j]));
            put_pair_in(s->frames[DRUMS], k, j, turned(pair_in(s->frames[DRUMS], k, j), frames.re[j], frames.im[j]));
            next_bin(&sums, j);
            next_bin(&frames, j);
        }
    }
    EACH_LANE(j) {
        s->drift[j] += shifts[j];
        s->hit_fit[j] = clamp(hit[j] / s->hit_energy[j], 0, 1);
        s->bar_fit[j] = clamp(bar[j] / s->bar_energy[j], 0, 1);
    }
}

/* The present's frame ends `age` samples before the history's newest, and its `drums` have had `gain`. */
HPSS_HOT static inline void align(aligner *a, alignment *s, const history *t, search *found, int age,
                                  const hpss_spectrum *drums, float gain) {
    lanes fractions, kept, shifts;
    int starts[MATCHES];
    for (int j = 0; j < MATCHES; j++) {
        match *m = &found->matches[j];
        s->drift[j] -= (float)((m->place - s->places[j]) * BASS_HOP);
        s->places[j] = m->place;
        kept[j] = m->place && !m->is_new && fabsf(s->drift[j]) < 1.2f * BASS_HOP;
        if (!kept[j]) s->drift[j] = (m->exact - (float)m->place) * BASS_HOP;
        m->is_new = 0;
        int whole = (int)(s->drift[j] + 1024.5f) - 1024;
        fractions[j] = s->drift[j] - (float)whole;
        starts[j] = place_of(t, BASS_FRAME + age + (HISTORY_HOPS - 1 - m->place) * BASS_HOP - whole);
    }
    read_frames(a, s, t, starts, gain);
    correlate(s, drums, fractions, kept);
    find_shifts(a, s, shifts);
    apply_shifts(s, fractions, shifts);
}

#endif
