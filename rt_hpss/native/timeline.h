/* An effect's input and output, each kept at the frame that went in, and heard a fixed time after it. The effect's
 * latency may then change within that time, and nothing shifts. Where it leaves a gap, the input is heard. */
#ifndef HPSS_TIMELINE_H
#define HPSS_TIMELINE_H
#include "dsp.h"

typedef struct {
    float dry[HPSS_MAX_CHANNELS], wet[HPSS_MAX_CHANNELS];
} moment;

typedef struct {
    moment *moments;
    uint32_t mask, now;
} timeline;

static inline void timeline_init(timeline *t, pool *memory, int longest) {
    uint32_t size = HPSS_MAX_FRAMES;
    while (size < (uint32_t)longest + HPSS_MAX_FRAMES) size *= 2;
    *t = (timeline){pool_bytes(memory, size * sizeof(moment)), size - 1, 0};
}

static inline void timeline_reset(timeline *t) { memset(t->moments, 0, (t->mask + 1) * sizeof(moment)); }

/* From `longest` frames ago to a block ahead. */
static inline moment *timeline_at(timeline *t, int frame) { return &t->moments[(t->now + (uint32_t)frame) & t->mask]; }

#endif
