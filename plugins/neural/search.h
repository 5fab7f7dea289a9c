/* Finds, to the nearest hop, the moments in the history whose drums sound most like the present's.
 *
 * Each hop leaves a key: the rough spectrum of its drums. The present's key is compared with every other,
 * and the products are summed along each distance, briefly to match a hit, and at length to match the
 * rhythm and so foresee a hit. Every hop does the same work. */
#ifndef NEURAL_SEARCH_H
#define NEURAL_SEARCH_H
#include "history.h"
#include "integers.h"

enum {
    KEY = 32, MATCHES = LANES,
    NEAREST = 16,  /* hops; nearer than this, the history's drums are unfinished */
    APART = 8,     /* hops between two matches */
    SWAPS = 3,     /* matches that a hop may replace */
    PLACE_BITS = 12
};

typedef struct {
    int place;   /* counted from the oldest key, so it keeps its distance from the present; 0 for none */
    int is_new;  /* until it has been aligned */
    float score; /* 1 for the very same keys */
    float exact; /* its place between hops */
} match;

typedef struct {
    int hops;   /* the present has the last place */
    int oldest; /* in the rings */
    multiplier *multiply;
    int8_t *keys;
    float *steps, *brief_energy, *long_energy; /* rings, as the keys are */
    float *brief_sums, *long_sums, *allowed, *scores; /* by place */
    int32_t *ranks; /* until there are ranks, the products of the keys */
    float earlier[2][KEY];
    match matches[MATCHES];
    int reserved; /* so many of the first matches come from the loop */
} search;

static inline void search_init(search *s, pool *p, int hops) {
    s->hops = hops;
    s->multiply = fastest_multiplier(WIDE);
    s->keys = pool_bytes(p, (size_t)hops * KEY);
    s->ranks = pool_bytes(p, (size_t)hops * sizeof(int32_t));
    float **arrays[] = {&s->steps, &s->brief_energy, &s->long_energy, &s->brief_sums, &s->long_sums, &s->allowed,
                        &s->scores};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) *arrays[i] = pool_floats(p, hops);
    if (p->failed) return;
    /* No frame may straddle the start of the loop. */
    for (int i = 2 * NEAREST; i < hops - NEAREST; i++) s->allowed[i] = i < LOOP_HOPS - 4 || i >= LOOP_HOPS + NEAREST;
}

static inline void search_reset(search *s) {
    float *arrays[] = {s->steps, s->brief_energy, s->long_energy, s->brief_sums, s->long_sums};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) clear(arrays[i], s->hops);
    memset(s->earlier, 0, sizeof s->earlier);
    memset(s->matches, 0, sizeof s->matches);
    s->oldest = s->reserved = 0;
}

static inline int8_t *key_part(const search *s, int at, int part) {
    return s->keys + (at / TILE * (KEY / 4) + part) * 4 * TILE + at % TILE * 4;
}

#define BRIEF_DECAY 0.92f /* a hop; 70 ms */
#define LONG_DECAY 0.99f  /* 0.6 s */

/* `drums` is their power in each band. A key stresses what has just risen. */
static inline void add_key(search *s, const float *drums) {
    float key[KEY];
    int8_t bytes[KEY];
    for (int i = 0; i < KEY; i++) {
        float loudness = sqrtf(sqrtf(drums[3 * i] + drums[3 * i + 1] + drums[3 * i + 2]));
        key[i] = loudness - 0.5f * s->earlier[1][i];
        s->earlier[1][i] = s->earlier[0][i];
        s->earlier[0][i] = loudness;
    }
    int at = s->oldest, last = (at - 1) & (s->hops - 1);
    float energy = dot(key, key, KEY);
    s->steps[at] = quantise(key, bytes, KEY, 127, &(int32_t){0});
    s->brief_energy[at] = BRIEF_DECAY * s->brief_energy[last] + energy;
    s->long_energy[at] = LONG_DECAY * s->long_energy[last] + energy;
    for (int part = 0; part < KEY / 4; part++) memcpy(key_part(s, at, part), bytes + 4 * part, 4);
    s->oldest = (at + 1) & (s->hops - 1);
}

