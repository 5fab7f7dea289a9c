/* Predicts the treble of the present from the matches.
 *
 * A transform of each match, as in the bass, would cost eight times as much here. So each is aligned with the
 * present by its samples, and the best are averaged into one running signal, of which one transform is taken. */
#ifndef NEURAL_PREDICTION_H
#define NEURAL_PREDICTION_H
#include "alignment.h"

enum {
    LAGS = 32,                   /* at which each match is compared with the present: 1.5 ms */
    TAPS = 8, PHASES = 16,       /* of the filter that reads between samples */
    PEAKS = LAGS - TAPS,         /* lags that the filter can be centred on */
    PROBE_AGE = 5 * TREBLE_HOP / 4, /* the newest frame fades out, so the hop that is compared starts this early */
    AVERAGED = 8, RENEWED = 5 * TREBLE_HOP / 4, /* on each hop, so many matches give so many samples */
    MOST_PREDICTED = 2 * TREBLE_FRAME
};

/* Running sums of the present's drums times a match's, over a hit and over a bar, from the longest lag down. */
typedef struct {
    float hit[LAGS], bar[LAGS], hit_energy, bar_energy;
    int longest;
} correlation;

typedef struct {
    int lag, phase; /* it lies `lag` samples back, less `phase` / PHASES */
    float weight, hit_fit, bar_fit;
} aligned_match;

typedef struct {
    correlation correlations[MATCHES];
    aligned_match matches[MATCHES];
    float samples[2][2][MOST_PREDICTED]; /* by stream and channel, ending at the present */
    float hit_fit, bar_fit, score;       /* weighted means of the matches' */
    float fewness;                       /* one over how many of them count */
} prediction;

typedef struct {
    float probe[2][TREBLE_HOP], energy; /* the present's drums */
    float filters[PHASES][TAPS];
    int length, ahead;          /* of the prediction, and how far it runs past the newest frame */
} predictor;

static inline void predictor_init(predictor *p, const hpss_layout *layout) {
    p->ahead = TREBLE_HOP - TREBLE_FRAME * layout->hop / layout->fft_size;
    p->length = TREBLE_FRAME + layout->lookahead * TREBLE_HOP + p->ahead;
    for (int phase = 0; phase < PHASES; phase++)
        for (int tap = 0; tap < TAPS; tap++) {
            double angle = HPSS_PI * (tap - (TAPS / 2 - 1) - (double)phase / PHASES);
            p->filters[phase][tap] = (float)((angle == 0 ? 1 : sin(angle) / angle) * cos(angle / (TAPS + 1)));
        }
}

/* From the drums' newest frame, as history_write returns it. */
static inline void take_probe(predictor *p, complexes frame) {
    copy(p->probe[0], frame.re + TREBLE_FRAME - PROBE_AGE, TREBLE_HOP);
    for (int i = 0; i < TREBLE_HOP; i++) p->probe[1][i] = -frame.im[TREBLE_FRAME - PROBE_AGE + i];
    p->energy = dot(p->probe[0], p->probe[0], TREBLE_HOP) + dot(p->probe[1], p->probe[1], TREBLE_HOP) + HPSS_TINY;
}

static inline void slide_sums(float *sums, int by) {
    float old[3 * LAGS] = {0};
    copy(old + LAGS, sums, LAGS);
    copy(sums, old + LAGS + by, LAGS);
}

/* The bass tells roughly where a match lies, unless the treble is already sure: between kicks, the bass strays.
 * What is known of the lags that stay in view is kept. */
static inline void centre_on(correlation *c, const aligned_match *last, int lag) {
    if (greater(last->hit_fit, last->bar_fit) > 0.25f && abs(lag - last->lag) < 2 * TREBLE_HOP) lag = last->lag;
    int by = c->longest - (lag + LAGS / 2);
    if (abs(by) <= PEAKS / 4) return;
    if (abs(by) >= LAGS) memset(c, 0, sizeof *c);
    else slide_sums(c->hit, by), slide_sums(c->bar, by);
    c->longest = lag + LAGS / 2;
}

static inline void correlate_samples(correlation *c, const predictor *p, const history *t) {
    octet parts[2][LAGS / 8] = {0}; /* two of each, so that no sum waits for the last */
    float energy = p->energy, sums[LAGS];
    for (int side = 0; side < 2; side++) {
        const float *drums = t->streams[DRUMS][side] + place_of(t, PROBE_AGE + c->longest);
        /* Taking every eighth sample in turn, each load serves four times. */
        for (int turn = 0; turn < 8; turn++) {
            const octet *x = (const octet *)(drums + turn);
#pragma GCC unroll 16
            for (int i = 0; i < TREBLE_HOP / 8; i++) {
                float now = p->probe[side][8 * i + turn];
                for (int j = 0; j < LAGS / 8; j++) parts[i % 2][j] += now * x[i + j];
            }
        }
        energy += dot(drums + LAGS / 2, drums + LAGS / 2, TREBLE_HOP);
    }
    for (int j = 0; j < LAGS / 8; j++) *(octet *)(sums + 8 * j) = parts[0][j] + parts[1][j];
    for (int i = 0; i < LAGS; i++) {
        c->hit[i] = HIT_DECAY * c->hit[i] + sums[i];
        c->bar[i] = BAR_DECAY * c->bar[i] + sums[i];
    }
    c->hit_energy = HIT_DECAY * c->hit_energy + energy / 2;
    c->bar_energy = BAR_DECAY * c->bar_energy + energy / 2;
}

static inline float filtered(const float *filter, const float *x) {
    float sum = 0;
    for (int tap = 0; tap < TAPS; tap++) sum += filter[tap] * x[tap];
    return sum;
}

