/* The network's input: FEATURES numbers for each band, none of which depends on the audio's level,
 * its DC offset or its place in the stereo field. Training calls this same code. */
#ifndef NEURAL_EXTRACTOR_H
#define NEURAL_EXTRACTOR_H
#include "stereo.h"

enum { FEATURES = 14 };

/* Products that are taken bin by bin, then averaged over a band. */
enum { POWER, BRIEF, FORESEEN_RE, FORESEEN_IM, ADVANCE_RE, ADVANCE_IM, FRESH_RE, FRESH_IM, SIDE, SPREAD, PRODUCTS };

/* What one run of frames, fft_size / 8 apart, has to remember. */
typedef struct {
    float last[4][BANDED_BINS], last_step_re[BANDED_BINS], last_step_im[BANDED_BINS];
    direction attacks; /* where sounds that start suddenly come from; most are drums */
    float attack_power[BANDED_BINS];
    float usual[BANDS], last_power[BANDS], last_long[BANDS], last_brief[BANDS];
    float offsets[2];
    float level, scale; /* the log of the recent power, and one over that power */
    float attack;       /* from 0 to 1: how much of the spectrum has just risen */
    int has_signal;          /* 0 at the start and in silence */
} feature_state;

typedef struct {
    int size, channels;
    fft transform;
    window long_window, brief_window;
    hpss_spectrum spectrum, brief;
    complexes hop_turn;
    float *widths, *products[PRODUCTS];
} feature_extractor;

static inline int bins_to_hold(int size) { return size / 2 + 1 > BANDED_BINS ? size / 2 + 1 : BANDED_BINS; }

static inline void extractor_init(feature_extractor *e, pool *p, int size, int channels) {
    e->size = size;
    e->channels = channels;
    fft_init(&e->transform, p, size);
    e->long_window = pool_window(p, &e->transform, size - size / 8, size / 8);
    e->brief_window = pool_window(p, &e->transform, size / 4 - size / 32, size / 32);
    e->spectrum = pool_stereo(p, bins_to_hold(size));
    e->brief = pool_stereo(p, bins_to_hold(size));
    e->hop_turn = pool_complexes(p, BANDED_BINS);
    e->widths = pool_floats(p, BANDS);
    for (int i = 0; i < PRODUCTS; i++) e->products[i] = pool_floats(p, BANDED_BINS);
    if (p->failed) return;
    for (int k = 0; k < BANDED_BINS; k++) set_root(e->hop_turn, k, k, 8);
    for (int b = 2; b < BANDS; b++) e->widths[b] = (float)band_width(b); /* rumble does not set the level */
}

/* Follows in 0.4 s, and is gone at once in digital silence. */
static inline float next_offset(float offset, const float *samples, int count) {
    int whole = count / LANES * LANES, sounding = 0;
    float sum = sum_of(samples, whole);
    for (int i = whole; i < count; i++) sum += samples[i];
    for (int i = 0; i < count; i++) sounding |= samples[i] != 0;
    return sounding ? offset + (sum / (float)count - offset) / 64 : 0;
}

/* `known` is the samples' spectrum in the long window, if the host has it. */
static inline void take_spectra(feature_extractor *e, feature_state *r, const float *const *samples,
                                const hpss_spectrum *known) {
    if (known) copy_channels(&e->spectrum, known, e->channels, e->size / 2 + 1);
    for (int c = 0; c < e->channels; c++) {
        r->offsets[c] = next_offset(r->offsets[c], samples[c] + e->size - e->size / 8, e->size / 8);
        if (!known)
            fft_forward(&e->transform, samples[c], e->long_window.shape, e->spectrum.re[c], e->spectrum.im[c]);
        fft_forward(&e->transform, samples[c], e->brief_window.shape, e->brief.re[c], e->brief.im[c]);
    }
    remove_offsets(&e->spectrum, &e->long_window, r->offsets);
    remove_offsets(&e->brief, &e->brief_window, r->offsets);
}

