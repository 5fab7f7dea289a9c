/* A small network that weighs the candidates of each bin, or in the treble of each band. They all share its
 * weights, and so they are the columns of each product. rt_hpss/learning/neural/combiner.py is the same network
 * in PyTorch. */
#ifndef NEURAL_COMBINER_H
#define NEURAL_COMBINER_H
#include "averages.h"
#include "layers.h"

enum { FIRST = 128, SECOND = 96 }; /* the widest that the hidden layers can be */
enum { COLUMNS = BASS_BINS, LOWEST_BINS = 16, TILES = COLUMNS / TILE };
#define STEPS_PER_UNIT (127.0f / 4) /* every layer's input lies within 4 of zero */

typedef struct {
    layer first, overview, second, out;
    _Alignas(64) uint32_t features[BIN_FEATURES / 4 * COLUMNS];
    uint32_t hidden[3 * FIRST / 4 * COLUMNS];
    bin_row values[FIRST];
    int32_t sums[FIRST][COLUMNS];
} combiner;

static inline void read_combiner(combiner *c, packed *p, int features, int first, int second, int candidates) {
    c->first = next_weights(p, features, first);
    c->overview = next_layer(p, 2 * first, second);
    c->second = next_after_rectifier(p, 3 * first, second);
    c->out = next_after_rectifier(p, second, candidates);
}

/* Rounds four rows into one of words. */
HPSS_HOT static inline void pack_rows(bin_row *rows, uint32_t *restrict words) {
    for (int k = 0; k < COLUMNS; k++) {
        uint32_t word = 0;
        for (int i = 0; i < 4; i++) word |= (rounded_bits(clamp(rows[i][k], -4, 4) * STEPS_PER_UNIT) & 255) << 8 * i;
        words[k] = word;
    }
}

/* `tiles` has `depth` rows of words. */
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

/* Into c->values. Here the weights are plain rows, one for each output. */
HPSS_HOT static inline void apply_to_bins(combiner *c, const layer *l, const void *tiles, const float *bias,
                                          float floor) {
    l->multiply(l->weights, tiles, (int32_t *)c->sums, l->outputs, l->inputs, COLUMNS);
    for (int j = 0; j < l->outputs; j++) {
        float scale = l->scale[j] / STEPS_PER_UNIT, offset = bias[j];
        for (int k = 0; k < COLUMNS; k++) c->values[j][k] = clamp((float)c->sums[j][k] * scale + offset, floor, 4);
    }
}

/* Returns a row of weights for each candidate. The second layer sees a column, its two neighbours, and the
 * means of the lowest columns and of all. */
HPSS_HOT static inline bin_row *weigh_columns(combiner *c, bin_row *features) {
    int first = c->first.outputs, second = c->second.outputs;
    float means[2 * FIRST], bias[SECOND];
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

/* Writes what to add to the network's drums in the bass. */
HPSS_HOT static inline void combine(combiner *c, combiner_input *e, bin_row *correction) {
    bin_row *weights = weigh_columns(c, e->features);
    for (int part = 0; part < 4; part++) {
        HPSS_INDEPENDENT
        for (int k = 0; k < COLUMNS; k++) {
            float sum = 0;
            for (int i = 0; i < CANDIDATES; i++) sum += weights[i][k] * e->candidates[i][part][k];
            correction[part][k] = sum;
        }
    }
}

#endif
