/* Finds the vocals and the bass in what the drums leave. rt_hpss/learning/neural/live_parts/model.py is the same
 * network in PyTorch.
 *
 * On every frame, light layers encode each cell and give it its masks. The LSTMs, which are most of the work, take a
 * step every four frames, and a quarter of that step is taken in each. So the sweep down the bands hears the present,
 * and the sweep up them hears the last step. */
#include "music.h"

enum { BAND_CODE = 64, SWEEP = BAND_CODE / 2, DEPTH = 3, ALL_BANDS = ZONES * ZONE_BANDS };
enum { MOST_WIDTH = 32, MOST_CELLS = 128, MOST_BAND = 320 }; /* The last bounds a band's cells times their width. */
/* A part's mid is weighed from the music's mid, that a quarter of a turn later, and the side as far as it leans. */
enum { MID, QUARTER_TURN, LEANING, SIDE, WEIGHTS, PARTS = 2 };

/* A row holds one value for each cell of a zone. */
typedef float cell_row[MOST_CELLS];

typedef struct {
    const float *weights, *bias; /* The weights are [output][tap][input]. */
} cell_layer;

typedef struct {
    cell_layer first, near, last, out; /* The first has a bias for each cell. */
    layer down, up;                    /* `up` gives each cell of a band what to add, and then the band's gains. */
    _Alignas(64) float own[1 + MOST_WIDTH][MOST_CELLS + LANES]; /* The first row is empty, so zeros flank the rest. */
    cell_row codes[MOST_WIDTH];
} zone_layers;

typedef struct {
    layer along, mix_along, falling, rising, mix_across;
} block;

typedef struct {
    _Alignas(64) float along[ALL_BANDS][BAND_CODE], along_cell[ALL_BANDS][BAND_CODE];
    float seen[ALL_BANDS][BAND_CODE], swept[ALL_BANDS][2][SWEEP], falling[SWEEP], falling_cell[SWEEP];
} block_state;

struct music_splitter {
    music_extractor extractor;
    zone_layers zones[ZONES];
    block blocks[DEPTH];
    const float *places;
    _Alignas(64) float weights[PARTS * WEIGHTS][CELLS];
    hpss_spectrum part;
    struct {
        music_memory memories[2];
        block_state blocks[DEPTH];
        _Alignas(64) cell_row added[ZONES][MOST_WIDTH], gains[ZONES][MOST_WIDTH];
        int hops, silent_hops, has_begun;
    } state;
};

static const float *read_floats(weight_reader *reader, int count) {
    size_t at = reader->used;
    reader->used += (size_t)count * sizeof(float);
    return reader->used > reader->bytes ? NULL : (const void *)(reader->start + at);
}

static cell_layer read_cell_layer(weight_reader *reader, int inputs, int outputs, int biases) {
    const float *weights = read_floats(reader, inputs * outputs);
    return (cell_layer){weights, read_floats(reader, biases * outputs)};
}

static inline int band_size(const zone *z) { return z->cells / ZONE_BANDS * z->width; }

music_splitter *pool_music_splitter(pool *p, weight_reader *reader, const hpss_layout *layout) {
    music_splitter *s = pool_bytes(p, sizeof *s);
    if (!s) return NULL;
    music_extractor_init(&s->extractor, p, layout);
    s->part = pool_stereo(p, whole_lanes(bins_to_hold(layout->fft_size)));
    for (int i = 0; i < ZONES; i++) {
        zone_layers *l = &s->zones[i];
        int width = ZONE[i].width, size = band_size(&ZONE[i]);
        l->first = read_cell_layer(reader, MUSIC_FEATURES, width, ZONE[i].cells);
        l->near = read_cell_layer(reader, 3 * width, width, 1);
        l->last = read_cell_layer(reader, width, width, 1);
        l->out = read_cell_layer(reader, width, PARTS * WEIGHTS, 1);
        l->down = read_layer(reader, size, BAND_CODE);
        l->up = read_layer(reader, BAND_CODE, (size + width + TILE - 1) / TILE * TILE);
    }
    s->places = read_floats(reader, ALL_BANDS * BAND_CODE);
    for (block *b = s->blocks; b < s->blocks + DEPTH; b++) {
        b->along = read_layer(reader, 2 * BAND_CODE, 4 * BAND_CODE);
        b->mix_along = read_layer(reader, BAND_CODE, BAND_CODE);
        b->falling = read_layer(reader, BAND_CODE + SWEEP, 4 * SWEEP);
        b->rising = read_layer(reader, BAND_CODE + SWEEP, 4 * SWEEP);
        b->mix_across = read_layer(reader, 2 * SWEEP, BAND_CODE);
    }
    return s;
}

