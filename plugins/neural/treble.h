/* The memory from 1.3 to 11 kHz. A combiner weighs the prediction against the present, in bands of 172 Hz. */
#ifndef NEURAL_TREBLE_H
#define NEURAL_TREBLE_H
#include "combiner.h"
#include "network.h"
#include "prediction.h"

enum { TREBLE_WIDTH = TREBLE_BINS / COLUMNS, TREBLE_FEATURES = 32 };

/* The present's mixture and drums, and the prediction's. A band is described by the products of each two. */
enum { X, D, PAST_X, PAST_D, SPECTRA };

typedef float treble_row[TREBLE_BINS];

/* Powers of each band: on the last hop, over the last few, and over the last second. */
typedef struct {
    bin_row last_power, last_drums, last_past_drums, recent_power, recent_drums, recent_miss, recent_change;
    bin_row usual_drums, usual_rest, usual_miss, usual_change, usual_past_drums, usual_past_rest, usual_match;
    float level;
} treble_powers;

typedef struct {
    _Alignas(64) bin_row features[TREBLE_FEATURES];
    struct {
        treble_row parts[4];
        lanes spacing; /* for the cache, as in an alignment */
    } spectra[SPECTRA];
    _Alignas(64) combiner combiner;
    _Alignas(64) prediction prediction;
    _Alignas(64) treble_powers powers;
    _Alignas(64) predictor predictor;
    history history;
    history_windows windows;
} treble_memory;

static inline void read_treble(treble_memory *m, packed *p, int looks_ahead) {
    read_combiner(&m->combiner, p, TREBLE_FEATURES, looks_ahead ? 64 : 32, 32, SPECTRA);
}

static inline void treble_init(treble_memory *m, pool *p, const hpss_layout *layout) {
    history_init(&m->history, p, TREBLE_FRAME, BASS_BINS);
    predictor_init(&m->predictor, layout);
    m->windows = pool_history_windows(p, TREBLE_FRAME, TREBLE_FRAME * layout->synthesis / layout->fft_size / 2);
}

static inline void treble_reset(treble_memory *m) {
    history_reset(&m->history);
    memset(&m->prediction, 0, sizeof m->prediction);
    memset(&m->powers, 0, sizeof m->powers);
}

static inline hpss_spectrum treble_spectrum(treble_memory *m, int which) {
    treble_row *parts = m->spectra[which].parts;
    return (hpss_spectrum){{parts[0], parts[2]}, {parts[1], parts[3]}};
}

/* Takes in the newest frame, as the network's causal masks split it. */
HPSS_HOT static inline void treble_write(treble_memory *m, const hpss_spectrum *newest, const frame_masks *masks) {
    hpss_spectrum mixture = treble_spectrum(m, X), drums = treble_spectrum(m, D);
    history_advance(&m->history);
    band_of(&m->history, 1, newest, &mixture);
    apply_masks(masks, &mixture, &drums, TREBLE_BINS);
    take_probe(&m->predictor, history_write(&m->history, DRUMS, 0, &drums, &m->history.quick));
}

/* The prediction's spectra, for the frame that starts so far into it. Its mixture then moves towards the
 * present's, bin by bin, as a Kalman filter's would: far where the drums are loud, and hardly at all where a note
 * or some other surprise covers them. */
HPSS_HOT static inline void take_prediction(treble_memory *m, int start, const history_windows *w) {
    enum { SPAN = 4 };
    hpss_spectrum x = treble_spectrum(m, X), d = treble_spectrum(m, D);
    hpss_spectrum past_x = treble_spectrum(m, PAST_X), past_d = treble_spectrum(m, PAST_D);
    float(*samples)[2][MOST_PREDICTED] = m->prediction.samples;
    analyse(&m->history, samples[MIXTURE][0] + start, samples[MIXTURE][1] + start, w, &past_x);
    analyse(&m->history, samples[DRUMS][0] + start, samples[DRUMS][1] + start, w, &past_d);
    float drums[TREBLE_BINS + 2 * SPAN] = {0}, clutter[TREBLE_BINS + 2] = {0};
    HPSS_INDEPENDENT
    for (int k = 0; k < TREBLE_BINS; k++) {
        pair now = pair_at(&x, k);
        drums[k + SPAN] = pair_power(pair_at(&d, k)) + pair_power(pair_at(&past_d, k));
        clutter[k + 1] = pair_power(minus(now, pair_at(&d, k))) + pair_power(minus(now, pair_at(&past_x, k)));
    }
    HPSS_INDEPENDENT
    for (int k = 0; k < TREBLE_BINS; k++) {
        float wanted = HPSS_TINY;
        float unwanted = (clutter[k] + 2 * clutter[k + 1] + clutter[k + 2]) * ((2 * SPAN + 1) / 4.0f);
        for (int i = 0; i <= 2 * SPAN; i++) wanted += drums[k + i];
        pair past = pair_at(&past_x, k);
        put_pair(&past_x, k, plus(past, wanted / (wanted + unwanted), minus(pair_at(&x, k), past)));
    }
}