static inline void multiply_bins(feature_extractor *e, feature_state *r) {
    float *const *out = e->products;
    hpss_spectrum last = {{r->last[0], r->last[1]}, {r->last[2], r->last[3]}};
    direction *d = &r->attacks;
    float attack = r->attack, scale = r->has_signal ? r->scale : 0;
    HPSS_INDEPENDENT
    for (int k = 0; k < BANDED_BINS; k++) {
        pair now = pair_at(&e->spectrum, k), brief = pair_at(&e->brief, k), before = pair_at(&last, k);
        float power = pair_power(now), earlier = pair_power(before);
        float step_re = in_phase(now, before), step_im = in_quadrature(now, before);
        out[POWER][k] = power;
        out[BRIEF][k] = pair_power(brief);
        /* A steady tone turns as far on this hop as it did on the last. */
        out[FORESEEN_RE][k] = step_re * r->last_step_re[k] + step_im * r->last_step_im[k];
        out[FORESEEN_IM][k] = step_im * r->last_step_re[k] - step_re * r->last_step_im[k];
        out[ADVANCE_RE][k] = step_re * e->hop_turn.re[k] - step_im * e->hop_turn.im[k];
        out[ADVANCE_IM][k] = step_re * e->hop_turn.im[k] + step_im * e->hop_turn.re[k];
        out[FRESH_RE][k] = in_phase(brief, now);
        out[FRESH_IM][k] = in_quadrature(brief, now);
        float unit = 1 / (sqrtf(power) * sqrtf(earlier) + HPSS_TINY);
        r->last_step_re[k] = step_re * unit;
        r->last_step_im[k] = step_im * unit;
        put_pair(&last, k, now);

        /* A mean of directions over a few seconds, weighted by how sharply the bin and the frame have risen. */
        float per_power = 1 / (power + HPSS_TINY), rise = greater(power - earlier, 0) * per_power;
        float weight = lesser(scale * power, 16) * (attack * rise * rise + 1e-4f) + HPSS_TINY;
        r->attack_power[k] = 0.997f * r->attack_power[k] + weight;
        float pull = weight / r->attack_power[k], silent = power < 1e6f * HPSS_TINY;
        float lean = (power_of(now.left_re, now.left_im) - power_of(now.right_re, now.right_im)) * per_power;
        float phase = 2 * (now.left_re * now.right_re + now.left_im * now.right_im) * per_power;
        float delay = 2 * (now.left_im * now.right_re - now.left_re * now.right_im) * per_power;
        pull -= silent * pull;
        d->lean[k] += pull * (lean - d->lean[k]);
        d->phase[k] += pull * (phase - d->phase[k]);
        d->delay[k] += pull * (delay - d->delay[k]);
        out[SIDE][k] = power * (1 - (lean * d->lean[k] + phase * d->phase[k] + delay * d->delay[k]));
        out[SPREAD][k] = power * (1 - (d->lean[k] * d->lean[k] + power_of(d->phase[k], d->delay[k])));
    }
}

/* Writes features[FEATURES][BANDS] for the newest e->size samples. */
HPSS_HOT static inline void extract_features(feature_extractor *e, feature_state *r, const float *const *samples,
                                             const hpss_spectrum *known, float *features) {
    float bands[PRODUCTS][BANDS], risen[BANDS];
    take_spectra(e, r, samples, known);
    multiply_bins(e, r);
    for (int i = 0; i < PRODUCTS; i++) average_bands(e->products[i], bands[i]);
    float total = dot(bands[POWER], e->widths, BANDS), log_power = quick_log(total + 1e-20f);

    /* The level follows in 0.3 s, and jumps so as never to lie more than 11 dB under the sound. */
    r->level = r->has_signal ? greater(r->level + 0.02f * (log_power - r->level), log_power - 2.5f) : log_power;
    r->has_signal = total > 1e-20f;
    float scale = r->scale = quick_exp(-r->level), least = 1e-8f;

    HPSS_INDEPENDENT
    for (int b = 0; b < BANDS; b++) {
        float now = lesser(scale * bands[POWER][b], 1e12f) + least;
        float brief = lesser(scale * bands[BRIEF][b], 1e12f) + least;
        float before = lesser(scale * r->last_power[b], 1e12f) + least;
        float log_long = 0.25f * quick_log(now) + 2, log_brief = 0.25f * quick_log(brief) + 2.5f;
        float over_hop = 2 * scale / sqrtf(now * before), over_windows = 2 * scale / sqrtf(now * brief);
        float missed = 1 - 2 * scale * bands[FORESEEN_RE][b] / (now + before);
        float *f = features + b;
        f[0 * BANDS] = log_long;
        f[1 * BANDS] = log_brief;
        f[2 * BANDS] = clamp(2 * (log_long - r->usual[b]), -4, 4);
        f[3 * BANDS] = clamp(4 * (log_long - r->last_long[b]), -4, 4);
        f[4 * BANDS] = clamp(2 * (log_brief - r->last_brief[b]), -4, 4);
        f[5 * BANDS] = 0.5f * quick_log(clamp(missed, 0, 2) + 1e-3f) + 1;
        f[6 * BANDS] = clamp(over_hop * bands[FORESEEN_RE][b], -2, 2) - 1;
        f[7 * BANDS] = clamp(over_hop * bands[FORESEEN_IM][b], -2, 2);
        f[8 * BANDS] = clamp(over_hop * bands[ADVANCE_RE][b], -2, 2) - 1;
        f[9 * BANDS] = clamp(over_hop * bands[ADVANCE_IM][b], -2, 2);
        f[10 * BANDS] = clamp(over_windows * bands[FRESH_RE][b], -2, 2) - 1;
        f[11 * BANDS] = clamp(over_windows * bands[FRESH_IM][b], -2, 2);
        f[12 * BANDS] = 1.5f * sqrtf(clamp(scale * bands[SIDE][b] / now - 1e-4f, 0, 2));
        f[13 * BANDS] = 1.5f * sqrtf(clamp(scale * bands[SPREAD][b] / now - 1e-4f, 0, 1));
        risen[b] = clamp(f[4 * BANDS], 0, 1);
        r->usual[b] += 0.03f * (log_long - r->usual[b]);
        r->last_power[b] = bands[POWER][b];
        r->last_long[b] = log_long;
        r->last_brief[b] = log_brief;
    }
    float share = sum_of(risen, BANDS) / BANDS;
    r->attack = greater(share * share, 0.7f * r->attack);
}

#endif
