/* A causal network that estimates a complex mask for the mid and the side signal.
 * rt_hpss/learning/neural/model.py is the same network in PyTorch. */
#ifndef NEURAL_NETWORK_H
#define NEURAL_NETWORK_H
#include "layers.h"
#include "extractor.h"

enum {
    GROUPS = 12, GROUP_BANDS = BANDS / GROUPS, MARGIN = 4, SEEN = (GROUP_BANDS + 2 * MARGIN) * FEATURES,
    CODE = 96, LOCAL = 64, GLOBAL = 192, CONTEXT = 32, VIEW = 96, HEAD = 64, OUTPUTS = 4 * GROUP_BANDS,
    JOINED = CODE + LOCAL + CONTEXT, MOST_TAPS = 4, VIEWS_KEPT = 9
};

/* A head splits the frame `lookahead` hops back, from the views that are `taps` hops old. */
typedef struct {
    int lookahead, tap_count, taps[MOST_TAPS];
} head_context;

static const head_context CAUSAL = {0, 1, {0}}, LOOKAHEAD = {4, 4, {0, 3, 6, 8}};

typedef struct {
    head_context context;
    layer hidden[GROUPS], out[GROUPS];
    _Alignas(64) float tapped[GROUPS][MOST_TAPS * VIEW];
} head;

typedef struct {
    layer encode[GROUPS], local, gather, global, scatter, view[GROUPS];
    _Alignas(64) float padded[BANDS + 2 * MARGIN][FEATURES];
    float codes[GROUPS][CODE], context[GROUPS][CONTEXT], gathered[GLOBAL], joined[GROUPS][JOINED];
} trunk;

/* One run of the network, which always steps by fft_size / 8. */
typedef struct {
    feature_state feature_state;
    _Alignas(64) float local[GROUPS][LOCAL], local_cell[GROUPS][LOCAL], global[GLOBAL], global_cell[GLOBAL];
    float views[VIEWS_KEPT][GROUPS][VIEW];
    int newest, silent_frames;
} network_state;

/* All that it takes to split a frame. */
typedef struct {
    _Alignas(64) direction attacks;
    float mid_re[BANDS], mid_im[BANDS], side_re[BANDS], side_im[BANDS];
    float offsets[2];
} frame_masks;

static inline void read_groups(layer *layers, packed *p, int inputs, int outputs) {
    for (int g = 0; g < GROUPS; g++) layers[g] = next_layer(p, inputs, outputs);
}

static inline void read_trunk(trunk *t, packed *p) {
    read_groups(t->encode, p, SEEN, CODE);
    t->local = next_layer(p, CODE + LOCAL, 4 * LOCAL);
    t->gather = next_layer(p, GROUPS * LOCAL, GLOBAL);
    t->global = next_layer(p, 2 * GLOBAL, 4 * GLOBAL);
    t->scatter = next_layer(p, GLOBAL, GROUPS * CONTEXT);
    read_groups(t->view, p, JOINED, VIEW);
}

static inline void read_head(head *h, packed *p, head_context r) {
    h->context = r;
    read_groups(h->hidden, p, r.tap_count * VIEW, HEAD);
    read_groups(h->out, p, HEAD, OUTPUTS);
}

/* Each group of bands has an LSTM of its own, another spans them all, and a view joins the two. */
HPSS_HOT static inline void run_trunk(trunk *t, network_state *m, float (*features)[BANDS]) {
    for (int next = 0; next < FEATURES; next += 4) {
        int f = next + 4 < FEATURES ? next : FEATURES - 4;
        for (int b = 0; b < BANDS; b += 4)
            put_transposed((float *)t->padded + (MARGIN + b) * FEATURES + f, FEATURES, quad_at(features[f] + b),
                           quad_at(features[f + 1] + b), quad_at(features[f + 2] + b), quad_at(features[f + 3] + b));
    }
    apply_to_groups(t->encode, GROUPS, (float *)t->padded, GROUP_BANDS * FEATURES, (float *)t->codes, 0);
    step_lstms(&t->local, GROUPS, (float *)t->codes, (float *)m->local, (float *)m->local_cell);
    apply_layer(&t->gather, (float *)m->local, t->gathered, 0);
    step_lstms(&t->global, 1, t->gathered, m->global, m->global_cell);
    apply_layer(&t->scatter, m->global, (float *)t->context, -INFINITY);
    m->newest = (m->newest + 1) % VIEWS_KEPT;
    for (int g = 0; g < GROUPS; g++) {
        copy(t->joined[g], t->codes[g], CODE);
        copy(t->joined[g] + CODE, m->local[g], LOCAL);
        copy(t->joined[g] + CODE + LOCAL, t->context[g], CONTEXT);
    }
    apply_to_groups(t->view, GROUPS, (float *)t->joined, JOINED, (float *)m->views[m->newest], 0);
}

