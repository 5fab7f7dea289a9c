/* Computes what the network for the parts is shown: MUSIC_FEATURES numbers for each cell. None of them depends on the
 * audio's level, or on which channel is the left one. Training calls this same code. */
#include "music.h"

/* These are taken bin by bin, and then averaged over each cell. DELAY is the phase's change from bin to bin, and tells
 * when in the frame the sound lies. TURN is its change from an earlier frame, beyond the bin's own, and tells a
 * partial's pitch. BEND is the change in that, and tells how the pitch moves. Both are taken over a frame, which is
 * quick to notice, and over a step, which is more exact. */
enum { TURN_RE, TURN_IM, BEND_RE, BEND_IM, MOTIONS };
enum { POWER, DRUMS, SIDE, LEAN, DELAY_RE, DELAY_IM, OVER_FRAME, OVER_STEP = OVER_FRAME + MOTIONS };
_Static_assert(OVER_STEP + MOTIONS == MUSIC_PRODUCTS, "each product needs an array");

void music_extractor_init(music_extractor *e, pool *p, const hpss_layout *layout) {
    e->layout = *layout;
    e->turns = layout->fft_size / 8 / layout->hop;
    e->music = pool_stereo(p, whole_lanes(bins_to_hold(layout->fft_size) + 1));
    e->hop_turn = pool_complexes(p, BANDED_BINS);
    e->step_turn = pool_complexes(p, BANDED_BINS);
    for (int k = 0; !p->failed && k < BANDED_BINS; k++) {
        set_root(e->hop_turn, k, k, 8);
        set_root(e->step_turn, k, k, 8 / STEP_FRAMES);
    }
}

/* Mono is a mid beside a silent side, so it is split as the same sound in both channels is. */
static inline void take_music(music_extractor *e, const hpss_spectrum *mixture, const hpss_spectrum *drums) {
    int right = e->layout.channels - 1, bins = e->layout.bins;
    for (int part = 0; part < 2; part++) {
        float *const *x = part ? mixture->im : mixture->re, *const *d = part ? drums->im : drums->re;
        float *const *music = part ? e->music.im : e->music.re;
        HPSS_INDEPENDENT
        for (int k = 0; k < bins; k++) {
            float one = x[0][k] - d[0][k], other = x[right][k] - d[right][k];
            music[0][k] = 0.5f * (one + other);
            music[1][k] = 0.5f * (one - other);
        }
    }
    hpss_layout heard = e->layout;
    heard.bins = bins < BANDED_BINS ? bins : BANDED_BINS;
    mean_powers_of(e->products[DRUMS], drums, &heard);
}

/* Writes the MOTIONS since a past frame, and then puts the present in its place. */
static inline void follow_phases(music_extractor *e, past_frame *past, complexes turn, float (*out)[BANDED_BINS]) {
    hpss_spectrum last = {{past->spectrum[0], past->spectrum[1]}, {past->spectrum[2], past->spectrum[3]}};
    HPSS_INDEPENDENT
    for (int k = 0; k < BANDED_BINS; k++) {
        pair now = pair_at(&e->music, k), before = pair_at(&last, k);
        float step_re = in_phase(now, before), step_im = in_quadrature(now, before);
        out[TURN_RE][k] = step_re * turn.re[k] - step_im * turn.im[k];
        out[TURN_IM][k] = step_re * turn.im[k] + step_im * turn.re[k];
        out[BEND_RE][k] = step_re * past->step_re[k] + step_im * past->step_im[k];
        out[BEND_IM][k] = step_im * past->step_re[k] - step_re * past->step_im[k];
        float unit = 1 / (sqrtf(pair_power(now)) * sqrtf(pair_power(before)) + HPSS_TINY);
        past->step_re[k] = step_re * unit;
        past->step_im[k] = step_im * unit;
        put_pair(&last, k, now);
    }
}

static inline void multiply_bins(music_extractor *e) {
    float(*out)[BANDED_BINS] = e->products;
    HPSS_INDEPENDENT
    for (int k = 0; k < BANDED_BINS; k++) {
        pair now = pair_at(&e->music, k);
        out[POWER][k] = pair_power(now);
        out[SIDE][k] = power_of(now.right_re, now.right_im);
        out[LEAN][k] = 2 * (now.left_re * now.right_re + now.left_im * now.right_im);
    }
    HPSS_INDEPENDENT
    for (int k = 1; k < BANDED_BINS; k++) {
        pair below = pair_at(&e->music, k - 1), now = pair_at(&e->music, k), above = pair_at(&e->music, k + 1);
        float own = out[POWER][k], share = own / (pair_power(below) + 2 * own + pair_power(above) + HPSS_TINY);
        out[DELAY_RE][k] = 2 * share * (in_phase(above, now) + in_phase(now, below));
        out[DELAY_IM][k] = 2 * share * (in_quadrature(above, now) + in_quadrature(now, below));
    }
}

