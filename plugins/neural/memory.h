/* Declares the memory of the track (memory.c), and its corrections to the bass (bass.c) and the treble (treble.c). */
#ifndef NEURAL_MEMORY_H
#define NEURAL_MEMORY_H
#include "history.h"
#include "network.h"

#define FAINT 1e-7f /* This is added to powers, whose usual level is one, so that their ratios stay finite. */

static inline void fill(float *to, float value) {
    for (int k = 0; k < BASS_BINS; k++) to[k] = value;
}

/* Turns a ratio of powers into a feature, which is about -3 for a ratio of zero. */
static inline float log_ratio(float ratio) { return 0.4f * quick_log(clamp(ratio, 0, 1e4f) + 5e-4f); }

/* Tells a combiner whether the latency is `low`, because `low` and `normal` share one. */
static inline float latency_feature(const hpss_layout *layout) { return layout->hop * 8 < layout->fft_size ? 1 : -1; }

/* Returns the recent power. It holds in a pause, or else the past would seem ever louder beside the present. */
static inline float follow_level(float *level, float power) {
    if (power > 0) *level = greater(*level + 0.01f * (power - *level), power / 12);
    return *level + 1e-16f;
}

enum { AVERAGES = 3, CANDIDATES = 2 + 2 * AVERAGES };

/* This is a weighted sum of the matches. */
typedef struct {
    bin_row frames[2][4]; /* They are indexed by stream, then by the four parts of a pair. */
    bin_row powers[2], weights, squared_weights, fit;
} average;

/* `recent` powers follow a few hops, and `usual` ones a second. A `miss` is the matches' drums less the present's,
 * and a `change` is their mixture less the present's. */
typedef struct {
    bin_row recent_drums, recent_miss[AVERAGES], usual_drums, usual_rest, usual_miss[AVERAGES], usual_change[AVERAGES];
    float level;
} bass_powers;

typedef struct {
    _Alignas(64) bin_row features[MAX_FEATURES], candidates[CANDIDATES][4], present[2][4], correction[4];
    average averages[AVERAGES];
    combiner combiner;
    bass_powers powers;
    float gain; /* The present and the candidates have been scaled by this. */
} bass_memory;

static inline hpss_spectrum spectrum_in(bin_row *parts) {
    return (hpss_spectrum){{parts[0], parts[2]}, {parts[1], parts[3]}};
}

INTERNAL void bass_init(bass_memory *m, weight_reader *reader, const hpss_layout *layout);
/* Fills m->present at a power of about one, so that nothing that follows depends on the input's level. */
INTERNAL void bass_take_present(bass_memory *m, const history *t, const hpss_spectrum *mixture,
                                const hpss_spectrum *drums);
/* Fills m->correction, and returns how far to trust it. `fits` run from 0 to 1, and are 0 for an empty match. */
INTERNAL float bass_combine(bass_memory *m, const search *found, const alignment *aligned, const float *fits,
                            const hpss_layout *layout);

/* A match is compared with the present at LAGS lags, which span 1.5 ms. A filter of TAPS reads between samples. */
enum { LAGS = 32, TAPS = 8, PHASES = 16, MAX_PREDICTED = 2 * TREBLE_FRAME, TREBLE_FEATURES = 32 };
enum { X, D, PAST_X, PAST_D, SPECTRA }; /* These are the present's mixture and drums, and the prediction's. */
typedef float treble_row[TREBLE_BINS];

/* These are running sums of the present's drums times a match's, from the `longest` lag down. */
typedef struct {
    float hit[LAGS], bar[LAGS], hit_energy, bar_energy;
    int longest;
} correlation;

typedef struct {
    int lag, phase; /* The match lies `lag` - `phase` / PHASES samples back. */
    float weight, hit_fit, bar_fit;
} aligned_match;

typedef struct {
    correlation correlations[MATCHES];
    aligned_match matches[MATCHES];
    float samples[2][2][MAX_PREDICTED]; /* Each stream's channels end at the present. */
    float hit_fit, bar_fit, score;      /* These are weighted means over the matches. */
    float concentration;                /* It is 1 / n when n matches share the weight equally. */
} prediction;

