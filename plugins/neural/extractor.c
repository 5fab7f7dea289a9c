/* Computes the network's input: FEATURES numbers for each band. None of them depends on the audio's level, its DC
 * offset or its place in the stereo field. Training calls this same code. */
#include "network.h"

/* These products are taken bin by bin, and then averaged over each band. STEADY compares this hop's change of phase
 * with the last hop's, and ADVANCE compares it with the bin's own. CROSS compares the brief window with the long. */
enum { POWER, BRIEF, STEADY_RE, STEADY_IM, ADVANCE_RE, ADVANCE_IM, CROSS_RE, CROSS_IM, SIDE, SPREAD };
_Static_assert(SPREAD + 1 == PRODUCTS, "each product needs an array");

void extractor_init(feature_extractor *e, pool *p, int size, int channels) {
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
    for (int b = 2; b < BANDS; b++) e->widths[b] = (float)band_width(b); /* Rumble must not set the level. */
}

/* The estimate of the DC offset settles in 0.4 s. Digital silence clears it at once, so that silence stays silent. */
static inline float next_offset(float offset, const float *samples, int count) {
    int whole = count / LANES * LANES, sounding = 0;
    float sum = sum_of(samples, whole);
    for (int i = whole; i < count; i++) sum += samples[i];
    for (int i = 0; i < count; i++) sounding |= samples[i] != 0;
    return sounding ? offset + (sum / (float)count - offset) / 64 : 0;
}

static inline void take_spectra(feature_extractor *e, feature_state *s, const float *const *samples,
                                const hpss_spectrum *known) {
    if (known) copy_channels(&e->spectrum, known, e->channels, e->size / 2 + 1);
    for (int c = 0; c < e->channels; c++) {
        s->offsets[c] = next_offset(s->offsets[c], samples[c] + e->size - e->size / 8, e->size / 8);
        if (!known)
            fft_forward(&e->transform, samples[c], e->long_window.shape, e->spectrum.re[c], e->spectrum.im[c]);
        fft_forward(&e->transform, samples[c], e->brief_window.shape, e->brief.re[c], e->brief.im[c]);
    }
    remove_offsets(&e->spectrum, &e->long_window, s->offsets);
    remove_offsets(&e->brief, &e->brief_window, s->offsets);
}

