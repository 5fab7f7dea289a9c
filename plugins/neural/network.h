/* Declares the network's input (extractor.c), and the mask network and the combiner (network.c). */
#ifndef NEURAL_NETWORK_H
#define NEURAL_NETWORK_H
#include "layers.h"

enum { FEATURES = 14, PRODUCTS = 10 };

/* This is what the extractor remembers of one series of frames, which lie fft_size / 8 apart. */
typedef struct {
    float last[4][BANDED_BINS], last_step_re[BANDED_BINS], last_step_im[BANDED_BINS];
    direction attacks; /* This is where sudden sounds come from. Most of them are drums. */
    float attack_power[BANDED_BINS];
    float usual[BANDS], last_power[BANDS], last_long[BANDS], last_brief[BANDS];
    float offsets[2];
    float level, scale; /* These are the log of the recent power, and one over that power. */
    float attack;       /* This share of the spectrum, from 0 to 1, has just risen. */
    int has_signal;     /* It is 0 at the start and in silence. */
} feature_state;

typedef struct {
    int size, channels;
    fft transform;
    window long_window, brief_window;
    hpss_spectrum spectrum, brief;
    complexes hop_turn;
    float *widths, *products[PRODUCTS];
} feature_extractor;

INTERNAL void extractor_init(feature_extractor *e, pool *p, int size, int channels);
/* Writes features[FEATURES][BANDS] for the newest e->size samples. `known` is NULL, or their spectrum in the long
 * window, which saves a transform. */
INTERNAL void extract_features(feature_extractor *e, feature_state *s, const float *const *samples,
                               const hpss_spectrum *known, float *features);

/* The bands form groups, and each group sees MARGIN bands beyond its edges. The second line has the layers' widths. */
enum { GROUPS = 12, GROUP_BANDS = BANDS / GROUPS, MARGIN = 4, SEEN = (GROUP_BANDS + 2 * MARGIN) * FEATURES };
enum { CODE = 96, LOCAL = 64, GLOBAL = 192, CONTEXT = 32, VIEW = 96, HEAD = 64, OUTPUTS = 4 * GROUP_BANDS };
enum { JOINED = CODE + LOCAL + CONTEXT, MAX_TAPS = 4, VIEWS_KEPT = 9 };

/* A head splits the frame that is `lookahead` hops old. It sees the trunk's outputs, or views, from `taps` hops ago. */
typedef struct {
    int lookahead, tap_count, taps[MAX_TAPS];
} head_context;

static const head_context CAUSAL = {0, 1, {0}}, LOOKAHEAD = {4, 4, {0, 3, 6, 8}};

typedef struct {
    head_context context;
    layer hidden[GROUPS], out[GROUPS];
    _Alignas(64) float tapped[GROUPS][MAX_TAPS * VIEW];
} head;

typedef struct {
    layer encode[GROUPS], local, gather, global, scatter, view[GROUPS];
    _Alignas(64) float padded[BANDS + 2 * MARGIN][FEATURES];
    float codes[GROUPS][CODE], context[GROUPS][CONTEXT], gathered[GLOBAL], joined[GROUPS][JOINED];
} trunk;

/* This is what the network remembers of one series of frames. */
typedef struct {
    feature_state feature_state;
    _Alignas(64) float local[GROUPS][LOCAL], local_cell[GROUPS][LOCAL], global[GLOBAL], global_cell[GLOBAL];
    float views[VIEWS_KEPT][GROUPS][VIEW];
    int newest, silent_frames;
} network_state;

/* The masks travel with the stereo direction and the DC offsets that they are applied with. */
typedef struct {
    _Alignas(64) direction attacks;
    float mid_re[BANDS], mid_im[BANDS], side_re[BANDS], side_im[BANDS];
    float offsets[2];
} frame_masks;

INTERNAL void read_trunk(trunk *t, weight_reader *reader);
INTERNAL void read_head(head *h, weight_reader *reader, head_context context);
INTERNAL void run_trunk(trunk *t, network_state *state, float (*features)[BANDS]);
/* Only the lowest `groups` groups of bands get masks, which saves time where only the bass is wanted. */
INTERNAL void run_head(head *h, const network_state *state, int groups, frame_masks *masks);
/* Writes the drums of spectrum x, which must be free of DC. Bins above the top band take that band's mid mask. */
INTERNAL void apply_masks(const frame_masks *masks, const hpss_spectrum *x, const hpss_spectrum *drums, int bins);

/* A combiner is a small network that decides how much of each candidate spectrum to add to the drums. Its columns
 * are the bins of the bass or the bands of the treble, and all go through the same layers. */
enum { COLUMNS = 64, MAX_FEATURES = 64, MAX_FIRST = 128, MAX_SECOND = 96 }; /* These bound the layers' widths. */
typedef float bin_row[COLUMNS];

typedef struct {
    layer first, overview, second, out;
    _Alignas(64) uint32_t features[MAX_FEATURES / 4 * COLUMNS];
    uint32_t hidden[3 * MAX_FIRST / 4 * COLUMNS];
    bin_row values[MAX_FIRST];
    int32_t sums[MAX_FIRST][COLUMNS];
} combiner;

INTERNAL void read_combiner(combiner *c, weight_reader *reader, int features, int first, int second, int candidates);
/* Returns a row of weights for each candidate. They last until the next call. */
INTERNAL bin_row *weigh_columns(combiner *c, bin_row *features);

#endif