typedef struct {
    float probe[2][TREBLE_HOP], energy; /* The probe is a hop of the present's drums. */
    float filters[PHASES][TAPS];
    int length, ahead; /* The prediction has `length` samples, and runs `ahead` past the newest frame. */
} predictor;

/* These are as in bass_powers, for each band. `last` ones are from the hop before. */
typedef struct {
    bin_row last_power, last_drums, last_past_drums, recent_power, recent_drums, recent_miss, recent_change;
    bin_row usual_drums, usual_rest, usual_miss, usual_change, usual_past_drums, usual_past_rest, usual_match;
    float level;
} treble_powers;

typedef struct {
    _Alignas(64) bin_row features[TREBLE_FEATURES];
    struct {
        treble_row parts[4];
        lanes padding; /* It keeps the spectra off each other's cache lines. */
    } spectra[SPECTRA];
    _Alignas(64) combiner combiner;
    _Alignas(64) prediction prediction;
    _Alignas(64) treble_powers powers;
    _Alignas(64) predictor predictor;
    history history;
    history_windows windows;
} treble_memory;

INTERNAL void treble_init(treble_memory *m, pool *p, weight_reader *reader, const hpss_layout *layout);
INTERNAL void treble_reset(treble_memory *m);
/* Stores the drums of the newest frame, as the causal masks split it. */
INTERNAL void treble_write(treble_memory *m, const hpss_spectrum *newest, const frame_masks *masks);
/* Predicts the newest frame and stores its mixture. Call it after treble_write, once the bass is aligned. */
INTERNAL void treble_recall(treble_memory *m, const search *found, const alignment *bass);
INTERNAL void treble_correct(treble_memory *m, const hpss_layout *layout, int is_half_hop, const hpss_spectrum *mixture,
                             const hpss_spectrum *drums);

/* The clean loop judges the history in parts of PART_HOPS. A part's clearness is log(1 + drums / rest). */
enum { PART_HOPS = 128, PARTS = HISTORY_HOPS / PART_HOPS, LOOP_PARTS = LOOP_HOPS / PART_HOPS };

typedef struct {
    float drums, rest;      /* These are the powers in the part that is being written. */
    int hops;               /* That part has this many hops so far. */
    float clearness[PARTS]; /* Each part keeps the value that it was written with, oldest first. */
    float clearest;         /* This is the track's highest mean over LOOP_PARTS parts in a row. */
    int to_admit;           /* This many more parts will replace the loop's. */
    float misfit;           /* The loop's hits have lately fitted this much worse than recent ones. */
} clean_loop;

typedef struct {
    float usual_fit; /* This is how well the treble's prediction has fitted over 3 s. */
    float doubt;     /* It runs from 0 to 1. It rises at once, and fades over 3 s. */
} track_change;

typedef struct {
    bass_memory bass;
    treble_memory treble;
    _Alignas(64) alignment alignment;
    _Alignas(64) aligner aligner;
    history history; /* The search and the alignment work on this history, which is the bass's. */
    search search;
    clean_loop loop;
    track_change change;
    hpss_spectrum mixture, drums, corrected; /* These hold BASS_BINS. */
} memory;

INTERNAL void memory_init(memory *m, pool *p, weight_reader *reader, const hpss_layout *layout);
INTERNAL void memory_reset(memory *m);
INTERNAL void memory_write(memory *m, const feature_extractor *extractor, const feature_state *state,
                           const frame_masks *causal, const frame_masks *lookahead);
/* Corrects `drums`. `is_half_hop` marks a frame that lies half a hop after the last one that was written. */
INTERNAL void memory_correct(memory *m, const hpss_layout *layout, int is_half_hop, const hpss_spectrum *mixture,
                             const hpss_spectrum *drums);

/* training.c wraps the separator, and looks into an instance's memory. */
extern const hpss_separator hpss_separator_neural;
INTERNAL const memory *memory_of(const void *instance);

#endif