/* The peak of the two correlations together. It is sought at every quarter sample, and then between those. */
static inline aligned_match best_lag(const correlation *c, const predictor *p) {
    enum { STEPS = 4, PLACES = 128 };
    const float bar_share = 0.03f;
    float both[LAGS], fits[STEPS][PEAKS], scale = 1 / (c->hit_energy + bar_share * c->bar_energy);
    for (int i = 0; i < LAGS; i++) both[i] = scale * (c->hit[i] + bar_share * c->bar[i]);
    int32_t best = 0; /* the fit, with its place in the lowest bits */
    for (int step = 0; step < STEPS; step++)
        for (int i = 0; i < PEAKS; i++) {
            fits[step][i] = filtered(p->filters[step * PHASES / STEPS], both + i);
            int32_t rank = (int32_t)(clamp(fits[step][i], 0, 8) * 65536) * PLACES + i * STEPS + step;
            best = rank > best ? rank : best;
        }
    int at = best % PLACES;
    at += (at == 0) - (at == STEPS * PEAKS - 1);
    float near[3];
    for (int i = 0; i < 3; i++) near[i] = fits[(at + i - 1) % STEPS][(at + i - 1) / STEPS];
    float offset = peak_offset(near[0], near[1], near[2]);
    int exact = (int)(((float)at + offset) * (PHASES / STEPS) + 0.5f), whole = exact / PHASES, phase = exact % PHASES;
    return (aligned_match){
        .lag = c->longest - whole - (TAPS / 2 - 1), .phase = phase,
        .hit_fit = clamp(filtered(p->filters[phase], c->hit + whole) / c->hit_energy, 0, 1),
        .bar_fit = clamp(filtered(p->filters[phase], c->bar + whole) / c->bar_energy, 0, 1)};
}

static inline void add_match(prediction *s, const predictor *p, const history *t, const aligned_match *m) {
    int start = place_of(t, m->lag + RENEWED - p->ahead + TAPS / 2 - 1);
    float filter[TAPS];
    for (int tap = 0; tap < TAPS; tap++) filter[tap] = m->weight * p->filters[m->phase][tap];
    for (int i = 0; i < 4; i++) {
        const float *from = t->streams[i / 2][i % 2] + start;
        float *to = s->samples[i / 2][i % 2] + p->length - RENEWED;
        HPSS_INDEPENDENT
        for (int at = 0; at < RENEWED; at++) to[at] += filtered(filter, from + at);
    }
}

/* A match was last read a hop ago, and what follows that has not been read for seconds. */
static inline void fetch_ahead(const history *t, int stream, int age) {
    for (int side = 0; side < 2; side++)
        for (int i = 0; i < RENEWED + LANES; i += LANES) prefetch(t->streams[stream][side] + place_of(t, age) + i, 0);
}

/* Leaves all but the heaviest AVERAGED with no weight, and returns the sum of those. */
static inline float keep_heaviest(aligned_match *matches) {
    lanes weights;
    float total = 0;
    for (int j = 0; j < MATCHES; j++) weights[j] = matches[j].weight;
    for (int j = 0; j < MATCHES; j++) {
        int heavier = 0;
        for (int i = 0; i < MATCHES; i++) heavier += (weights[i] > weights[j]) | ((weights[i] == weights[j]) & (i < j));
        total += matches[j].weight = heavier < AVERAGED ? weights[j] : 0;
    }
    return total;
}

/* Takes the prediction on by a hop. */
HPSS_HOT static inline void predict(prediction *s, const predictor *p, const history *t, const search *found,
                                    const alignment *bass) {
    aligned_match *matches = s->matches;
    for (int j = 0; j < MATCHES; j++) {
        int lag = (HISTORY_HOPS - 1 - found->matches[j].place) * TREBLE_HOP;
        if (!found->matches[j].place) matches[j] = (aligned_match){0};
        else centre_on(&s->correlations[j], &matches[j], lag - (int)(bass->drift[j] * (TREBLE_HOP / BASS_HOP)));
    }
    for (int j = 0; j < MATCHES; j++) {
        if (!found->matches[j].place) continue;
        if (j + 1 < MATCHES) fetch_ahead(t, DRUMS, PROBE_AGE + s->correlations[j + 1].longest);
        correlate_samples(&s->correlations[j], p, t);
        matches[j] = best_lag(&s->correlations[j], p);
        float fit = 0.5f * matches[j].hit_fit + 0.2f * matches[j].bar_fit + 0.3f * found->matches[j].score;
        matches[j].weight = fit * fit * fit * fit * fit;
    }
    for (int i = 0; i < 4; i++) {
        float *samples = s->samples[i / 2][i % 2];
        memmove(samples, samples + TREBLE_HOP, (size_t)(p->length - RENEWED) * sizeof *samples);
        clear(samples + p->length - RENEWED, RENEWED);
    }
    float total = keep_heaviest(matches) + HPSS_TINY;
    for (int j = 0; j < MATCHES; j++)
        if (matches[j].weight > 0) fetch_ahead(t, MIXTURE, matches[j].lag + RENEWED - p->ahead);
    s->hit_fit = s->bar_fit = s->score = s->fewness = 0;
    for (int j = 0; j < MATCHES; j++) {
        float weight = matches[j].weight /= total;
        if (weight == 0) continue;
        add_match(s, p, t, &matches[j]);
        s->hit_fit += weight * matches[j].hit_fit;
        s->bar_fit += weight * matches[j].bar_fit;
        s->score += weight * found->matches[j].score;
        s->fewness += weight * weight;
    }
}

#endif
