/* Corrects the drums under 1.3 kHz. The aligned matches are averaged in three ways, so that a repeated hit adds up
 * in phase and notes that differ cancel. A combiner then weighs those averages against the present. */
#include "memory.h"

/* The first average weights a match by how well its drums fit. The second also favours one that has little else in
 * a bin. The third favours one whose whole mixture is near the present's in that bin. */
enum { BY_DRUMS, BY_CLEARNESS, BY_MIXTURE };
enum { OWN_FEATURES = 10, AVERAGE_FEATURES = 18, BIN_FEATURES = OWN_FEATURES + AVERAGES * AVERAGE_FEATURES };
enum { BATCH = 4 }; /* This many matches are added in one pass. */
_Static_assert(BASS_BINS - COLUMNS == 0 && BIN_FEATURES - MAX_FEATURES == 0, "the bass must fill a combiner");

typedef struct {
    bin_row frames[2][4];
    lanes padding; /* It keeps the matches off each other's cache lines. */
} match_frames;

/* The combiner is smaller without look-ahead, where speed matters most. */
void bass_init(bass_memory *m, weight_reader *reader, const hpss_layout *layout) {
    int first = layout->lookahead ? MAX_FIRST : 48, second = layout->lookahead ? MAX_SECOND : 32;
    read_combiner(&m->combiner, reader, BIN_FEATURES, first, second, CANDIDATES);
}

HPSS_HOT void bass_take_present(bass_memory *m, const history *t, const hpss_spectrum *mixture,
                                const hpss_spectrum *drums) {
    bin_row powers;
    for (int k = 0; k < BASS_BINS; k++) powers[k] = pair_power(pair_at(mixture, k));
    m->gain = 1 / sqrtf(follow_level(&m->powers.level, sum_of(powers, BASS_BINS)));
    hpss_spectrum x = spectrum_in(m->present[MIXTURE]), d = spectrum_in(m->present[DRUMS]);
    history_filter(t, m->gain, mixture, &x);
    history_filter(t, m->gain, drums, &d);
}

static inline pair pair_of(bin_row *parts, int k) {
    return (pair){parts[0][k], parts[1][k], parts[2][k], parts[3][k]};
}