/* The complex part fades as the network grows sure, so that a sure mask is exactly 0 or 1. */
static inline void put_masks(float *re, float *im, const float *odds, const float *more_re, const float *more_im) {
    HPSS_INDEPENDENT
    for (int b = 0; b < BANDS; b++) {
        float share = quick_sigmoid(odds[b]), doubt = 4 * share * (1 - share);
        re[b] = share + doubt * more_re[b];
        im[b] = doubt * more_im[b];
    }
}

/* Only the lowest `groups` get masks. */
HPSS_HOT static inline void run_head(head *h, const network_state *m, int groups, frame_masks *d) {
    _Alignas(64) float hidden[GROUPS][HEAD], outputs[GROUPS][OUTPUTS], by_band[4][BANDS] = {0};
    for (int t = 0; t < h->context.tap_count; t++) {
        int then = (m->newest + VIEWS_KEPT - h->context.taps[t]) % VIEWS_KEPT;
        for (int g = 0; g < groups; g++) copy(h->tapped[g] + t * VIEW, m->views[then][g], VIEW);
    }
    apply_to_groups(h->hidden, groups, (float *)h->tapped, MOST_TAPS * VIEW, (float *)hidden, 0);
    apply_to_groups(h->out, groups, (float *)hidden, HEAD, (float *)outputs, -INFINITY);
    for (int g = 0; g < groups; g++)
        for (int i = 0; i < 4; i++) copy(by_band[i] + g * GROUP_BANDS, outputs[g] + i * GROUP_BANDS, GROUP_BANDS);
    /* In one loop there would be too many branches for GCC to vectorise. */
    for (int b = 0; b < BANDS; b++) by_band[3][b] += by_band[0][b];
    for (int i = 1; i <= 2; i++)
        for (int b = 0; b < BANDS; b++) by_band[i][b] = quick_tanh(by_band[i][b]);
    put_masks(d->mid_re, d->mid_im, by_band[0], by_band[1], by_band[2]);
    put_masks(d->side_re, d->side_im, by_band[3], by_band[1], by_band[2]);
    d->attacks = m->feature_state.attacks;
    copy(d->offsets, m->feature_state.offsets, 2);
}

/* The drums in a spectrum that is free of DC. Bins above the top band take its mid mask. */
HPSS_HOT static inline void apply_masks(const frame_masks *d, const hpss_spectrum *x, const hpss_spectrum *drums,
                                        int bins) {
    _Alignas(64) float mid_re[BANDED_BINS + 32], mid_im[BANDED_BINS + 32];
    _Alignas(64) float side_re[BANDED_BINS + 32], side_im[BANDED_BINS + 32];
    int banded = bins < BANDED_BINS ? bins : BANDED_BINS;
    spread_bands(d->mid_re, mid_re, banded);
    spread_bands(d->mid_im, mid_im, banded);
    spread_bands(d->side_re, side_re, banded);
    spread_bands(d->side_im, side_im, banded);
    HPSS_INDEPENDENT
    for (int k = 0; k < banded; k++) {
        pair whole = pair_at(x, k), side = side_of(whole, &d->attacks, k);
        pair mid = minus(whole, side);
        put_pair(drums, k, plus(turned(mid, mid_re[k], mid_im[k]), 1, turned(side, side_re[k], side_im[k])));
    }
    float top_re = d->mid_re[BANDS - 1], top_im = d->mid_im[BANDS - 1];
    HPSS_INDEPENDENT
    for (int k = banded; k < bins; k++) put_pair(drums, k, turned(pair_at(x, k), top_re, top_im));
}

#endif