void music_reset(music_splitter *s) {
    if (s->state.has_begun) memset(&s->state, 0, sizeof s->state);
}

static inline float leaky(float x) { return greater(x, 0.1f * x); }

/* Writes a layer's sums, without its bias. The rows of x are `stride` apart, and each tap reads one cell further. */
static inline void weigh_cells(const float *weights, const float *x, int stride, int inputs, int taps, cell_row *y,
                               int outputs, int cells) {
    int depth = taps * inputs;
    for (int j = 0; j < outputs; j += 4)
        for (int c = 0; c < cells; c += LANES) {
            lane_sums sums[4] = {0};
            const float *w = weights + j * depth;
            for (int tap = 0; tap < taps; tap++)
                for (int i = 0; i < inputs; i++, w++) {
                    const octet *row = (const octet *)(x + i * stride + c + tap);
#pragma GCC unroll 4
                    for (int n = 0; n < 4; n++) {
                        sums[n].low += w[n * depth] * row[0];
                        sums[n].high += w[n * depth] * row[1];
                    }
                }
#pragma GCC unroll 4
            for (int n = 0; n < 4; n++) {
                *(octet *)(y[j + n] + c) = sums[n].low;
                *(octet *)(y[j + n] + c + 8) = sums[n].high;
            }
        }
}

HPSS_HOT static void encode(zone_layers *l, const zone *z, const float *features) {
    int width = z->width, cells = z->cells;
    weigh_cells(l->first.weights, features + z->first, CELLS, MUSIC_FEATURES, 1, l->codes, width, cells);
    for (int j = 0; j < width; j++)
        for (int c = 0; c < cells; c++) l->own[j + 1][c] = leaky(l->codes[j][c] + l->first.bias[j * cells + c]);
    const float *before = (const float *)l->own + MOST_CELLS + LANES - 1;
    weigh_cells(l->near.weights, before, MOST_CELLS + LANES, width, 3, l->codes, width, cells);
    for (int j = 0; j < width; j++) {
        float bias = l->near.bias[j];
        for (int c = 0; c < cells; c++) l->codes[j][c] = l->own[j + 1][c] + leaky(l->codes[j][c] + bias);
    }
}

HPSS_HOT static void decode(music_splitter *s, int number) {
    _Alignas(64) cell_row hidden[MOST_WIDTH], sums[MOST_WIDTH];
    const zone_layers *l = &s->zones[number];
    int width = ZONE[number].width, cells = ZONE[number].cells;
    for (int j = 0; j < width; j++)
        for (int c = 0; c < cells; c++)
            hidden[j][c] = leaky(s->state.added[number][j][c] + l->codes[j][c] * (1 + s->state.gains[number][j][c]));
    weigh_cells(l->last.weights, (float *)hidden, MOST_CELLS, width, 1, sums, width, cells);
    for (int j = 0; j < width; j++)
        for (int c = 0; c < cells; c++) hidden[j][c] += leaky(sums[j][c] + l->last.bias[j]);
    weigh_cells(l->out.weights, (float *)hidden, MOST_CELLS, width, 1, sums, PARTS * WEIGHTS, cells);
    for (int j = 0; j < PARTS * WEIGHTS; j++) {
        float *to = s->weights[j] + ZONE[number].first, bias = l->out.bias[j];
        if (j % WEIGHTS == MID || j % WEIGHTS == SIDE)
            for (int c = 0; c < cells; c++) to[c] = 1.1f * quick_sigmoid(2 * (sums[j][c] + bias) - 1);
        else
            for (int c = 0; c < cells; c++) to[c] = 0.2f * (sums[j][c] + bias);
    }
}

