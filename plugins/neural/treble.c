/* Corrects the drums from 1.3 to 11 kHz. A combiner weighs a prediction against the present, in bands of 172 Hz.
 *
 * Transforming each match, as in the bass, would cost eight times as much here. So matches are aligned by their
 * samples, the best are averaged into one running prediction, and only that is transformed. */
#include "memory.h"

enum { TREBLE_WIDTH = TREBLE_BINS / COLUMNS };
enum { PEAKS = LAGS - TAPS };                        /* The filter can be centred on this many lags. */
enum { PROBE_AGE = 5 * TREBLE_HOP / 4 };             /* The newest frame fades out, so the probe starts this early. */
enum { AVERAGED = 8, RENEWED = 5 * TREBLE_HOP / 4 }; /* On each hop, AVERAGED matches predict RENEWED samples. */

static inline void predictor_init(predictor *p, const hpss_layout *layout) {
    p->ahead = TREBLE_HOP - TREBLE_FRAME * layout->hop / layout->fft_size;
    p->length = TREBLE_FRAME + layout->lookahead * TREBLE_HOP + p->ahead;
    for (int phase = 0; phase < PHASES; phase++)
        for (int tap = 0; tap < TAPS; tap++) {
            double angle = HPSS_PI * (tap - (TAPS / 2 - 1) - (double)phase / PHASES);
            p->filters[phase][tap] = (float)((angle == 0 ? 1 : sin(angle) / angle) * cos(angle / (TAPS + 1)));
        }
}

void treble_init(treble_memory *m, pool *p, weight_reader *reader, const hpss_layout *layout) {
    read_combiner(&m->combiner, reader, TREBLE_FEATURES, layout->lookahead ? 64 : 32, 32, SPECTRA);
    history_init(&m->history, p, TREBLE_FRAME, BASS_BINS);
    predictor_init(&m->predictor, layout);
    m->windows = pool_history_windows(p, TREBLE_FRAME, TREBLE_FRAME * layout->synthesis / layout->fft_size / 2);
}

void treble_reset(treble_memory *m) {
    history_reset(&m->history);
    memset(&m->prediction, 0, sizeof m->prediction);
    memset(&m->powers, 0, sizeof m->powers);
}

static inline hpss_spectrum treble_spectrum(treble_memory *m, int which) {
    treble_row *parts = m->spectra[which].parts;
    return (hpss_spectrum){{parts[0], parts[2]}, {parts[1], parts[3]}};
}

/* Takes the probe from the drums' newest frame, in the form that history_write returns. */
static inline void take_probe(predictor *p, complexes frame) {
    copy(p->probe[0], frame.re + TREBLE_FRAME - PROBE_AGE, TREBLE_HOP);
    for (int i = 0; i < TREBLE_HOP; i++) p->probe[1][i] = -frame.im[TREBLE_FRAME - PROBE_AGE + i];
    p->energy = dot(p->probe[0], p->probe[0], TREBLE_HOP) + dot(p->probe[1], p->probe[1], TREBLE_HOP) + HPSS_TINY;
}

HPSS_HOT void treble_write(treble_memory *m, const hpss_spectrum *newest, const frame_masks *masks) {
    hpss_spectrum mixture = treble_spectrum(m, X), drums = treble_spectrum(m, D);
    history_advance(&m->history);
    history_filter(&m->history, 1, newest, &mixture);
    apply_masks(masks, &mixture, &drums, TREBLE_BINS);
    take_probe(&m->predictor, history_write(&m->history, DRUMS, 0, &drums, &m->history.causal));
}

static inline void slide_sums(float *sums, int by) {
    float old[3 * LAGS] = {0};
    copy(old + LAGS, sums, LAGS);
    copy(sums, old + LAGS + by, LAGS);
}

/* Centres the lags on `lag`, the bass's estimate, and keeps the sums that stay in view. The bass strays between kicks,
 * so a treble that already fits well keeps its own lag. */
static inline void centre_on(correlation *c, const aligned_match *last, int lag) {
    if (greater(last->hit_fit, last->bar_fit) > 0.25f && abs(lag - last->lag) < 2 * TREBLE_HOP) lag = last->lag;
    int by = c->longest - (lag + LAGS / 2);
    if (abs(by) <= PEAKS / 4) return;
    if (abs(by) >= LAGS) memset(c, 0, sizeof *c);
    else slide_sums(c->hit, by), slide_sums(c->bar, by);
    c->longest = lag + LAGS / 2;
}

