/* Finds the moments in the history whose drums sound most like the present's, and aligns them with it.
 *
 * Each hop leaves a key, which is a rough spectrum of its drums. The present's key is multiplied by every other, and
 * the products are summed for each distance: briefly to match a hit, and for longer to match the rhythm and so to
 * foresee a hit. That finds matches to the nearest hop, with the same work on every hop.
 *
 * Each match is then aligned to a fraction of a sample, so that a repeated hit adds up in phase. The alignment
 * follows a turntable's wow and a drummer's timing. */
#include "history.h"

/* Matches lie at least MIN_GAP hops apart, and one hop may replace MAX_SWAPS of them. */
enum { MIN_GAP = 8, MAX_SWAPS = 3, PLACE_BITS = 12 };
#define BRIEF_DECAY 0.92f /* At this decay per hop, a sum lasts 70 ms. */
#define LONG_DECAY 0.99f  /* At this one it lasts 0.6 s. */

void search_init(search *s, pool *p) {
    s->multiply = fastest_multiplier(WIDE);
    s->keys = pool_bytes(p, HISTORY_HOPS * KEY);
    s->ranks = pool_bytes(p, HISTORY_HOPS * sizeof(int32_t));
    float **arrays[] = {&s->steps, &s->brief_energy, &s->long_energy, &s->brief_sums, &s->long_sums, &s->allowed,
                        &s->scores};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) *arrays[i] = pool_floats(p, HISTORY_HOPS);
    if (p->failed) return;
    /* No frame may straddle the seam where the loop meets the rest of the history. */
    for (int i = 2 * MIN_AGE; i < HISTORY_HOPS - MIN_AGE; i++)
        s->allowed[i] = i < LOOP_HOPS - 4 || i >= LOOP_HOPS + MIN_AGE;
}

void search_reset(search *s) {
    float *arrays[] = {s->steps, s->brief_energy, s->long_energy, s->brief_sums, s->long_sums};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) clear(arrays[i], HISTORY_HOPS);
    memset(s->earlier, 0, sizeof s->earlier);
    memset(s->matches, 0, sizeof s->matches);
    s->oldest = s->reserved = 0;
}

/* Keys are stored as the tiles of a product, so each is scattered in parts of four bytes. */
static inline int8_t *key_part(const search *s, int at, int part) {
    return s->keys + (at / TILE * (KEY / 4) + part) * 4 * TILE + at % TILE * 4;
}

/* A key stresses what has just risen. */
HPSS_HOT void add_key(search *s, const float *drums) {
    float key[KEY];
    int8_t bytes[KEY];
    for (int i = 0; i < KEY; i++) {
        float loudness = sqrtf(sqrtf(drums[3 * i] + drums[3 * i + 1] + drums[3 * i + 2]));
        key[i] = loudness - 0.5f * s->earlier[1][i];
        s->earlier[1][i] = s->earlier[0][i];
        s->earlier[0][i] = loudness;
    }
    int at = s->oldest, last = (at - 1) & (HISTORY_HOPS - 1);
    float energy = dot(key, key, KEY);
    s->steps[at] = quantise(key, bytes, KEY, 127, &(int32_t){0});
    s->brief_energy[at] = BRIEF_DECAY * s->brief_energy[last] + energy;
    s->long_energy[at] = LONG_DECAY * s->long_energy[last] + energy;
    for (int part = 0; part < KEY / 4; part++) memcpy(key_part(s, at, part), bytes + 4 * part, 4);
    s->oldest = (at + 1) & (HISTORY_HOPS - 1);
}

void repeat_oldest_key(search *s) {
    int from = s->oldest, to = (from + LOOP_HOPS) & (HISTORY_HOPS - 1);
    s->steps[to] = s->steps[from];
    s->brief_energy[to] = s->brief_energy[from];
    s->long_energy[to] = s->long_energy[from];
    for (int part = 0; part < KEY / 4; part++) memcpy(key_part(s, to, part), key_part(s, from, part), 4);
}

/* Scores `count` places from `first` on. Their keys lie in the rings from `at` on, and the present's at `now`. */
static inline void score_places(search *s, int now, int first, int at, int count) {
    float step = 2 * s->steps[now];
    float long_now = s->long_energy[now] + HPSS_TINY;
    float brief_now = s->brief_energy[now] + 0.002f * long_now; /* Near silence must match nothing. */
    HPSS_INDEPENDENT
    for (int i = 0; i < count; i++) {
        float product = step * s->steps[at + i] * (float)s->ranks[at + i];
        float brief_sum = s->brief_sums[first + i] = BRIEF_DECAY * s->brief_sums[first + i] + product;
        float long_sum = s->long_sums[first + i] = LONG_DECAY * s->long_sums[first + i] + product;
        float score = 0.4f * brief_sum / (brief_now + s->brief_energy[at + i]) +
                      0.6f * long_sum / (long_now + s->long_energy[at + i]);
        s->scores[first + i] = s->allowed[first + i] * clamp(score, 0, 1);
    }
}