static inline void normalise(float (*bands)[BAND_CODE], float (*to)[BAND_CODE]) {
    for (int b = 0; b < ZONE_BANDS; b++) {
        float gain = 1 / sqrtf(dot(bands[b], bands[b], BAND_CODE) / BAND_CODE + 1e-5f);
        for (int j = 0; j < BAND_CODE; j++) to[b][j] = gain * bands[b][j];
    }
}

static inline void add_layer(const layer *l, const float *x, float *bands) {
    _Alignas(64) float change[ZONE_BANDS * BAND_CODE];
    apply_to_rows(l, 1, ZONE_BANDS, x, BAND_CODE, change, -INFINITY);
    add_scaled(bands, change, 1, ZONE_BANDS * BAND_CODE);
}

/* Takes a zone's bands through one block: along time, and then down from the zone above. */
HPSS_HOT static void step_block(const block *l, block_state *s, int first, float (*bands)[BAND_CODE]) {
    _Alignas(64) float normal[ZONE_BANDS][BAND_CODE];
    normalise(bands, normal);
    step_lstms(&l->along, ZONE_BANDS, (float *)normal, (float *)(s->along + first), (float *)(s->along_cell + first));
    add_layer(&l->mix_along, (float *)(s->along + first), (float *)bands);
    normalise(bands, s->seen + first);
    for (int b = first + ZONE_BANDS - 1; b >= first; b--) {
        step_lstms(&l->falling, 1, s->seen[b], s->falling, s->falling_cell);
        copy(s->swept[b][0], s->falling, SWEEP);
    }
    add_layer(&l->mix_across, (float *)(s->swept + first), (float *)bands);
}

HPSS_HOT static void sweep_up(const block *l, block_state *s) {
    _Alignas(64) float output[SWEEP] = {0}, cell[SWEEP] = {0};
    for (int b = 0; b < ALL_BANDS; b++) {
        step_lstms(&l->rising, 1, s->seen[b], output, cell);
        copy(s->swept[b][1], output, SWEEP);
    }
    clear(s->falling, SWEEP);
    clear(s->falling_cell, SWEEP);
}

HPSS_HOT static void step_zone(music_splitter *s, int number) {
    _Alignas(64) float by_cell[ZONE_BANDS * MOST_BAND], bands[ZONE_BANDS][BAND_CODE], normal[ZONE_BANDS][BAND_CODE];
    const zone_layers *l = &s->zones[number];
    int width = ZONE[number].width, cells = ZONE[number].cells, each = cells / ZONE_BANDS, first = number * ZONE_BANDS;
    for (int c = 0; c < cells; c++)
        for (int j = 0; j < width; j++) by_cell[c * width + j] = l->codes[j][c];
    apply_to_rows(&l->down, 1, ZONE_BANDS, by_cell, each * width, (float *)bands, -INFINITY);
    add_scaled((float *)bands, s->places + first * BAND_CODE, 1, ZONE_BANDS * BAND_CODE);
    for (int i = 0; i < DEPTH; i++) step_block(&s->blocks[i], &s->state.blocks[i], first, bands);
    normalise(bands, normal);
    apply_to_rows(&l->up, 1, ZONE_BANDS, (float *)normal, BAND_CODE, by_cell, -INFINITY);
    for (int b = 0; b < ZONE_BANDS; b++)
        for (int j = 0; j < width; j++) {
            const float *band = by_cell + b * l->up.outputs + j;
            for (int c = 0; c < each; c++) {
                s->state.added[number][j][b * each + c] = band[c * width];
                s->state.gains[number][j][b * each + c] = band[each * width];
            }
        }
}