static inline void correlate_samples(correlation *c, const predictor *p, const history *t) {
    octet parts[2][LAGS / 8] = {0}; /* There are two sets, so that no sum waits for the one before. */
    float energy = p->energy, sums[LAGS];
    for (int side = 0; side < 2; side++) {
        const float *drums = t->streams[DRUMS][side] + ring_index(t, PROBE_AGE + c->longest);
        /* By taking every eighth sample in turn, each load serves four products. */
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

/* Finds the peak of the hit's and the bar's correlations together, first to a quarter sample and then more finely. */
static inline aligned_match best_lag(const correlation *c, const predictor *p) {
    enum { STEPS = 4, PLACES = 128 };
    const float bar_share = 0.03f;
    float both[LAGS], fits[STEPS][PEAKS], scale = 1 / (c->hit_energy + bar_share * c->bar_energy);
    for (int i = 0; i < LAGS; i++) both[i] = scale * (c->hit[i] + bar_share * c->bar[i]);
    int32_t best = 0; /* This is the best fit, with its place in the lowest bits. */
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
    int start = ring_index(t, m->lag + RENEWED - p->ahead + TAPS / 2 - 1);
    float filter[TAPS];
    for (int tap = 0; tap < TAPS; tap++) filter[tap] = m->weight * p->filters[m->phase][tap];
    for (int i = 0; i < 4; i++) {
        const float *from = t->streams[i / 2][i % 2] + start;
        float *to = s->samples[i / 2][i % 2] + p->length - RENEWED;
        HPSS_INDEPENDENT
        for (int at = 0; at < RENEWED; at++) to[at] += filtered(filter, from + at);
    }
}

/* Prefetches the samples that a match is about to reach. They were written seconds ago, and have left the cache. */
static inline void fetch_ahead(const history *t, int stream, int age) {
    for (int side = 0; side < 2; side++)
        for (int i = 0; i < RENEWED + LANES; i += LANES) prefetch(t->streams[stream][side] + ring_index(t, age) + i, 0);
}

/* Zeroes the weights of all but the heaviest AVERAGED matches, and returns the sum of those that are left. */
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

/* Extends the prediction by a hop. */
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
    s->hit_fit = s->bar_fit = s->score = s->concentration = 0;
    for (int j = 0; j < MATCHES; j++) {
        float weight = matches[j].weight /= total;
        if (weight == 0) continue;
        add_match(s, p, t, &matches[j]);
        s->hit_fit += weight * matches[j].hit_fit;
        s->bar_fit += weight * matches[j].bar_fit;
        s->score += weight * found->matches[j].score;
        s->concentration += weight * weight;
    }
}

/* Transforms the frame of the prediction that begins at `start`. Its mixture then moves towards the present's, as in
 * a Kalman filter: far in bins where the drums are loud, and hardly at all where a note or a surprise covers them. */
HPSS_HOT static inline void take_prediction(treble_memory *m, int start, const history_windows *w) {
    enum { SPAN = 4 };
    hpss_spectrum x = treble_spectrum(m, X), d = treble_spectrum(m, D);
    hpss_spectrum past_x = treble_spectrum(m, PAST_X), past_d = treble_spectrum(m, PAST_D);
    float(*samples)[2][MAX_PREDICTED] = m->prediction.samples;
    history_analyse(&m->history, samples[MIXTURE][0] + start, samples[MIXTURE][1] + start, w, &past_x);
    history_analyse(&m->history, samples[DRUMS][0] + start, samples[DRUMS][1] + start, w, &past_d);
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

/* The history gets the filtered mixture, so each repeat of a hit fills in bins where the earlier ones were covered. */
HPSS_HOT void treble_recall(treble_memory *m, const search *found, const alignment *bass) {
    hpss_spectrum filtered_mixture = treble_spectrum(m, PAST_X);
    predict(&m->prediction, &m->predictor, &m->history, found, bass);
    take_prediction(m, m->predictor.length - m->predictor.ahead - TREBLE_FRAME, &m->history.causal);
    history_write(&m->history, MIXTURE, 0, &filtered_mixture, &m->history.causal);
}

/* For each a <= b, products[a][b] is each band's sum of spectrum a times spectrum b. */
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

/* Writes each band's features. `scale` brings the products to the level of the running powers. */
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
        f[1][k] = log_ratio(drums * per_power) + 1;
        f[2][k] = log_ratio(rest * per_power) + 1;
        f[3][k] = 4 * x_d * per_power - 2;
        f[4][k] = log_ratio(past_drums * per_power) + 1;
        f[5][k] = log_ratio(past * per_power);
        f[6][k] = log_ratio(past_rest * per_power) + 1;
        f[7][k] = log_ratio(miss * per_power) + 1;
        f[8][k] = log_ratio(change * per_power);
        f[9][k] = cosine(x_past, power, past);
        f[10][k] = cosine(d_past_d, drums, past_drums);
        f[11][k] = cosine(x_past_d, power, past_drums);
        f[12][k] = cosine(past_past_d, past, past_drums);
        f[13][k] = cosine(x_past - x_past_d - d_past + d_past_d, rest, past_rest);
        f[14][k] = cosine(x_past_d - d_past_d, rest, past_drums);
        f[15][k] = 3 * log_ratio(power / (r->last_power[k] + FAINT));
        f[16][k] = 3 * log_ratio(drums / (r->last_drums[k] + FAINT));
        f[17][k] = 3 * log_ratio(past_drums / (r->last_past_drums[k] + FAINT));
        f[18][k] = log_ratio(follow(r->recent_miss + k, miss, 0.15f) / follow(r->recent_drums + k, drums, 0.15f));
        f[19][k] = log_ratio(follow(r->recent_change + k, change, 0.15f) / follow(r->recent_power + k, power, 0.15f));
        f[20][k] = 2 * log_ratio(follow(r->usual_miss + k, miss, 0.005f) / usual_drums) + 1;
        f[21][k] = 2 * log_ratio(follow(r->usual_change + k, change, 0.005f) / usual_rest);
        f[22][k] = 2 * log_ratio(follow(r->usual_past_rest + k, past_rest, 0.005f) / usual_rest) + 1;
        f[23][k] = follow(r->usual_match + k, x_past_d, 0.005f) /
                   follow(r->usual_past_drums + k, past_drums, 0.005f) - 1;
        f[24][k] = log_ratio(usual_drums * per_power);
        f[25][k] = log_ratio(usual_rest * per_power);
        f[26][k] = 1.5f * quick_log((float)k + 1) - 4.5f;
        r->last_power[k] = power;
        r->last_drums[k] = drums;
        r->last_past_drums[k] = past_drums;
    }
}

