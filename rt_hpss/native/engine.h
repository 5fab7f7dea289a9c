/* The deck's calls for the mixer. */
#ifndef HPSS_ENGINE_H
#define HPSS_ENGINE_H
#include "host.h"

const hpss_layout *engine_layout(const hpss_engine *e);
int engine_slot_count(const hpss_engine *e);

/* The mixer's gain for a stem. It acts with the stem's fader, so tails outlast the crossfader too. */
void engine_weigh(hpss_engine *e, int stem, float weight);

/* What the volume and the mixer leave of the louder stem. */
float engine_weight(const hpss_engine *e);

/* Fades both stems in or out ahead of their effects. */
void engine_gate(hpss_engine *e, float open);

/* Any may be NULL. `cue` is the mix without weights or tails. */
typedef struct {
    float *mix, *cue, *harmonic, *percussive, *parts[HPSS_REST];
} deck_outputs;

/* As in hpss_buffers. With a NULL `sound` the splitter stands still, and only tails are heard. */
typedef struct {
    const float *sound, *drums;
    const hpss_stored *stored;
} deck_inputs;

void engine_run(hpss_engine *e, deck_inputs in, deck_outputs out, size_t frames);

static inline float *skip(float *buffer, size_t samples) { return buffer ? buffer + samples : NULL; }

static inline deck_inputs inputs_from(deck_inputs in, size_t frame, int channels) {
    size_t at = frame * (size_t)channels;
    return (deck_inputs){skip((float *)in.sound, at), skip((float *)in.drums, at), in.stored ? in.stored + frame : NULL};
}

#endif
