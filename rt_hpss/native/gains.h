/* The gain law: what the controls make of a stem's level. `deck` and `mixer` are their own slots. */
#ifndef HPSS_GAINS_H
#define HPSS_GAINS_H
#include "dsp.h"
#include "host.h"
#include "ramp.h"

/* Whether the other stem's solo silences this one. */
static inline int is_left_out(const float *deck, int stem) {
    return deck[HPSS_SOLO + stem] == 0 && deck[HPSS_SOLO + !stem] != 0;
}

/* Ahead of the headphones: fader, mute, solo and trim. A part's solo keeps the harmonic stem open. */
static inline float fader_gain(const float *deck, int stem, int part_has_solo) {
    int silent = deck[HPSS_MUTE + stem] != 0 || (is_left_out(deck, stem) && !(part_has_solo && stem == HPSS_HARMONIC));
    return silent ? 0 : gain_of(deck[HPSS_GAIN + stem] + deck[HPSS_TRIM]);
}

static inline float part_gain(const float *mixer, int deck, int part) {
    int at = deck * HPSS_PARTS + part;
    return mixer[HPSS_PART_MUTE + at] != 0 ? 0 : gain_of(mixer[HPSS_PART_GAIN + at]);
}

static inline int part_solo(const float *mixer, int deck, int part) {
    return mixer[HPSS_PART_SOLO + deck * HPSS_PARTS + part] != 0;
}

static inline float volume_gain(const float *deck) { return gain_of(deck[HPSS_VOLUME]); }

/* Both decks are at full level in the middle, and the far one fades over its half of the travel. Swap
 * overrides the crossfader with A's drums and B's harmony. */
static inline float crossfader_gain(const float *mixer, int deck_count, int deck, int stem) {
    if (deck_count == 1) return 1;
    if (mixer[HPSS_SWAP] != 0) return (deck == 0) == (stem == HPSS_PERCUSSIVE);
    float away = deck == 0 ? mixer[HPSS_CROSSFADER] : -mixer[HPSS_CROSSFADER];
    return away <= 0 ? 1 : away >= 1 ? 0 : cosf((float)HPSS_PI / 2 * away);
}

#endif