/* After `treble_write`, once the matches are aligned in the bass. What goes into the history as the mixture is
 * the filtered one, so each repeat of a hit fills in the bins where the earlier ones were covered. */
HPSS_HOT static inline void treble_recall(treble_memory *m, const search *found, const alignment *bass) {
    hpss_spectrum filtered_mixture = treble_spectrum(m, PAST_X);
    predict(&m->prediction, &m->predictor, &m->history, found, bass);
    take_prediction(m, m->predictor.length - m->predictor.ahead - TREBLE_FRAME, &m->history.quick);
    history_write(&m->history, MIXTURE, 0, &filtered_mixture, &m->history.quick);
}

/* For a no greater than b, products[a][b] is each band's sum of spectrum a times spectrum b. */
static inline void multiply_spectra(treble_memory *m, bin_row (*products)[SPECTRA]) {
    for (int a = 0; a < SPECTRA; a++)
        for (int b = a; b < SPECTRA; b++) {
            hpss_spectrum one = treble_spectrum(m, a), other = treble_spectrum(m, b);
            _Alignas(64) float bins[TREBLE_BINS];
            for (int k = 0; k < TREBLE_BINS; k++) bins[k] = in_phase(pair_at(&one, k), pair_at(&other, k));
            add_runs(bins, TREBLE_WIDTH, 1, products[a][b], COLUMNS);
        }
}

static inline float follow(float *usual, float now, float rate) { return *usual += rate * (now - *usual); }

static inline float cosine(float product, float power, float other) { return 2 * product / sqrtf(power * other); }

/* `scale` brings the products to the level of the running powers. */
static inline void describe_bands(bin_row *f, treble_powers *r, bin_row (*products)[SPECTRA], float scale) {
    HPSS_INDEPENDENT
    for (int k = 0; k < COLUMNS; k++) {
#define PRODUCT(a, b) lesser(scale * products[a][b][k], 1e8f)
        float power = PRODUCT(X, X) + FAINT, drums = PRODUCT(D, D) + FAINT, per_power = 1 / power;
        float past = PRODUCT(PAST_X, PAST_X) + FAINT, past_drums = PRODUCT(PAST_D, PAST_D) + FAINT;
        float x_d = PRODUCT(X, D), x_past = PRODUCT(X, PAST_X), x_past_d = PRODUCT(X, PAST_D);
        float d_past = PRODUCT(D, PAST_X), d_past_d = PRODUCT(D, PAST_D), past_past_d = PRODUCT(PAST_X, PAST_D);
#undef PRODUCT
        float rest = greater(power - 2 * x_d + drums, FAINT), change = greater(power - 2 * x_past + past, FAINT);
        float past_rest = greater(past - 2 * past_past_d + past_drums, FAINT);
        float miss = greater(drums - 2 * d_past_d + past_drums, FAINT);
        float usual_drums = follow(r->usual_drums + k, drums, 0.005f);
        float usual_rest = follow(r->usual_rest + k, rest, 0.005f);
        f[0][k] = 0.25f * quick_log(power) + 1.5f;
        f[1][k] = log_of(drums * per_power) + 1;
        f[2][k] = log_of(rest * per_power) + 1;
        f[3][k] = 4 * x_d * per_power - 2;
        f[4][k] = log_of(past_drums * per_power) + 1;
        f[5][k] = log_of(past * per_power);
        f[6][k] = log_of(past_rest * per_power) + 1;
        f[7][k] = log_of(miss * per_power) + 1;
        f[8][k] = log_of(change * per_power);
        f[9][k] = cosine(x_past, power, past);
        f[10][k] = cosine(d_past_d, drums, past_drums);
        f[11][k] = cosine(x_past_d, power, past_drums);
        f[12][k] = cosine(past_past_d, past, past_drums);
        f[13][k] = cosine(x_past - x_past_d - d_past + d_past_d, rest, past_rest);
        f[14][k] = cosine(x_past_d - d_past_d, rest, past_drums);
        f[15][k] = 3 * log_of(power / (r->last_power[k] + FAINT));
        f[16][k] = 3 * log_of(drums / (r->last_drums[k] + FAINT));
        f[17][k] = 3 * log_of(past_drums / (r->last_past_drums[k] + FAINT));
        f[18][k] = log_of(follow(r->recent_miss + k, miss, 0.15f) / follow(r->recent_drums + k, drums, 0.15f));
        f[19][k] = log_of(follow(r->recent_change + k, change, 0.15f) / follow(r->recent_power + k, power, 0.15f));
        f[20][k] = 2 * log_of(follow(r->usual_miss + k, miss, 0.005f) / usual_drums) + 1;
        f[21][k] = 2 * log_of(follow(r->usual_change + k, change, 0.005f) / usual_rest);
        f[22][k] = 2 * log_of(follow(r->usual_past_rest + k, past_rest, 0.005f) / usual_rest) + 1;
        f[23][k] = follow(r->usual_match + k, x_past_d, 0.005f) /
                   follow(r->usual_past_drums + k, past_drums, 0.005f) - 1;
        f[24][k] = log_of(usual_drums * per_power);
        f[25][k] = log_of(usual_rest * per_power);
        f[26][k] = 1.5f * quick_log((float)k + 1) - 4.5f;
        r->last_power[k] = power;
        r->last_drums[k] = drums;
        r->last_past_drums[k] = past_drums;
    }
}

