/* Averages the aligned matches in three ways, and describes how far each average can be trusted.
 * A repeated hit adds up in phase, and notes that differ cancel. */
#ifndef NEURAL_AVERAGES_H
#define NEURAL_AVERAGES_H
#include "alignment.h"

/* Matches are weighted by how well their drums fit; by that, and by how little else they have in a bin;
 * and by how near their whole mixture is to the present's in that bin. */
enum { BY_DRUMS, BY_CLEARNESS, BY_MIXTURE, AVERAGES };
enum { CANDIDATES = 2 + 2 * AVERAGES, AVERAGE_FEATURES = 18, OWN_FEATURES = 10,
      BIN_FEATURES = OWN_FEATURES + AVERAGES * AVERAGE_FEATURES };

typedef float bin_row[BASS_BINS];

typedef struct {
    bin_row frames[2][4]; /* by stream, then the four parts of a pair */
    bin_row powers[2], weights, squared_weights, fit;
} average;

/* What the combiner is shown, and the spectra that it weighs. */
typedef struct {
    bin_row features[BIN_FEATURES];
    bin_row candidates[CANDIDATES][4];
} combiner_input;

/* Powers, followed over the last few hops and over the last second. */
typedef struct {
    bin_row recent_drums, recent_miss[AVERAGES], usual_drums, usual_rest, usual_miss[AVERAGES],
          usual_change[AVERAGES];
} running_powers;

static inline hpss_spectrum spectrum_in(bin_row *parts) {
    return (hpss_spectrum){{parts[0], parts[2]}, {parts[1], parts[3]}};
}

static inline pair pair_of(bin_row *parts, int k) {
    return (pair){parts[0][k], parts[1][k], parts[2][k], parts[3][k]};
}

static inline void fill(float *to, float value) {
    for (int k = 0; k < BASS_BINS; k++) to[k] = value;
}

#define FAINT 1e-7f /* against a frame's usual power of one */

enum { TOGETHER = 4 }; /* matches that are added in one pass */

typedef struct {
    bin_row frames[2][4];
    lanes spacing; /* for the cache, as in an alignment */
} match_frames;

HPSS_HOT static inline void add_matches(average *a, match_frames *matches, bin_row *weights, const float *fits) {
    hpss_spectrum mixtures = spectrum_in(a->frames[MIXTURE]), drums = spectrum_in(a->frames[DRUMS]);
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
#pragma GCC unroll 4
        for (int j = 0; j < TOGETHER; j++) {
            pair x = pair_of(matches[j].frames[MIXTURE], k), d = pair_of(matches[j].frames[DRUMS], k);
            float w = weights[j][k];
            put_pair(&mixtures, k, plus(pair_at(&mixtures, k), w, x));
            put_pair(&drums, k, plus(pair_at(&drums, k), w, d));
            a->powers[MIXTURE][k] += w * pair_power(x);
            a->powers[DRUMS][k] += w * pair_power(d);
            a->weights[k] += w;
            a->squared_weights[k] += w * w;
            a->fit[k] += w * fits[j];
        }
    }
}

/* With no match, an average is the present itself. */
static inline void start_average(average *a, bin_row (*present)[4]) {
    const float least = 1e-12f;
    clear((float *)a, sizeof *a / sizeof(float));
    for (int stream = 0; stream < 2; stream++) {
        add_scaled((float *)a->frames[stream], (float *)present[stream], least, 4 * BASS_BINS);
        for (int k = 0; k < BASS_BINS; k++) a->powers[stream][k] = least * pair_power(pair_of(present[stream], k));
    }
    fill(a->weights, least);
    fill(a->squared_weights, least * least);
}