static inline void multiply_bins(feature_extractor *e, feature_state *s) {
    float *const *out = e->products;
    hpss_spectrum last = {{s->last[0], s->last[1]}, {s->last[2], s->last[3]}};
    direction *d = &s->attacks;
    float attack = s->attack, scale = s->has_signal ? s->scale : 0;
    HPSS_INDEPENDENT
    for (int k = 0; k < BANDED_BINS; k++) {
        pair now = pair_at(&e->spectrum, k), brief = pair_at(&e->brief, k), before = pair_at(&last, k);
        float power = pair_power(now), earlier = pair_power(before);
        float step_re = in_phase(now, before), step_im = in_quadrature(now, before);
        out[POWER][k] = power;
        out[BRIEF][k] = pair_power(brief);
        /* A steady tone's phase advances as far on this hop as it did on the last. */
        out[STEADY_RE][k] = step_re * s->last_step_re[k] + step_im * s->last_step_im[k];
        out[STEADY_IM][k] = step_im * s->last_step_re[k] - step_re * s->last_step_im[k];
        out[ADVANCE_RE][k] = step_re * e->hop_turn.re[k] - step_im * e->hop_turn.im[k];
        out[ADVANCE_IM][k] = step_re * e->hop_turn.im[k] + step_im * e->hop_turn.re[k];
        out[CROSS_RE][k] = in_phase(brief, now);
        out[CROSS_IM][k] = in_quadrature(brief, now);
        float unit = 1 / (sqrtf(power) * sqrtf(earlier) + HPSS_TINY);
        s->last_step_re[k] = step_re * unit;
        s->last_step_im[k] = step_im * unit;
        put_pair(&last, k, now);

        /* The direction is a mean over a few seconds, weighted by how sharply the bin and the frame have risen. */
        float per_power = 1 / (power + HPSS_TINY), rise = greater(power - earlier, 0) * per_power;
        float weight = lesser(scale * power, 16) * (attack * rise * rise + 1e-4f) + HPSS_TINY;
        s->attack_power[k] = 0.997f * s->attack_power[k] + weight;
        float pull = weight / s->attack_power[k], silent = power < 1e6f * HPSS_TINY;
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

HPSS_HOT static inline void average_bands(const float *restrict bins, float *restrict bands) {
    copy(bands, bins, SINGLE_BINS);
    for (int i = 0; i < 16; i += 4)
        put_quad(bands + 32 + i, 0.5f * paired(quad_at(bins + 32 + 2 * i), quad_at(bins + 36 + 2 * i)));
    add_runs(bins + 64, 4, 1.0f / 4, bands + 48, 16);
    add_runs(bins + 128, 8, 1.0f / 8, bands + 64, 16);
    add_runs(bins + 256, 32, 1.0f / 32, bands + 80, 16);
}

HPSS_HOT void extract_features(feature_extractor *e, feature_state *s, const float *const *samples,
                               const hpss_spectrum *known, float *features) {
    float bands[PRODUCTS][BANDS], risen[BANDS];
    take_spectra(e, s, samples, known);
    multiply_bins(e, s);
    for (int i = 0; i < PRODUCTS; i++) average_bands(e->products[i], bands[i]);
    float total = dot(bands[POWER], e->widths, BANDS), log_power = quick_log(total + 1e-20f);

    s->level = s->has_signal ? next_level(s->level, log_power) : log_power;
    s->has_signal = total > 1e-20f;
    float scale = s->scale = quick_exp(-s->level), least = 1e-8f;

    HPSS_INDEPENDENT
    for (int b = 0; b < BANDS; b++) {
        float now = lesser(scale * bands[POWER][b], 1e12f) + least;
        float brief = lesser(scale * bands[BRIEF][b], 1e12f) + least;
        float before = lesser(scale * s->last_power[b], 1e12f) + least;
        float log_long = 0.25f * quick_log(now) + 2, log_brief = 0.25f * quick_log(brief) + 2.5f;
        float over_hop = 2 * scale / sqrtf(now * before), over_windows = 2 * scale / sqrtf(now * brief);
        float missed = 1 - 2 * scale * bands[STEADY_RE][b] / (now + before);
        float *f = features + b;
        f[0 * BANDS] = log_long;
        f[1 * BANDS] = log_brief;
        f[2 * BANDS] = clamp(2 * (log_long - s->usual[b]), -4, 4);
        f[3 * BANDS] = clamp(4 * (log_long - s->last_long[b]), -4, 4);
        f[4 * BANDS] = clamp(2 * (log_brief - s->last_brief[b]), -4, 4);
        f[5 * BANDS] = 0.5f * quick_log(clamp(missed, 0, 2) + 1e-3f) + 1;
        f[6 * BANDS] = clamp(over_hop * bands[STEADY_RE][b], -2, 2) - 1;
        f[7 * BANDS] = clamp(over_hop * bands[STEADY_IM][b], -2, 2);
        f[8 * BANDS] = clamp(over_hop * bands[ADVANCE_RE][b], -2, 2) - 1;
        f[9 * BANDS] = clamp(over_hop * bands[ADVANCE_IM][b], -2, 2);
        f[10 * BANDS] = clamp(over_windows * bands[CROSS_RE][b], -2, 2) - 1;
        f[11 * BANDS] = clamp(over_windows * bands[CROSS_IM][b], -2, 2);
        f[12 * BANDS] = 1.5f * sqrtf(clamp(scale * bands[SIDE][b] / now - 1e-4f, 0, 2));
        f[13 * BANDS] = 1.5f * sqrtf(clamp(scale * bands[SPREAD][b] / now - 1e-4f, 0, 1));
        risen[b] = clamp(f[4 * BANDS], 0, 1);
        s->usual[b] += 0.03f * (log_long - s->usual[b]);
        s->last_power[b] = bands[POWER][b];
        s->last_long[b] = log_long;
        s->last_brief[b] = log_brief;
    }
    float share = sum_of(risen, BANDS) / BANDS;
    s->attack = greater(share * share, 0.7f * s->attack);
}
