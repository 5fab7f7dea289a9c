/* The layers that the live networks are made of. Each layer's input is rounded to 7 or 8 bits. */
#ifndef NEURAL_LAYERS_H
#define NEURAL_LAYERS_H
#include "integers.h"

/* A layer computes y = scale * (x @ weights) + bias. */
typedef struct {
    int inputs, outputs;
    const float *scale, *bias;
    int8_t *weights;
    multiplier *multiply;
} layer;

/* A reader hands out the packed layers in order. If there are too few, `used` ends up beyond `bytes`. */
typedef struct {
    char *start;
    size_t used, bytes;
    multiplier *multipliers[2]; /* They are indexed by WIDE and NARROW. */
} weight_reader;

/* Training has no long silences, so the LSTMs drift in one. They start afresh after this many frames (0.5 s) of it. */
enum { LONG_SILENCE = 90 };
enum { MAX_ROWS = 12, MAX_INPUTS = 4608, MAX_OUTPUTS = 3072 }; /* The last two count all the rows together. */

static inline layer read_weights(weight_reader *reader, int inputs, int outputs, operands width) {
    size_t at = reader->used, floats = (size_t)outputs * sizeof(float);
    reader->used += 2 * floats + (size_t)(inputs * outputs);
    if (reader->used > reader->bytes) return (layer){0};
    int8_t *weights = (int8_t *)reader->start + at;
    const float *scale = (const void *)(weights + inputs * outputs);
    return (layer){inputs, outputs, scale, scale + outputs, weights, reader->multipliers[width]};
}

/* Reads a layer whose 7-bit weights are the tiles. Narrow tiles may not be negative, so MAX_NARROW is added to them. */
static inline layer read_layer(weight_reader *reader, int inputs, int outputs) {
    layer l = read_weights(reader, inputs, outputs, NARROW);
    for (int i = 0; i < l.inputs * l.outputs; i++) l.weights[i] += MAX_NARROW;
    return l;
}

/* The rows of x are `stride` apart. With `is_shared` they all go through one layer, and otherwise each has its own.
 * Each step is taken for all rows before the next, so that their waits overlap. A `floor` of 0 rectifies. */
HPSS_HOT static inline void apply_to_rows(const layer *layers, int is_shared, int rows, const float *restrict x,
                                          int stride, float *restrict y, float floor) {
    _Alignas(64) int8_t bytes[MAX_INPUTS];
    _Alignas(64) int32_t sums[MAX_OUTPUTS];
    float steps[MAX_ROWS];
    int32_t totals[MAX_ROWS];
    int inputs = layers->inputs, outputs = layers->outputs;
    if (rows < 1) return;
    for (int at = 0; at < 1024; at += 64) prefetch(layers->weights, (uintptr_t)at); /* They are seldom cached. */
    for (int row = 0; row < rows; row++)
        steps[row] = quantise(x + row * stride, bytes + row * inputs, inputs, MAX_NARROW, totals + row);
    for (int row = 0, together = is_shared ? rows : 1; row < rows; row += together) {
        const layer *l = &layers[row];
        l->multiply(bytes + row * inputs, l->weights, sums + row * outputs, together, inputs, outputs);
    }
    for (int row = 0, at = 0; row < rows; row++, at += outputs) {
        const layer *l = &layers[is_shared ? 0 : row];
        int32_t excess = MAX_NARROW * totals[row];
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

/* Lambert's continued fraction gives tanh(x / 2), and the double-angle rule gives tanh(x) to within 1e-6. */
static inline float quick_tanh(float x) {
    float h = 0.5f * clamp(x, -8, 8), hh = h * h;
    float above = h * (135135 + hh * (17325 + hh * (378 + hh)));
    float below = 135135 + hh * (62370 + hh * (3150 + hh * 28));
    return 2 * above * below / (above * above + below * below);
}

static inline float quick_sigmoid(float x) { return 0.5f + 0.5f * quick_tanh(0.5f * x); }

/* Takes one step of `rows` LSTMs that share their weights. Each sees its input, followed by its last output. */
HPSS_HOT static inline void step_lstms(const layer *l, int rows, const float *inputs, float *restrict output,
                                       float *restrict cell) {
    int size = l->outputs / 4, fresh = l->inputs - size;
    _Alignas(64) float x[MAX_INPUTS], all_gates[MAX_OUTPUTS];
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