/* Writes weights[each average][j]. A bin is judged together with its neighbours. */
static inline void weigh_match(bin_row (*weights)[TOGETHER], int j, bin_row (*frame)[4], bin_row (*present)[4],
                               float fit) {
    float clutter[BASS_BINS + 2] = {0}, distance[BASS_BINS + 2] = {0};
    float square = fit * fit, fourth = square * square;
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
        pair then = pair_of(frame[MIXTURE], k), drums = pair_of(frame[DRUMS], k), now = pair_of(present[MIXTURE], k);
        float least = 0.004f * pair_power(now) + FAINT;
        clutter[k + 1] = pair_power(minus(then, drums)) + 0.03f * pair_power(drums) + least;
        distance[k + 1] = pair_power(minus(then, now)) + least;
    }
    for (int k = 0; k < BASS_BINS; k++) {
        float nearness = 1 / (distance[k] + 2 * distance[k + 1] + distance[k + 2]);
        weights[BY_DRUMS][j][k] = fourth * fourth;
        weights[BY_CLEARNESS][j][k] = fourth / (clutter[k] + 2 * clutter[k + 1] + clutter[k + 2]);
        weights[BY_MIXTURE][j][k] = square * nearness * nearness;
    }
}

/* `fits` run from 0 to 1, and are 0 for no match. */
HPSS_HOT static inline void average_matches(average *averages, const alignment *s, const float *fits,
                                            bin_row (*present)[4]) {
    _Alignas(64) match_frames matches[MATCHES];
    _Alignas(64) bin_row weights[AVERAGES][TOGETHER];
    for (int part = 0; part < 8; part++)
        from_lanes((float *)matches + part * BASS_BINS, sizeof *matches / sizeof(float),
                   (const float *)s->frames[part / 4][part % 4], BASS_BINS);
    for (int i = 0; i < AVERAGES; i++) start_average(&averages[i], present);
    for (int first = 0; first < MATCHES; first += TOGETHER) {
        for (int j = 0; j < TOGETHER; j++)
            weigh_match(weights, j, matches[first + j].frames, present, fits[first + j]);
        for (int i = 0; i < AVERAGES; i++) add_matches(&averages[i], matches + first, weights[i], fits + first);
    }
}

/* A ratio of powers, from about -3 for nothing. */
static inline float log_of(float ratio) { return 0.4f * quick_log(clamp(ratio, 0, 1e4f) + 5e-4f); }

static inline float agreement(pair a, pair b, float per_size_a, float per_size_b) {
    return 2 * in_phase(a, b) * per_size_a * per_size_b;
}

/* `low` and `normal` share a combiner. */
static inline float setting_feature(const hpss_layout *layout) { return layout->hop * 8 < layout->fft_size ? 1 : -1; }

/* The recent power. In a pause it holds, or the past would seem ever louder, and spoil the running powers. */
static inline float follow_level(float *level, float power) {
    if (power > 0) *level = greater(*level + 0.01f * (power - *level), power / 12);
    return *level + 1e-16f;
}

static inline void describe_present(combiner_input *e, running_powers *r, bin_row (*present)[4], const search *found,
                                    const hpss_layout *layout) {
    hpss_spectrum x = spectrum_in(present[MIXTURE]), d = spectrum_in(present[DRUMS]);
    hpss_spectrum first = spectrum_in(e->candidates[0]), second = spectrum_in(e->candidates[1]);
    bin_row *features = e->features;
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
        pair mixture = pair_at(&x, k), drums = pair_at(&d, k), rest = minus(mixture, drums);
        float power = pair_power(mixture) + FAINT, per_power = 1 / power;
        put_pair(&first, k, drums);
        put_pair(&second, k, rest);
        r->recent_drums[k] += 0.15f * (pair_power(drums) + FAINT - r->recent_drums[k]);
        r->usual_drums[k] += 0.005f * (pair_power(drums) + FAINT - r->usual_drums[k]);
        r->usual_rest[k] += 0.005f * (pair_power(rest) + FAINT - r->usual_rest[k]);
        features[0][k] = 0.25f * quick_log(power) + 1.5f;
        features[1][k] = log_of(pair_power(drums) * per_power) + 1;
        features[2][k] = log_of(pair_power(rest) * per_power) + 1;
        features[3][k] = 4 * in_phase(drums, mixture) * per_power - 2;
        features[4][k] = log_of(r->recent_drums[k] * per_power);
        features[5][k] = log_of(r->usual_drums[k] * per_power);
        features[6][k] = log_of(r->usual_rest[k] * per_power);
        features[7][k] = quick_log((float)k + 1) - 3;
    }
    float mean_score = 0;
    for (int j = 0; j < MATCHES; j++) mean_score += found->matches[j].score / MATCHES;
    fill(features[8], 2 * log_of(1 - mean_score) + 1.5f);
    fill(features[9], setting_feature(layout));
}