/* A peak's rank is its score with its place in the lowest bits, so that one maximum finds both. */
static inline void rank_peaks(search *s) {
    const float *scores = s->scores;
    int32_t *ranks = s->ranks;
    ranks[0] = ranks[HISTORY_HOPS - 1] = 0;
    HPSS_INDEPENDENT
    for (int i = 1; i < HISTORY_HOPS - 1; i++) {
        int is_peak = (scores[i] >= scores[i - 1]) & (scores[i] > scores[i + 1]);
        int is_inside = (scores[i - 1] > 0) & (scores[i + 1] > 0); /* The edge of what is allowed is no peak. */
        ranks[i] = (is_peak & is_inside) * ((int32_t)(scores[i] * 65536) << PLACE_BITS | i);
    }
}

/* Puts a match at a place, and clears the ranks around it so that no other match is put there. */
static inline void place_match(search *s, match *m, int place) {
    m->place = place;
    m->score = s->scores[place];
    m->exact = (float)place + peak_offset(s->scores[place - 1], m->score, s->scores[place + 1]);
    memset(s->ranks + place - MIN_GAP, 0, (2 * MIN_GAP + 1) * sizeof *s->ranks);
}

static inline float score_before(const match *m, int end) { return m->place < end ? m->score : 0; }

/* The best peak before place `end` replaces the worst of matches `first` to `stop`. Returns 0 if it is no better. */
static inline int replace_worst(search *s, int first, int stop, int end) {
    int32_t best = 0;
    for (int i = 0; i < end; i++) best = s->ranks[i] > best ? s->ranks[i] : best;
    match *worst = s->matches + first;
    for (match *m = worst; m < s->matches + stop; m++)
        worst = score_before(m, end) < score_before(worst, end) ? m : worst;
    int place = best & ((1 << PLACE_BITS) - 1);
    if (s->scores[place] < score_before(worst, end) + 0.02f) return 0;
    place_match(s, worst, place);
    worst->is_new = 1;
    return 1;
}

/* Each match follows its peak, and then the worst give way to better ones. */
HPSS_HOT void find_matches(search *s) {
    int now = (s->oldest - 1) & (HISTORY_HOPS - 1), wrap = HISTORY_HOPS - s->oldest;
    int8_t key[KEY];
    for (int part = 0; part < KEY / 4; part++) memcpy(key + 4 * part, key_part(s, now, part), 4);
    s->multiply(key, s->keys, s->ranks, 1, KEY, HISTORY_HOPS);
    score_places(s, now, 0, s->oldest, wrap);
    score_places(s, now, wrap, 0, s->oldest);
    rank_peaks(s);
    for (match *m = s->matches; m < s->matches + MATCHES; m++) {
        if (!m->place) continue;
        const float *near = s->scores + m->place;
        int place = m->place + (near[1] > near[0] ? 1 : near[-1] > near[0] ? -1 : 0), is_duplicate = 0;
        for (const match *other = s->matches; other < m; other++) is_duplicate |= abs(other->place - place) < 2;
        if (is_duplicate || s->scores[place] == 0) *m = (match){0};
        else place_match(s, m, place);
    }
    if (s->reserved) replace_worst(s, 0, s->reserved, LOOP_HOPS);
    for (int swap = 0; swap < MAX_SWAPS && replace_worst(s, s->reserved, MATCHES, HISTORY_HOPS); swap++) {}
}

/* This loops over the matches. GCC would not vectorise the loop if it unrolled it first. */
#define EACH_LANE(j) HPSS_INDEPENDENT _Pragma("GCC unroll 1") for (int j = 0; j < MATCHES; j++)

void aligner_init(aligner *a, pool *p, const history *t, int fall) {
    a->transform = t->transform;
    a->transform.work = pool_complexes(p, BASS_FRAME * MATCHES);
    a->transform.spare = pool_complexes(p, BASS_FRAME * MATCHES);
    a->windows = pool_history_windows(p, BASS_FRAME, fall);
    for (int shift = 0; shift <= MAX_SHIFT; shift++)
        for (int k = 0; k < BASS_BINS; k++)
            set_root((complexes){a->cosines[shift], a->sines[shift]}, k, shift * k, 2 * BASS_FRAME);
}

