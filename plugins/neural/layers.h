/* The layers of the network. Weights have 7 or 8 bits, and a layer's input is rounded to as many on each hop. */
#ifndef NEURAL_LAYERS_H
#define NEURAL_LAYERS_H
#include "integers.h"

enum { MOST_ROWS = 12, MOST_INPUTS = 4608, MOST_OUTPUTS = 3072 /* over all rows */ };

/* y = scale * (x @ (weights - lift)) + bias */
typedef struct {
    int inputs, outputs, lift;
    const float *scale, *bias;
    int8_t *weights;
    multiplier *multiply;
} layer;

/* Walks through the packed weights. */
typedef struct {
    char *start;
    size_t used, bytes;
    multiplier *multipliers[2]; /* by their operands */
} packed;

static inline layer next_weights(packed *p, int inputs, int outputs) {
    size_t at = p->used, floats = (size_t)outputs * sizeof(float);
    p->used += 2 * floats + (size_t)(inputs * outputs);
    if (p->used > p->bytes) return (layer){0};
    int8_t *weights = (int8_t *)p->start + at;
    const float *scale = (const void *)(weights + inputs * outputs);
    return (layer){inputs, outputs, 0, scale, scale + outputs, weights, p->multipliers[WIDE]};
}

/* In a plugin that an earlier release exported, the weights have 8 bits. */
static inline int is_narrow(const layer *l) {
    int is_wide = 0;
    for (int i = 0; i < l->inputs * l->outputs; i++) is_wide |= abs(l->weights[i]) > MOST_NARROW;
    return !is_wide;
}

/* For one whose inputs will be the tiles, and are never negative. */
static inline layer next_after_rectifier(packed *p, int inputs, int outputs) {
    layer l = next_weights(p, inputs, outputs);
    if (is_narrow(&l)) l.multiply = p->multipliers[NARROW];
    return l;
}

/* For one whose weights are the tiles. Narrow ones are lifted over zero, and their input will be narrow too. */
static inline layer next_layer(packed *p, int inputs, int outputs) {
    layer l = next_weights(p, inputs, outputs);
    if (!is_narrow(&l)) return l;
    l.lift = MOST_NARROW;
    l.multiply = p->multipliers[NARROW];
    for (int i = 0; i < l.inputs * l.outputs; i++) l.weights[i] += MOST_NARROW;
    return l;
}

/* The rows of x are `stride` apart. With `is_shared` they all go through one layer, and else each through its own.
 * Every step is taken for all rows before the next, so that their waits overlap. `floor` is 0 to rectify. */
HPSS_HOT static inline void apply_to_rows(const layer *layers, int is_shared, int rows, const float *restrict x,
                                          int stride, float *restrict y, float floor) {
    _Alignas(64) int8_t bytes[MOST_INPUTS];
    _Alignas(64) int32_t sums[MOST_OUTPUTS];
    float steps[MOST_ROWS];
    int32_t totals[MOST_ROWS];
    int inputs = layers->inputs, outputs = layers->outputs;
    if (rows < 1) return;
    for (int at = 0; at < 1024; at += 64) prefetch(layers->weights, (uintptr_t)at); /* they come from afar */
    for (int row = 0; row < rows; row++) {
        int most = layers[is_shared ? 0 : row].lift ? MOST_NARROW : 127;
        steps[row] = quantise(x + row * stride, bytes + row * inputs, inputs, most, totals + row);
    }
    for (int row = 0, together = is_shared ? rows : 1; row < rows; row += together) {
        const layer *l = &layers[row];
        l->multiply(bytes + row * inputs, l->weights, sums + row * outputs, together, inputs, outputs);
    }
    for (int row = 0, at = 0; row < rows; row++, at += outputs) {
        const layer *l = &layers[is_shared ? 0 : row];
        int32_t excess = l->lift * totals[row];
        for (int j = 0; j < outputs; j++)
            y[at + j] = greater((float)(sums[at + j] - excess) * steps[row] * l->scale[j] + l->bias[j], floor);
    }
}

static inline void apply_to_groups(const layer *layers, int groups, const float *x, int stride, float *y, float floor) {
    apply_to_rows(layers, 0, groups, x, stride, y, floor);
}

static inline void apply_layer(const layer *l, const float *x, float *y, float floor) {
    apply_to_rows(l, 1, 1, x, 0, y, floor);
}

/* Lambert's continued fraction for tanh(x / 2), then the double-angle rule: within 1e-6 everywhere. */
static inline float quick_tanh(float x) {
    float h = 0.5f * clamp(x, -8, 8), hh = h * h;
    float above = h * (135135 + hh * (17325 + hh * (378 + hh))),
          below = 135135 + hh * (62370 + hh * (3150 + hh * 28));
    return 2 * above * below / (above * above + below * below);
}

static inline float quick_sigmoid(float x) { return 0.5f + 0.5f * quick_tanh(0.5f * x); }

/* One step of `rows` LSTMs that share their weights. Each takes its input, and then its old output. */
HPSS_HOT static inline void step_lstms(const layer *l, int rows, const float *inputs, float *restrict output,
                                       float *restrict cell) {
    int size = l->outputs / 4, fresh = l->inputs - size;
    _Alignas(64) float x[MOST_INPUTS], all_gates[MOST_OUTPUTS];
    if (rows < 1) return;
    for (int row = 0; row < rows; row++) {
        copy(x + row * l->inputs, inputs + row * fresh, fresh);
        copy(x + row * l->inputs + fresh, output + row * size, size);
    }
    apply_to_rows(l, 1, rows, x, l->inputs, all_gates, -INFINITY);
    for (const float *gates = all_gates; rows--; gates += l->outputs, output += size, cell += size)
        for (int j = 0; j < size; j++) {
            float admitted = quick_sigmoid(gates[j]) * quick_tanh(gates[2 * size + j]);
            /* A cell that never forgets would count up for ever. Training bounds it between pieces too. */
            cell[j] = clamp(quick_sigmoid(gates[size + j]) * cell[j] + admitted, -64, 64);
            output[j] = quick_sigmoid(gates[3 * size + j]) * quick_tanh(cell[j]);
        }
}

#endif