HPSS_HOT static inline void describe_average(combiner_input *e, running_powers *r, bin_row (*present)[4],
                                             average *a, int which) {
    hpss_spectrum x = spectrum_in(present[MIXTURE]), d = spectrum_in(present[DRUMS]);
    hpss_spectrum mixtures = spectrum_in(a->frames[MIXTURE]), drum_sums = spectrum_in(a->frames[DRUMS]);
    hpss_spectrum first = spectrum_in(e->candidates[2 + 2 * which]),
          second = spectrum_in(e->candidates[3 + 2 * which]);
    bin_row *features = e->features + OWN_FEATURES + which * AVERAGE_FEATURES, misses, sizes, changes, powers;
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
        float share = 1 / a->weights[k];
        pair mixture = pair_at(&x, k), drums = pair_at(&d, k);
        pair past = scaled(share, pair_at(&mixtures, k)), past_drums = scaled(share, pair_at(&drum_sums, k));
        float power = pair_power(mixture) + FAINT, drum_power = pair_power(drums) + FAINT;
        float past_power = pair_power(past) + FAINT, past_drum_power = pair_power(past_drums) + FAINT;
        float miss = pair_power(minus(past_drums, drums)), change = pair_power(minus(past, mixture));
        float per_size = 1 / sqrtf(power), per_drums = 1 / sqrtf(drum_power), per_power = per_size * per_size;
        float per_past = 1 / sqrtf(past_power), per_past_drums = 1 / sqrtf(past_drum_power);
        put_pair(&first, k, minus(past_drums, drums));
        put_pair(&second, k, minus(past, past_drums));
        r->recent_miss[which][k] += 0.15f * (miss - r->recent_miss[which][k]);
        r->usual_miss[which][k] += 0.005f * (miss - r->usual_miss[which][k]);
        r->usual_change[which][k] += 0.005f * (change - r->usual_change[which][k]);
        features[0][k] = log_of(past_power * per_power);
        features[1][k] = log_of(past_drum_power * per_power);
        features[2][k] = log_of(pair_power(minus(past, past_drums)) * per_power);
        features[3][k] = log_of(miss * per_power);
        features[4][k] = log_of(change * per_power);
        features[5][k] = log_of(a->powers[MIXTURE][k] * share * per_past * per_past - 1);
        features[6][k] = log_of(a->powers[DRUMS][k] * share * per_past_drums * per_past_drums - 1);
        features[7][k] = agreement(past, mixture, per_past, per_size);
        features[8][k] = agreement(past_drums, drums, per_past_drums, per_drums);
        features[9][k] = agreement(past, past_drums, per_past, per_past_drums);
        features[10][k] = agreement(past_drums, mixture, per_past_drums, per_size);
        features[11][k] = quick_log(a->squared_weights[k] * share * share + 0.01f) + 1.5f;
        features[12][k] = 2 * log_of(1 - a->fit[k] * share) + 1.5f;
        features[13][k] = log_of(r->recent_miss[which][k] / r->recent_drums[k]);
        features[14][k] = 2 * log_of(r->usual_miss[which][k] / r->usual_drums[k]) + 1;
        features[15][k] = 2 * log_of(r->usual_change[which][k] / r->usual_rest[k]) + 1;
        misses[k] = miss;
        sizes[k] = drum_power + past_drum_power;
        changes[k] = change;
        powers[k] = power + past_power;
    }
    fill(features[16], 1.5f * log_of(sum_of(misses, BASS_BINS) / sum_of(sizes, BASS_BINS)) + 1);
    fill(features[17], 1.5f * log_of(sum_of(changes, BASS_BINS) / sum_of(powers, BASS_BINS)) + 1);
}

#endif