/* As history_repeat_oldest does with the sound. */
static inline void repeat_oldest_key(search *s) {
    int from = s->oldest, to = (from + LOOP_HOPS) & (s->hops - 1);
    s->steps[to] = s->steps[from];
    s->brief_energy[to] = s->brief_energy[from];
    s->long_energy[to] = s->long_energy[from];
    for (int part = 0; part < KEY / 4; part++) memcpy(key_part(s, to, part), key_part(s, from, part), 4);
}

/* `count` places from `first` on, which are in the rings from `at` on. */
static inline void score_places(search *s, int now, int first, int at, int count) {
    float step = 2 * s->steps[now];
    float long_now = s->long_energy[now] + HPSS_TINY;
    float brief_now = s->brief_energy[now] + 0.002f * long_now; /* so that near silence matches nothing */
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

/* Each peak's score with its place in the lowest bits, so that one maximum finds both. */
static inline void rank_peaks(search *s) {
    const float *scores = s->scores;
    int32_t *ranks = s->ranks;
    ranks[0] = ranks[s->hops - 1] = 0;
    HPSS_INDEPENDENT
    for (int i = 1, end = s->hops - 1; i < end; i++) {
        int is_peak = (scores[i] >= scores[i - 1]) & (scores[i] > scores[i + 1]);
        int is_inside = (scores[i - 1] > 0) & (scores[i + 1] > 0); /* the edge of what is allowed is no peak */
        ranks[i] = (is_peak & is_inside) * ((int32_t)(scores[i] * 65536) << PLACE_BITS | i);
    }
}

/* Where between its neighbours a peak lies, by a parabola through the three. */
static inline float peak_offset(float before, float peak, float after) {
    return clamp(0.5f * (after - before) / greater(2 * peak - before - after, 1e-20f), -0.5f, 0.5f);
}

static inline void settle(search *s, match *m, int place) {
    m->place = place;
    m->score = s->scores[place];
    m->exact = (float)place + peak_offset(s->scores[place - 1], m->score, s->scores[place + 1]);
    memset(s->ranks + place - APART, 0, (2 * APART + 1) * sizeof *s->ranks);
}

static inline float score_before(const match *m, int end) { return m->place < end ? m->score : 0; }

/* The best peak before place `end` replaces the worst of some matches, if it is better. */
static inline int replace_worst(search *s, int first, int stop, int end) {
    int32_t best = 0;
    for (int i = 0; i < end; i++) best = s->ranks[i] > best ? s->ranks[i] : best;
    match *worst = s->matches + first;
    for (match *m = worst; m < s->matches + stop; m++)
        worst = score_before(m, end) < score_before(worst, end) ? m : worst;
    int place = best & ((1 << PLACE_BITS) - 1);
    if (s->scores[place] < score_before(worst, end) + 0.02f) return 0;
    settle(s, worst, place);
    worst->is_new = 1;
    return 1;
}

/* Matches follow their peaks, and the worst give way to better ones. */
HPSS_HOT static inline void find_matches(search *s) {
    int now = (s->oldest - 1) & (s->hops - 1), wrap = s->hops - s->oldest;
    int8_t key[KEY];
    for (int part = 0; part < KEY / 4; part++) memcpy(key + 4 * part, key_part(s, now, part), 4);
    s->multiply(key, s->keys, s->ranks, 1, KEY, s->hops);
    score_places(s, now, 0, s->oldest, wrap);
    score_places(s, now, wrap, 0, s->oldest);
    rank_peaks(s);
    for (match *m = s->matches; m < s->matches + MATCHES; m++) {
        if (!m->place) continue;
        const float *near = s->scores + m->place;
        int place = m->place + (near[1] > near[0] ? 1 : near[-1] > near[0] ? -1 : 0), twin = 0;
        for (const match *other = s->matches; other < m; other++) twin |= abs(other->place - place) < 2;
        if (twin || s->scores[place] == 0) *m = (match){0};
        else settle(s, m, place);
    }
    if (s->reserved) replace_worst(s, 0, s->reserved, LOOP_HOPS);
    for (int swap = 0; swap < SWAPS && replace_worst(s, s->reserved, MATCHES, s->hops); swap++) {}
}

#endif