/* Writes all the features, and returns how far to trust the combiner. Trust falls as it does in the bass, and also
 * when the matches have fitted badly, because where drums never repeat the combiner knows no more than the network. */
static inline float describe_treble(treble_memory *m, const hpss_layout *layout) {
    _Alignas(64) bin_row products[SPECTRA][SPECTRA];
    multiply_spectra(m, products);
    float present = sum_of(products[X][X], COLUMNS), past = sum_of(products[PAST_X][PAST_X], COLUMNS);
    float level = follow_level(&m->powers.level, present);
    describe_bands(m->features, &m->powers, products, 1 / level);
    const prediction *s = &m->prediction;
    float overall[] = {4 * s->hit_fit - 2, 4 * s->bar_fit - 2, 2 * log_ratio(1 - s->score) + 1.5f,
                       quick_log(s->concentration + 0.01f) + 1.5f, latency_feature(layout)};
    for (int i = 0; i < 5; i++) fill(m->features[TREBLE_FEATURES - 5 + i], overall[i]);
    return clamp(6 * (s->bar_fit - 0.05f), 0, 0.85f) * present / (present + 1e-3f * (past + level));
}

/* Interpolates between the bands' centres. */
static inline void spread_weights(const float *bands, float scale, float *bins) {
    for (int k = 0; k < TREBLE_WIDTH / 2; k++) bins[k] = bins[TREBLE_BINS - 1 - k] = 0; /* The band ends there. */
    for (int b = 0; b < COLUMNS - 1; b++) {
        const octet along = {0.0625f, 0.1875f, 0.3125f, 0.4375f, 0.5625f, 0.6875f, 0.8125f, 0.9375f};
        *(octet *)(bins + TREBLE_WIDTH / 2 + b * TREBLE_WIDTH) = scale * (bands[b] + (bands[b + 1] - bands[b]) * along);
    }
}

/* The four candidates are as in the bass: the drums, the rest, the prediction's drums less the present's, and the
 * prediction's rest. */
HPSS_HOT void treble_correct(treble_memory *m, const hpss_layout *layout, int is_half_hop, const hpss_spectrum *mixture,
                             const hpss_spectrum *drums) {
    _Alignas(64) treble_row weights[SPECTRA];
    hpss_spectrum x = treble_spectrum(m, X), d = treble_spectrum(m, D);
    hpss_spectrum past_x = treble_spectrum(m, PAST_X), past_d = treble_spectrum(m, PAST_D);
    if (m->windows.fall != m->history.causal.fall) { /* At `normal`, treble_recall has already done this. */
        history_filter(&m->history, 1, mixture, &x);
        history_filter(&m->history, 1, drums, &d);
        take_prediction(m, is_half_hop * m->predictor.ahead, &m->windows);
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
