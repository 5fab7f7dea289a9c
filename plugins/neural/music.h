/* Declares the network that finds the vocals and the bass in what the drums leave (music.c), and its input
 * (music_features.c). */
#ifndef NEURAL_MUSIC_H
#define NEURAL_MUSIC_H
#include "layers.h"

/* There are 128 cells of one bin, then 64 of 2 and 64 of 8. Each zone gathers its cells into ZONE_BANDS bands. */
enum { CELLS = 256, MUSIC_FEATURES = 20, MUSIC_PRODUCTS = 14, ZONES = 3, ZONE_BANDS = 8, STEP_FRAMES = 4 };

typedef struct {
    int first, cells, width; /* The width is that of a cell's code. */
} zone;

static const zone ZONE[ZONES] = {{0, 32, 32}, {32, 96, 24}, {128, 128, 16}};

/* The LSTMs take a step every four frames. Each zone takes it in a frame of its own, from the treble down, and in
 * the first frame none does. */
static inline int zone_at(int phase) { return ZONES - phase; }

/* This is a frame's mid and side, the change of their phase since an earlier one, and its cells' powers. */
typedef struct {
    float spectrum[4][BANDED_BINS], step_re[BANDED_BINS], step_im[BANDED_BINS], powers[CELLS];
} past_frame;

/* This is what the extractor remembers of one series of frames, which lie fft_size / 8 apart. */
typedef struct {
    past_frame last, by_phase[STEP_FRAMES]; /* The second are each a whole step old when they are read. */
    float last_level[CELLS], recent[CELLS], usual[CELLS];
    float level;
    float heard; /* This counts the frames since the last silent one. */
} music_memory;

typedef struct {
    _Alignas(64) float features[MUSIC_FEATURES][CELLS];
    float lean[CELLS]; /* This is how far the side goes with the mid, from -1 to 1. */
    float products[MUSIC_PRODUCTS][BANDED_BINS];
    hpss_spectrum music; /* Its two channels are the mid and the side. */
    complexes hop_turn, step_turn; /* Each bin's own phase turns back by these in a frame, and in a step. */
    hpss_layout layout;
    int turns; /* At `low` the hop is half the network's, so two series take turns. */
} music_extractor;

INTERNAL void music_extractor_init(music_extractor *e, pool *p, const hpss_layout *layout);
INTERNAL void describe_music(music_extractor *e, music_memory *m, const hpss_spectrum *mixture,
                             const hpss_spectrum *drums, int phase);

typedef struct music_splitter music_splitter;

INTERNAL music_splitter *pool_music_splitter(pool *p, weight_reader *reader, const hpss_layout *layout);
INTERNAL void music_reset(music_splitter *s);
/* Writes the vocals and then the bass. `mixture` must be free of DC. */
INTERNAL void split_music(music_splitter *s, const hpss_spectrum *mixture, const hpss_spectrum *drums,
                          const float *most_power, const hpss_spectrum *parts);

/* This is the frame that the separator has just split, free of DC. Training reads it. */
INTERNAL const hpss_spectrum *mixture_of(const void *instance);

#endif