HPSS_HOT static inline void add_matches(average *a, match_frames *matches, bin_row *weights, const float *fits) {
    hpss_spectrum mixtures = spectrum_in(a->frames[MIXTURE]), drums = spectrum_in(a->frames[DRUMS]);
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
#pragma GCC unroll 4
        for (int j = 0; j < BATCH; j++) {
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

/* An average starts with a trace of the present, so that it is the present when there is no match. */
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

/* Writes match j's weights in each average. A bin is judged together with its neighbours. */
static inline void weigh_match(bin_row (*weights)[BATCH], int j, bin_row (*frame)[4], bin_row (*present)[4],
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

HPSS_HOT static inline void average_matches(average *averages, const alignment *s, const float *fits,
                                            bin_row (*present)[4]) {
    _Alignas(64) match_frames matches[MATCHES];
    _Alignas(64) bin_row weights[AVERAGES][BATCH];
    for (int part = 0; part < 8; part++)
        from_lanes((float *)matches + part * BASS_BINS, sizeof *matches / sizeof(float),
                   (const float *)s->frames[part / 4][part % 4], BASS_BINS);
    for (int i = 0; i < AVERAGES; i++) start_average(&averages[i], present);
    for (int first = 0; first < MATCHES; first += BATCH) {
        for (int j = 0; j < BATCH; j++)
            weigh_match(weights, j, matches[first + j].frames, present, fits[first + j]);
        for (int i = 0; i < AVERAGES; i++) add_matches(&averages[i], matches + first, weights[i], fits + first);
    }
}

static inline float agreement(pair a, pair b, float per_size_a, float per_size_b) {
    return 2 * in_phase(a, b) * per_size_a * per_size_b;
}

/* Writes the first features, and the first two candidates: the present's drums, and its rest. */
static inline void describe_present(bass_memory *m, bass_powers *r, bin_row (*present)[4], const search *found,
                                    const hpss_layout *layout) {
    hpss_spectrum x = spectrum_in(present[MIXTURE]), d = spectrum_in(present[DRUMS]);
    hpss_spectrum first = spectrum_in(m->candidates[0]), second = spectrum_in(m->candidates[1]);
    bin_row *features = m->features;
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
        features[1][k] = log_ratio(pair_power(drums) * per_power) + 1;
        features[2][k] = log_ratio(pair_power(rest) * per_power) + 1;
        features[3][k] = 4 * in_phase(drums, mixture) * per_power - 2;
        features[4][k] = log_ratio(r->recent_drums[k] * per_power);
        features[5][k] = log_ratio(r->usual_drums[k] * per_power);
        features[6][k] = log_ratio(r->usual_rest[k] * per_power);
        features[7][k] = quick_log((float)k + 1) - 3;
    }
    float mean_score = 0;
    for (int j = 0; j < MATCHES; j++) mean_score += found->matches[j].score / MATCHES;
    fill(features[8], 2 * log_ratio(1 - mean_score) + 1.5f);
    fill(features[9], latency_feature(layout));
}

/* Writes one average's features and its two candidates: its drums less the present's, and its rest. */
HPSS_HOT static inline void describe_average(bass_memory *m, bass_powers *r, bin_row (*present)[4], average *a,
                                             int which) {
    hpss_spectrum x = spectrum_in(present[MIXTURE]), d = spectrum_in(present[DRUMS]);
    hpss_spectrum mixtures = spectrum_in(a->frames[MIXTURE]), drum_sums = spectrum_in(a->frames[DRUMS]);
    hpss_spectrum first = spectrum_in(m->candidates[2 + 2 * which]), second = spectrum_in(m->candidates[3 + 2 * which]);
    bin_row *features = m->features + OWN_FEATURES + which * AVERAGE_FEATURES, misses, sizes, changes, powers;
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
        features[0][k] = log_ratio(past_power * per_power);
        features[1][k] = log_ratio(past_drum_power * per_power);
        features[2][k] = log_ratio(pair_power(minus(past, past_drums)) * per_power);
        features[3][k] = log_ratio(miss * per_power);
        features[4][k] = log_ratio(change * per_power);
        features[5][k] = log_ratio(a->powers[MIXTURE][k] * share * per_past * per_past - 1);
        features[6][k] = log_ratio(a->powers[DRUMS][k] * share * per_past_drums * per_past_drums - 1);
        features[7][k] = agreement(past, mixture, per_past, per_size);
        features[8][k] = agreement(past_drums, drums, per_past_drums, per_drums);
        features[9][k] = agreement(past, past_drums, per_past, per_past_drums);
        features[10][k] = agreement(past_drums, mixture, per_past_drums, per_size);
        features[11][k] = quick_log(a->squared_weights[k] * share * share + 0.01f) + 1.5f;
        features[12][k] = 2 * log_ratio(1 - a->fit[k] * share) + 1.5f;
        features[13][k] = log_ratio(r->recent_miss[which][k] / r->recent_drums[k]);
        features[14][k] = 2 * log_ratio(r->usual_miss[which][k] / r->usual_drums[k]) + 1;
        features[15][k] = 2 * log_ratio(r->usual_change[which][k] / r->usual_rest[k]) + 1;
        misses[k] = miss;
        sizes[k] = drum_power + past_drum_power;
        changes[k] = change;
        powers[k] = power + past_power;
    }
    fill(features[16], 1.5f * log_ratio(sum_of(misses, BASS_BINS) / sum_of(sizes, BASS_BINS)) + 1);
    fill(features[17], 1.5f * log_ratio(sum_of(changes, BASS_BINS) / sum_of(powers, BASS_BINS)) + 1);
}

/* Trust falls from 1 to 0 when the present lies about 30 dB under the matches or under the recent level. Training
 * seldom sees that case, and there the least error in a weight would drown the present. */
static inline float trust(const bass_memory *m) {
    enum { FLOATS = 4 * BASS_BINS };
    const float *own = (const float *)m->candidates, *others = own + 2 * FLOATS;
    float present = dot(own, own, 2 * FLOATS), past = dot(others, others, (CANDIDATES - 2) * FLOATS);
    return present / (present + 1e-3f * (past + 1));
}

HPSS_HOT float bass_combine(bass_memory *m, const search *found, const alignment *aligned, const float *fits,
                            const hpss_layout *layout) {
    average_matches(m->averages, aligned, fits, m->present);
    describe_present(m, &m->powers, m->present, found, layout);
    for (int i = 0; i < AVERAGES; i++) describe_average(m, &m->powers, m->present, &m->averages[i], i);
    bin_row *weights = weigh_columns(&m->combiner, m->features);
    for (int part = 0; part < 4; part++) {
        HPSS_INDEPENDENT
        for (int k = 0; k < COLUMNS; k++) {
            float sum = 0;
            for (int i = 0; i < CANDIDATES; i++) sum += weights[i][k] * m->candidates[i][part][k];
            m->correction[part][k] = sum;
        }
    }
    return trust(m);
}
