#include <math.h>
#include <stdlib.h>

#include "rt_hpss.h"

typedef struct {
    double sample_rate, phase, depth;
    int channels;
} tremolo;

static void *create(double sample_rate, int channels, const float *parameters, const void *data, size_t bytes) {
    (void)parameters, (void)data, (void)bytes;
    tremolo *t = malloc(sizeof *t);
    if (t) *t = (tremolo){.sample_rate = sample_rate, .channels = channels};
    return t;
}

static void reset(void *instance, const float *parameters, float tempo) {
    (void)tempo;
    tremolo *t = instance;
    t->phase = 0;
    t->depth = parameters[0];
}

static void process(void *instance, float *const *audio, int frames, const float *parameters, float tempo) {
    tremolo *t = instance;
    for (int i = 0; i < frames; i++) {
        t->depth += (parameters[0] - t->depth) * 100 / t->sample_rate; /* glides for about 10 ms */
        t->phase = fmod(t->phase + tempo / 30 / t->sample_rate, 1);
        double gain = 1 - t->depth * 4 * t->phase * (1 - t->phase);
        for (int c = 0; c < t->channels; c++) audio[c][i] *= (float)gain;
    }
}

HPSS_EXPORT const hpss_effect hpss_effect_tremolo = {HPSS_ABI, create, free, reset, process};