static inline void average_cells(const float *restrict bins, float *restrict cells) {
    copy(cells, bins, 128);
    for (int i = 0; i < 64; i += 4)
        put_quad(cells + 128 + i, 0.5f * paired(quad_at(bins + 128 + 2 * i), quad_at(bins + 132 + 2 * i)));
    add_runs(bins + 256, 8, 1.0f / 8, cells + 192, 64);
}

#define LEAST 1e-8f /* No cell counts as having less than this share of the usual power. */

/* Writes four features. `scale` is one over the usual power. */
static inline void describe_motion(const float *powers, float (*motions)[CELLS], float scale, past_frame *past,
                                   float (*features)[CELLS]) {
    HPSS_INDEPENDENT
    for (int c = 0; c < CELLS; c++) {
        float now = lesser(scale * powers[c], 1e12f) + LEAST, before = lesser(scale * past->powers[c], 1e12f) + LEAST;
        float missed = 1 - 2 * scale * motions[BEND_RE][c] / (now + before), over_both = scale / sqrtf(now * before);
        features[0][c] = 0.5f * quick_log(clamp(missed, 0, 2) + 1e-3f) + 1;
        features[1][c] = clamp(4 * over_both * motions[BEND_IM][c], -2, 2);
        features[2][c] = clamp(2 * over_both * motions[TURN_RE][c], -2, 2) - 1;
        features[3][c] = clamp(3 * over_both * motions[TURN_IM][c], -3, 3);
        past->powers[c] = powers[c];
    }
}

HPSS_HOT void describe_music(music_extractor *e, music_memory *m, const hpss_spectrum *mixture,
                             const hpss_spectrum *drums, int phase) {
    _Alignas(64) float cells[MUSIC_PRODUCTS][CELLS];
    take_music(e, mixture, drums);
    multiply_bins(e);
    follow_phases(e, &m->last, e->hop_turn, e->products + OVER_FRAME);
    follow_phases(e, &m->by_phase[phase], e->step_turn, e->products + OVER_STEP);
    for (int i = 0; i < MUSIC_PRODUCTS; i++) average_cells(e->products[i], cells[i]);
    float total = sum_of(e->products[POWER], BANDED_BINS), log_power = quick_log(total + 1e-20f);
    m->level = m->heard > 0 ? next_level(m->level, log_power) : log_power;
    float scale = quick_exp(-m->level), newest = 1 / (m->heard + 1);
    float recent_share = greater(newest, 0.03f), usual_share = greater(newest, 0.002f);
    m->heard = total > 1e-20f ? m->heard + 1 : 0;

    HPSS_INDEPENDENT
    for (int c = 0; c < CELLS; c++) {
        float now = lesser(scale * cells[POWER][c], 1e12f) + LEAST;
        float beside = lesser(scale * cells[DRUMS][c], 1e12f), level = 0.25f * quick_log(now) + 2;
        float per_power = scale / now;
        m->recent[c] += recent_share * (level - m->recent[c]);
        m->usual[c] += usual_share * (level - m->usual[c]);
        e->lean[c] = clamp(per_power * cells[LEAN][c], -1, 1);
        e->features[0][c] = level;
        e->features[1][c] = clamp(2 * (level - m->recent[c]), -4, 4);
        e->features[2][c] = clamp(2 * (level - m->usual[c]), -4, 4);
        e->features[3][c] = clamp(4 * (level - m->last_level[c]), -4, 4);
        e->features[8][c] = clamp(2 * per_power * cells[DELAY_RE][c], -3, 3);
        e->features[9][c] = clamp(2 * per_power * cells[DELAY_IM][c], -3, 3);
        e->features[10][c] = 3 * sqrtf(lesser(per_power * cells[SIDE][c], 1));
        e->features[11][c] = 2 * fabsf(e->lean[c]);
        e->features[12][c] = 3 * sqrtf(beside / (beside + now));
        m->last_level[c] = level;
    }
    describe_motion(cells[POWER], cells + OVER_FRAME, scale, &m->last, e->features + 4);
    describe_motion(cells[POWER], cells + OVER_STEP, scale, &m->by_phase[phase], e->features + 16);
    /* One network serves every latency, so it is told which this is, and how old the LSTMs' last step is. */
    for (int c = 0; c < CELLS; c++) e->features[13][c] = (float)(e->turns - 1);
    for (int c = 0; c < CELLS; c++) e->features[14][c] = e->layout.lookahead ? 2 : 0;
    for (int z = 0; z < ZONES; z++) {
        float age = 0.5f * (float)((phase + STEP_FRAMES - (ZONES - z)) % STEP_FRAMES);
        for (int c = 0; c < ZONE[z].cells; c++) e->features[15][ZONE[z].first + c] = age;
    }
}