static inline pair pair_in(lanes (*parts)[PADDED_BINS], int k, int j) {
    return (pair){parts[0][k][j], parts[1][k][j], parts[2][k][j], parts[3][k][j]};
}

static inline void put_pair_in(lanes (*parts)[PADDED_BINS], int k, int j, pair p) {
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

/* A shift in time is a phase that grows from bin to bin. This holds each match's phase, and its step per bin. */
typedef struct {
    lanes re, im, step_re, step_im;
} phase_ramp;

static inline phase_ramp ramp_for(const float *samples) {
    phase_ramp a;
    EACH_LANE(j) {
        float angle = samples[j] * (float)(2 * HPSS_PI / BASS_FRAME), square = angle * angle;
        a.re[j] = 1;
        a.im[j] = 0;
        a.step_re[j] = 1 - square / 2 * (1 - square / 12 * (1 - square / 30));
        a.step_im[j] = angle * (1 - square / 6 * (1 - square / 20 * (1 - square / 42)));
    }
    return a;
}

static inline void rotate_lane(float *re, float *im, int j, float cosine, float sine) {
    put_turned((complexes){re, im}, j, re[j], im[j], cosine, sine);
}

static inline void next_bin(phase_ramp *a, int j) { rotate_lane(a->re, a->im, j, a->step_re[j], a->step_im[j]); }

/* Each bin is evened out by its usual power. Otherwise the lowest bins, which say least about timing, would decide. */
static inline void correlate(alignment *s, const hpss_spectrum *drums, const float *fractions, const float *kept) {
    phase_ramp turn = ramp_for(fractions);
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

/* Finds the shift that fits each match best, which is the peak of the hit's and the bar's correlations together. */
static inline void find_shifts(const aligner *a, const alignment *s, float *shifts) {
    _Alignas(64) lanes re[BASS_BINS], im[BASS_BINS], fits[2 * MAX_SHIFT + 1], best;
    for (int k = 0; k < BASS_BINS; k++) {
        EACH_LANE(j) {
            re[k][j] = s->hit_re[k][j] + 0.15f * s->bar_re[k][j];
            im[k][j] = s->hit_im[k][j] + 0.15f * s->bar_im[k][j];
        }
    }
    for (int shift = 0; shift <= MAX_SHIFT; shift++) {
        lanes even, odd;
        weigh_bins(even, a->cosines[shift], re);
        weigh_bins(odd, a->sines[shift], im);
        EACH_LANE(j) {
            fits[MAX_SHIFT + shift][j] = even[j] + odd[j];
            fits[MAX_SHIFT - shift][j] = even[j] - odd[j];
        }
    }
    EACH_LANE(j) shifts[j] = best[j] = 0;
    for (int i = 1; i < 2 * MAX_SHIFT; i++) {
        EACH_LANE(j) {
            float before = fits[i - 1][j], fit = fits[i][j], after = fits[i + 1][j];
            float shift = 0.5f * ((float)(i - MAX_SHIFT) + peak_offset(before, fit, after));
            shifts[j] = fit > best[j] ? shift : shifts[j];
            best[j] = greater(fit, best[j]);
        }
    }
}

static inline void apply_shifts(alignment *s, const float *fractions, const float *shifts) {
    lanes both, hit = {0}, bar = {0};
    EACH_LANE(j) both[j] = fractions[j] + shifts[j];
    phase_ramp sums = ramp_for(shifts), frames = ramp_for(both);
    for (int k = 0; k < BASS_BINS; k++) {
        EACH_LANE(j) {
            rotate_lane(s->hit_re[k], s->hit_im[k], j, sums.re[j], sums.im[j]);
            rotate_lane(s->bar_re[k], s->bar_im[k], j, sums.re[j], sums.im[j]);
            hit[j] += s->hit_re[k][j];
            bar[j] += s->bar_re[k][j];
            put_pair_in(s->frames[MIXTURE], k, j,
                        times(pair_in(s->frames[MIXTURE], k, j), frames.re[j], frames.im[j]));
            put_pair_in(s->frames[DRUMS], k, j, times(pair_in(s->frames[DRUMS], k, j), frames.re[j], frames.im[j]));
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

HPSS_HOT void align_matches(aligner *a, alignment *s, const history *t, search *found, int age,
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
        starts[j] = ring_index(t, BASS_FRAME + age + (HISTORY_HOPS - 1 - m->place) * BASS_HOP - whole);
    }
    read_frames(a, s, t, starts, gain);
    correlate(s, drums, fractions, kept);
    find_shifts(a, s, shifts);
    apply_shifts(s, fractions, shifts);
}