/* Returns how far to trust the combiner: as `trust` does in the bass, and only as far as the matches have lately
 * fitted. Where drums never repeat, it knows no more than the network. */
static inline float describe_treble(treble_memory *m, const hpss_layout *layout) {
    _Alignas(64) bin_row products[SPECTRA][SPECTRA];
    multiply_spectra(m, products);
    float present = sum_of(products[X][X], COLUMNS), past = sum_of(products[PAST_X][PAST_X], COLUMNS);
    float level = follow_level(&m->powers.level, present);
    describe_bands(m->features, &m->powers, products, 1 / level);
    const prediction *s = &m->prediction;
    float overall[] = {4 * s->hit_fit - 2, 4 * s->bar_fit - 2, 2 * log_of(1 - s->score) + 1.5f,
                       quick_log(s->fewness + 0.01f) + 1.5f, setting_feature(layout)};
    for (int i = 0; i < 5; i++) fill(m->features[TREBLE_FEATURES - 5 + i], overall[i]);
    return clamp(6 * (s->bar_fit - 0.05f), 0, 0.85f) * present / (present + 1e-3f * (past + level));
}

/* Straight lines between the bands' centres. */
static inline void spread_weights(const float *bands, float scale, float *bins) {
    for (int k = 0; k < TREBLE_WIDTH / 2; k++) bins[k] = bins[TREBLE_BINS - 1 - k] = 0; /* nothing passes there */
    for (int b = 0; b < COLUMNS - 1; b++) {
        const octet along = {0.0625f, 0.1875f, 0.3125f, 0.4375f, 0.5625f, 0.6875f, 0.8125f, 0.9375f};
        *(octet *)(bins + TREBLE_WIDTH / 2 + b * TREBLE_WIDTH) = scale * (bands[b] + (bands[b + 1] - bands[b]) * along);
    }
}

/* Corrects `drums`. The combiner weighs the same four candidates as for an average in the bass: the drums, the
 * rest, the past's drums less the present's, and the past's rest. `is_between` is as for `memory_correct`. */
HPSS_HOT static inline void treble_correct(treble_memory *m, const hpss_layout *layout, int is_between,
                                           const hpss_spectrum *mixture, const hpss_spectrum *drums) {
    _Alignas(64) treble_row weights[SPECTRA];
    hpss_spectrum x = treble_spectrum(m, X), d = treble_spectrum(m, D);
    hpss_spectrum past_x = treble_spectrum(m, PAST_X), past_d = treble_spectrum(m, PAST_D);
    if (m->windows.fall != m->history.quick.fall) { /* at `normal`, the frame is the one that was just recalled */
        band_of(&m->history, 1, mixture, &x);
        band_of(&m->history, 1, drums, &d);
        take_prediction(m, is_between * m->predictor.ahead, &m->windows);
    }
    float trusted = describe_treble(m, layout);
    bin_row *by_band = weigh_columns(&m->combiner, m->features);
    for (int i = 0; i < SPECTRA; i++) spread_weights(by_band[i], trusted, weights[i]);
    int bins = layout->bins < TREBLE_BINS ? layout->bins : TREBLE_BINS;
    HPSS_INDEPENDENT
    for (int k = 0; k < bins; k++) {
        pair sum = plus(pair_at(drums, k), weights[0][k] - weights[1][k] - weights[2][k], pair_at(&d, k));
        sum = plus(plus(sum, weights[1][k], pair_at(&x, k)), weights[3][k], pair_at(&past_x, k));
        put_pair(drums, k, plus(sum, weights[2][k] - weights[3][k], pair_at(&past_d, k)));
    }
}

#endif