static inline void put_channels(const hpss_spectrum *x, int k, float re, float im, float side_re, float side_im) {
    put_pair(x, k, (pair){re + side_re, im + side_im, re - side_re, im - side_im});
}

/* Above the bins that the network hears, its highest masks go on. */
HPSS_HOT static void weigh_bins(music_splitter *s, float (*weights)[CELLS]) {
    _Alignas(64) float by_bin[WEIGHTS][BANDED_BINS];
    const hpss_spectrum *music = &s->extractor.music;
    int bins = s->extractor.layout.bins, banded = bins < BANDED_BINS ? bins : BANDED_BINS;
    for (int c = 0; c < CELLS; c++) weights[LEANING][c] *= s->extractor.lean[c];
    for (int i = 0; i < WEIGHTS; i++) {
        copy(by_bin[i], weights[i], 128);
        for (int c = 0; c < 64; c++) by_bin[i][128 + 2 * c] = by_bin[i][129 + 2 * c] = weights[i][128 + c];
        for (int c = 0; c < 64; c++) *(octet *)(by_bin[i] + 256 + 8 * c) = (octet){0} + weights[i][192 + c];
    }
    HPSS_INDEPENDENT
    for (int k = 0; k < banded; k++) {
        pair x = pair_at(music, k);
        float mask = by_bin[MID][k], turn = by_bin[QUARTER_TURN][k], leaning = by_bin[LEANING][k];
        float re = mask * x.left_re - turn * x.left_im + leaning * x.right_re;
        float im = mask * x.left_im + turn * x.left_re + leaning * x.right_im;
        put_channels(&s->part, k, re, im, by_bin[SIDE][k] * x.right_re, by_bin[SIDE][k] * x.right_im);
    }
    float top = lesser(weights[MID][CELLS - 1], 1), top_side = lesser(weights[SIDE][CELLS - 1], 1);
    HPSS_INDEPENDENT
    for (int k = banded; k < bins; k++) {
        pair x = pair_at(music, k);
        put_channels(&s->part, k, top * x.left_re, top * x.left_im, top_side * x.right_re, top_side * x.right_im);
    }
}

/* Returns whether there is anything to split. It waits for the first sound, so a silent lead-in changes nothing. */
static int is_listening(music_splitter *s, const float *most_power) {
    int is_silent = most_power[0] + most_power[s->extractor.layout.channels - 1] == 0;
    s->state.silent_hops = is_silent ? s->state.silent_hops + s->state.has_begun : 0;
    if (s->state.silent_hops > LONG_SILENCE * s->extractor.turns) music_reset(s);
    return s->state.has_begun |= !is_silent;
}

HPSS_HOT void split_music(music_splitter *s, const hpss_spectrum *mixture, const hpss_spectrum *drums,
                          const float *most_power, const hpss_spectrum *parts) {
    music_extractor *e = &s->extractor;
    if (is_listening(s, most_power)) {
        /* A half hop keeps the phase of the whole one before it, and leaves the LSTMs alone. */
        int hops = s->state.hops = (s->state.hops + 1) % (STEP_FRAMES * e->turns), turn = hops % e->turns;
        int phase = (hops / e->turns + STEP_FRAMES - 1) % STEP_FRAMES;
        describe_music(e, &s->state.memories[turn], mixture, drums, phase);
        for (int z = 0; z < ZONES; z++) encode(&s->zones[z], &ZONE[z], (float *)e->features);
        for (int i = 0; !turn && !phase && i < DEPTH; i++) sweep_up(&s->blocks[i], &s->state.blocks[i]);
        if (!turn && phase) step_zone(s, zone_at(phase));
        for (int z = 0; z < ZONES; z++) decode(s, z);
    }
    for (int i = 0; i < PARTS; i++) {
        if (s->state.has_begun) weigh_bins(s, s->weights + i * WEIGHTS);
        put_limited(&parts[i], &s->part, most_power, &e->layout);
    }
}
