/* Runs the two networks, one frame at a time. The causal mask network estimates a complex mask for the mid and the
 * side signal, and a combiner corrects the result from the memory. model.py and combiner.py, in
 * rt_hpss/learning/neural, are the same networks in PyTorch. */
#include "network.h"

static inline void read_groups(layer *layers, weight_reader *reader, int inputs, int outputs) {
    for (int g = 0; g < GROUPS; g++) layers[g] = read_layer(reader, inputs, outputs);
}

void read_trunk(trunk *t, weight_reader *reader) {
    read_groups(t->encode, reader, SEEN, CODE);
    t->local = read_layer(reader, CODE + LOCAL, 4 * LOCAL);
    t->gather = read_layer(reader, GROUPS * LOCAL, GLOBAL);
    t->global = read_layer(reader, 2 * GLOBAL, 4 * GLOBAL);
    t->scatter = read_layer(reader, GLOBAL, GROUPS * CONTEXT);
    read_groups(t->view, reader, JOINED, VIEW);
}

void read_head(head *h, weight_reader *reader, head_context context) {
    h->context = context;
    read_groups(h->hidden, reader, context.tap_count * VIEW, HEAD);
    read_groups(h->out, reader, HEAD, OUTPUTS);
}

/* Each group of bands has a local LSTM, and a global one spans all the groups. A group's view joins the two. */
HPSS_HOT void run_trunk(trunk *t, network_state *state, float (*features)[BANDS]) {
    for (int next = 0; next < FEATURES; next += 4) {
        int f = next + 4 < FEATURES ? next : FEATURES - 4;
        for (int b = 0; b < BANDS; b += 4)
            put_transposed((float *)t->padded + (MARGIN + b) * FEATURES + f, FEATURES, quad_at(features[f] + b),
                           quad_at(features[f + 1] + b), quad_at(features[f + 2] + b), quad_at(features[f + 3] + b));
    }
    apply_to_groups(t->encode, GROUPS, (float *)t->padded, GROUP_BANDS * FEATURES, (float *)t->codes, 0);
    step_lstms(&t->local, GROUPS, (float *)t->codes, (float *)state->local, (float *)state->local_cell);
    apply_layer(&t->gather, (float *)state->local, t->gathered, 0);
    step_lstms(&t->global, 1, t->gathered, state->global, state->global_cell);
    apply_layer(&t->scatter, state->global, (float *)t->context, -INFINITY);
    state->newest = (state->newest + 1) % VIEWS_KEPT;
    for (int g = 0; g < GROUPS; g++) {
        copy(t->joined[g], t->codes[g], CODE);
        copy(t->joined[g] + CODE, state->local[g], LOCAL);
        copy(t->joined[g] + CODE + LOCAL, t->context[g], CONTEXT);
    }
    apply_to_groups(t->view, GROUPS, (float *)t->joined, JOINED, (float *)state->views[state->newest], 0);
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

HPSS_HOT void run_head(head *h, const network_state *state, int groups, frame_masks *masks) {
    _Alignas(64) float hidden[GROUPS][HEAD], outputs[GROUPS][OUTPUTS], by_band[4][BANDS] = {0};
    for (int t = 0; t < h->context.tap_count; t++) {
        int then = (state->newest + VIEWS_KEPT - h->context.taps[t]) % VIEWS_KEPT;
        for (int g = 0; g < groups; g++) copy(h->tapped[g] + t * VIEW, state->views[then][g], VIEW);
    }
    apply_to_groups(h->hidden, groups, (float *)h->tapped, MAX_TAPS * VIEW, (float *)hidden, 0);
    apply_to_groups(h->out, groups, (float *)hidden, HEAD, (float *)outputs, -INFINITY);
    for (int g = 0; g < groups; g++)
        for (int i = 0; i < 4; i++) copy(by_band[i] + g * GROUP_BANDS, outputs[g] + i * GROUP_BANDS, GROUP_BANDS);
    /* In one loop there would be too many branches for GCC to vectorise. */
    for (int b = 0; b < BANDS; b++) by_band[3][b] += by_band[0][b];
    for (int i = 1; i <= 2; i++)
        for (int b = 0; b < BANDS; b++) by_band[i][b] = quick_tanh(by_band[i][b]);
    put_masks(masks->mid_re, masks->mid_im, by_band[0], by_band[1], by_band[2]);
    put_masks(masks->side_re, masks->side_im, by_band[3], by_band[1], by_band[2]);
    masks->attacks = state->feature_state.attacks;
    copy(masks->offsets, state->feature_state.offsets, 2);
}

/* Interpolates between the bands' centres, on at least the first `count` bins. Each line is drawn in whole vectors,
 * and the next draws over its end, so `bins` needs 32 floats to spare. */
HPSS_HOT static inline void spread_bands(const float *restrict bands, float *restrict bins, int count) {
    copy(bins, bands, SINGLE_BINS);
    int first = SINGLE_BINS;
    float centre = SINGLE_BINS - 1;
#pragma GCC unroll 64
    for (int b = SINGLE_BINS; b < BANDS; b++) {
        if (first >= count) return;
        float gap = 0.5f * (float)(band_width(b - 1) + band_width(b)), slope = (bands[b] - bands[b - 1]) * (1 / gap);
        float start = bands[b - 1] + slope * ((float)first - centre);
        int length = gap > LANES ? 2 * LANES : LANES;
#pragma GCC unroll 1
        for (int k = 0; k < length; k++) bins[first + k] = start + slope * (float)k;
        centre += gap;
        first = (int)centre + 1;
    }
    for (int k = first; k < count; k++) bins[k] = bands[BANDS - 1];
}

HPSS_HOT void apply_masks(const frame_masks *masks, const hpss_spectrum *x, const hpss_spectrum *drums, int bins) {
    _Alignas(64) float mid_re[BANDED_BINS + 32], mid_im[BANDED_BINS + 32];
    _Alignas(64) float side_re[BANDED_BINS + 32], side_im[BANDED_BINS + 32];
    int banded = bins < BANDED_BINS ? bins : BANDED_BINS;
    spread_bands(masks->mid_re, mid_re, banded);
    spread_bands(masks->mid_im, mid_im, banded);
    spread_bands(masks->side_re, side_re, banded);
    spread_bands(masks->side_im, side_im, banded);
    HPSS_INDEPENDENT
    for (int k = 0; k < banded; k++) {
        pair whole = pair_at(x, k), side = side_of(whole, &masks->attacks, k);
        pair mid = minus(whole, side);
        put_pair(drums, k, plus(times(mid, mid_re[k], mid_im[k]), 1, times(side, side_re[k], side_im[k])));
    }
    float top_re = masks->mid_re[BANDS - 1], top_im = masks->mid_im[BANDS - 1];
    HPSS_INDEPENDENT
    for (int k = banded; k < bins; k++) put_pair(drums, k, times(pair_at(x, k), top_re, top_im));
}

enum { LOWEST_BINS = 16, TILES = COLUMNS / TILE };
#define STEPS_PER_UNIT (127.0f / 4) /* The input of each of a combiner's layers lies within 4 of zero. */

/* The inputs are the tiles here. After a rectifier they are never negative, so those layers are narrow. */
void read_combiner(combiner *c, weight_reader *reader, int features, int first, int second, int candidates) {
    c->first = read_weights(reader, features, first, WIDE);
    c->overview = read_layer(reader, 2 * first, second);
    c->second = read_weights(reader, 3 * first, second, NARROW);
    c->out = read_weights(reader, second, candidates, NARROW);
}

/* Rounds four rows to bytes, and packs each column's four bytes into a word. */
HPSS_HOT static inline void pack_rows(bin_row *rows, uint32_t *restrict words) {
    for (int k = 0; k < COLUMNS; k++) {
        uint32_t word = 0;
        for (int i = 0; i < 4; i++) word |= (rounded_bits(clamp(rows[i][k], -4, 4) * STEPS_PER_UNIT) & 255) << 8 * i;
        words[k] = word;
    }
}

/* Stores one row of words as row `at` of tiles that are `depth` words deep. */
static inline void put_words(void *tiles, int depth, int at, const uint32_t *words) {
    for (int t = 0; t < TILES; t++)
        memcpy((uint32_t *)tiles + (t * depth + at) * TILE, words + t * TILE, TILE * sizeof *words);
}

static inline void pack_tiles(void *tiles, bin_row *rows, int count) {
    uint32_t words[COLUMNS];
    for (int i = 0; i < count / 4; i++) {
        pack_rows(rows + 4 * i, words);
        put_words(tiles, count / 4, i, words);
    }
}

/* Writes a layer's output to c->values. Here the input is the tiles, and the weights are one row for each output. */
HPSS_HOT static inline void apply_to_bins(combiner *c, const layer *l, const void *tiles, const float *bias,
                                          float floor) {
    l->multiply(l->weights, tiles, (int32_t *)c->sums, l->outputs, l->inputs, COLUMNS);
    for (int j = 0; j < l->outputs; j++) {
        float scale = l->scale[j] / STEPS_PER_UNIT, offset = bias[j];
        for (int k = 0; k < COLUMNS; k++) c->values[j][k] = clamp((float)c->sums[j][k] * scale + offset, floor, 4);
    }
}

/* The second layer sees a column and its two neighbours, and the means of the lowest columns and of all of them. */
HPSS_HOT bin_row *weigh_columns(combiner *c, bin_row *features) {
    int first = c->first.outputs, second = c->second.outputs;
    float means[2 * MAX_FIRST], bias[MAX_SECOND];
    uint32_t words[COLUMNS + 2] = {0};
    pack_tiles(c->features, features, c->first.inputs);
    apply_to_bins(c, &c->first, c->features, c->first.bias, 0);
    for (int j = 0; j < first; j++) {
        means[j] = sum_of(c->values[j], LOWEST_BINS) / LOWEST_BINS;
        means[first + j] = sum_of(c->values[j], COLUMNS) / COLUMNS;
    }
    apply_layer(&c->overview, means, bias, -INFINITY);
    add_scaled(bias, c->second.bias, 1, second);
    for (int i = 0; i < first / 4; i++) {
        pack_rows(c->values + 4 * i, words + 1);
        for (int side = 0; side < 3; side++) put_words(c->hidden, 3 * first / 4, side * first / 4 + i, words + side);
    }
    apply_to_bins(c, &c->second, c->hidden, bias, 0);
    pack_tiles(c->hidden, c->values, second);
    apply_to_bins(c, &c->out, c->hidden, c->out.bias, -4);
    return c->values;
}
