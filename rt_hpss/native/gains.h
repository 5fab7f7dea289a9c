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

static inline int has_part_solo(const float *deck) {
    int any = 0;
    for (int part = 0; part < HPSS_PARTS; part++) any |= deck[HPSS_PART_SOLO + part] != 0;
    return any;
}

/* Ahead of the headphones: fader, mute, solo and trim. A part's solo keeps the harmonic stem open. */
static inline float fader_gain(const float *deck, int stem) {
    int is_kept = stem == HPSS_HARMONIC && has_part_solo(deck);
    int silent = deck[HPSS_MUTE + stem] != 0 || (is_left_out(deck, stem) && !is_kept);
    return silent ? 0 : gain_of(deck[HPSS_GAIN + stem] + deck[HPSS_TRIM]);
}

static inline float part_gain(const float *deck, int part) {
    return deck[HPSS_PART_MUTE + part] != 0 ? 0 : gain_of(deck[HPSS_PART_GAIN + part]);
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
