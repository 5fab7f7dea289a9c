/* A value that glides to its target in 10 ms. Each sample's value comes from its distance to the end,
 * not from a running sum, so it is the same however the audio is cut, and lands exactly. */
#ifndef HPSS_RAMP_H
#define HPSS_RAMP_H
#include <math.h>

typedef struct {
    float target, step;
    int left;
} ramp;

static inline int ramp_length(double sample_rate) { return (int)(sample_rate / 100); }

static inline float ramp_now(const ramp *r) { return r->target - r->step * (float)r->left; }

/* A length of 0 jumps. */
static inline void ramp_to(ramp *r, float target, int length) {
    *r = (ramp){target, length ? (target - ramp_now(r)) / (float)length : 0, length};
}

/* For a value that is read afresh on every block: starts a glide only when it has changed. */
static inline void ramp_follow(ramp *r, float target, int length) {
    if (target != r->target || !length) ramp_to(r, target, length);
}

static inline float ramp_next(ramp *r) {
    r->left -= r->left > 0;
    return ramp_now(r);
}

static inline void ramp_fill(ramp *r, float *values, int frames) {
    ramp start = *r;
    for (int i = 0; i < frames; i++) {
        int left = start.left - 1 - i;
        values[i] = start.target - start.step * (float)(left > 0 ? left : 0);
    }
    r->left = start.left > frames ? start.left - frames : 0;
}

static inline float gain_of(float decibels) { return powf(10, decibels / 20); }

#endif
