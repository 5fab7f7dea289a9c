/* A control's value at each frame. A host times a move by the input, so the values come as late as the sound. */
#ifndef HPSS_AUTOMATION_H
#define HPSS_AUTOMATION_H
#include "delay.h"
#include "ramp.h"

typedef struct {
    ramp heard;
    delay late;
    float values[HPSS_MAX_FRAMES];
} lane;

/* As if it had always been where it is. */
static inline void lane_hold(lane *l) {
    for (int i = 0; i < l->late.length; i++) l->late.lines[0][i] = ramp_now(&l->heard);
}

static inline void lane_delay(lane *l, int frames) { delay_run(&l->late, (float *[]){l->values, NULL}, frames); }

static inline void lane_fill(lane *l, int frames) {
    ramp_fill(&l->heard, l->values, frames);
    lane_delay(l, frames);
}

/* Takes a gain to its target by the next frame, unless that is steeper than a glide to silence, and would click. */
static inline void lane_chase(lane *l, float target, int glide) {
    float now = ramp_now(&l->heard), share = fabsf(target - now) / greater(1, greater(now, target));
    ramp_to(&l->heard, target, 1 + (int)(share * (float)glide));
}

#endif
