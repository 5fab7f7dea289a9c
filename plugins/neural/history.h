/* Declares the stored sound of the track (history.c), and the search and alignment of matches in it (search.c). */
#ifndef NEURAL_HISTORY_H
#define NEURAL_HISTORY_H
#include "integers.h"

/* The bass reaches 1.4 kHz and the treble 11 kHz. A history is 24 s long, and its oldest 6 s are the clean loop. */
enum { BASS_FRAME = 128, BASS_HOP = BASS_FRAME / 8, BASS_BINS = BASS_FRAME / 2 };
enum { TREBLE_FRAME = 1024, TREBLE_HOP = TREBLE_FRAME / 8, TREBLE_BINS = TREBLE_FRAME / 2 };
enum { HISTORY_HOPS = 4096, LOOP_HOPS = 1024 };
enum { MIXTURE, DRUMS }; /* A history holds these two streams. */

/* These are the engine's windows at a history's rate. The analysis window falls over its last `fall` samples. */
typedef struct {
    float *analysis, *synthesis;
    int fall;
} history_windows;

typedef struct {
    int frame, hop, length; /* These are in its own samples, and each is a power of two. */
    uint32_t end;           /* The newest frame ends here. The count may wrap. */
    float *streams[2][2];   /* Each stream's channels have a copy of their first frame after their end. */
    fft transform;
    float *passband;                   /* This is the gain of each bin. */
    history_windows causal, symmetric; /* The causal ones fall over one hop, and the others over half a frame. */
} history;

INTERNAL history_windows pool_history_windows(pool *p, int frame, int fall);
INTERNAL void history_init(history *t, pool *p, int frame, int lower_bins);
INTERNAL void history_reset(history *t);
INTERNAL void history_advance(history *t);
/* Copies the oldest hop over the one that is LOOP_HOPS newer, so that the loop goes round instead of running out. */
INTERNAL void history_repeat_oldest(history *t);
/* Writes the part of a spectrum that lies in this history's band, times `gain`. */
INTERNAL void history_filter(const history *t, float gain, const hpss_spectrum *from, const hpss_spectrum *to);
/* Writes the spectrum of one frame of samples that are at the history's rate. */
INTERNAL void history_analyse(history *t, const float *left, const float *right, const history_windows *w,
                              const hpss_spectrum *x);
INTERNAL void history_read(history *t, int stream, int hops_old, const hpss_spectrum *x);
/* Adds a frame to a stream. Returns its left and its negated right samples, which last until the next transform. */
INTERNAL complexes history_write(history *t, int stream, int hops_old, const hpss_spectrum *x,
                                 const history_windows *w);

/* Returns the index of the sample `age` before the end of the newest frame. A whole frame can be read from there. */
static inline int ring_index(const history *t, int age) {
    return (int)((t->end - (uint32_t)age) & (uint32_t)(t->length - 1));
}

/* Returns twice a bin of both channels, from that bin and its mirror image in their joint transform. */
static inline pair untangled(complexes z, int at, int mirrored) {
    return (pair){z.re[at] + z.re[mirrored], z.im[at] - z.im[mirrored], z.im[at] + z.im[mirrored],
                  z.re[mirrored] - z.re[at]};
}

enum { KEY = 32, MATCHES = LANES, MIN_AGE = 16 }; /* The drums of the newest MIN_AGE hops are not finished yet. */
typedef float lanes[MATCHES];                     /* These hold one value for each match, side by side in one vector. */

/* A match is an earlier moment that sounds like the present. Its place is counted in hops from the oldest key, so it
 * keeps its distance from the present, which has the last place. */
typedef struct {
    int place;   /* It is 0 in an empty match. */
    int is_new;  /* It is true until the match has been aligned. */
    float score; /* It is 1 for identical keys. */
    float exact; /* This is the place to a fraction of a hop. */
} match;

typedef struct {
    int oldest; /* This is the oldest key's index in the rings. */
    multiplier *multiply;
    int8_t *keys;
    float *steps, *brief_energy, *long_energy; /* These are rings, as the keys are. */
    float *brief_sums, *long_sums, *allowed, *scores; /* These are indexed by place. */
    int32_t *ranks; /* It holds the keys' products first, and then the peaks' ranks. */
    float earlier[2][KEY]; /* This is the loudness on the last two hops. */
    match matches[MATCHES];
    int reserved; /* This many of the first matches must come from the clean loop. */
} search;

INTERNAL void search_init(search *s, pool *p);
INTERNAL void search_reset(search *s);
/* Stores the newest hop's key. `drums` is their power in each band. */
INTERNAL void add_key(search *s, const float *drums);
/* Does to the keys what history_repeat_oldest does to the sound. */
INTERNAL void repeat_oldest_key(search *s);
INTERNAL void find_matches(search *s);

/* Returns how far a peak lies from the middle of three points, by a parabola through them. */
static inline float peak_offset(float before, float peak, float after) {
    return clamp(0.5f * (after - before) / greater(2 * peak - before - after, 1e-20f), -0.5f, 0.5f);
}

/* Correlations are summed at two speeds: over about one hit, and over about a bar. These are the decays per hop. */
#define HIT_DECAY 0.8f
#define BAR_DECAY 0.99f
enum { MAX_SHIFT = 20 };              /* In one hop, a match may move by this many half samples of the bass history. */
enum { PADDED_BINS = BASS_BINS + 3 }; /* Arrays exactly a page apart would compete for the same cache lines. */

typedef struct {
    lanes frames[2][4][PADDED_BINS]; /* They are indexed by stream, then by the four parts of a pair. */
    /* These are running sums of the present's drums times each match's. */
    lanes hit_re[PADDED_BINS], hit_im[PADDED_BINS], bar_re[PADDED_BINS], bar_im[PADDED_BINS];
    lanes hit_energy, bar_energy;
    float usual[BASS_BINS]; /* This is the drums' mean power over a second. */
    lanes drift;            /* Each match lies this many samples from its place. */
    int places[MATCHES];
    lanes hit_fit, bar_fit; /* These correlations run from 0 to 1. */
} alignment;

typedef struct {
    fft transform; /* It transforms every match at once. */
    float cosines[MAX_SHIFT + 1][BASS_BINS], sines[MAX_SHIFT + 1][BASS_BINS];
    history_windows windows;
} aligner;

INTERNAL void aligner_init(aligner *a, pool *p, const history *t, int fall);
/* The present's frame ends `age` samples before the history's newest. Its `drums` have been scaled by `gain`. */
INTERNAL void align_matches(aligner *a, alignment *s, const history *t, search *found, int age,
                            const hpss_spectrum *drums, float gain);

#endif
