/* The splitter's calls for the rest of the audio thread. */
#ifndef HPSS_SPLITTER_H
#define HPSS_SPLITTER_H
#include "dsp.h"
#include "host.h"

/* 96 dB over full scale. No sum or product in a separator overflows below this. */
#define LOUDEST 65536.0f

static inline float tamed(float x) { return fabsf(x) < INFINITY ? clamp(x, -LOUDEST, LOUDEST) : 0; }

typedef float planes[HPSS_MAX_CHANNELS][HPSS_MAX_FRAMES];

/* The weight is 1 where the separator has parts. Where it has none, that and the sound are 0. */
typedef struct {
    planes sound[HPSS_REST];
    float weight[HPSS_MAX_FRAMES];
} live_parts;

const hpss_layout *splitter_layout(const hpss_splitter *s);
int splitter_latency(const hpss_splitter *s);
void splitter_reset(hpss_splitter *s);

/* Takes the focus and the separator's parameters from a deck's slots, which must outlast its runs. */
void splitter_follow(hpss_splitter *s, const float *slots);

/* Room for a pointer, so that splitters can wait in a list to be destroyed. */
hpss_splitter **splitter_link(hpss_splitter *s);

/* Reads interleaved frames. All that it writes is late by the same latency. `stored` may be NULL, and so may `parts`,
 * which are then not looked for. */
void splitter_run(hpss_splitter *s, const float *input, const hpss_stored *stored, planes delayed, planes percussive,
                  live_parts *parts, int frames);

#endif
