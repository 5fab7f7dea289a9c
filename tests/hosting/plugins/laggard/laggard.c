#include <stdlib.h>
#include <string.h>

#include "rt_hpss.h"

enum { ROOM = 1024 };

typedef struct {
    float lines[HPSS_MAX_CHANNELS][ROOM];
    unsigned at;
    int channels;
} laggard;

static void *create(double sample_rate, int channels, const float *parameters, const void *data, size_t bytes) {
    (void)sample_rate, (void)parameters, (void)data, (void)bytes;
    laggard *l = calloc(1, sizeof *l);
    if (l) l->channels = channels;
    return l;
}

static void reset(void *instance, const float *parameters, float tempo) {
    (void)parameters, (void)tempo;
    laggard *l = instance;
    memset(l->lines, 0, sizeof l->lines);
}

static void process(void *instance, float *const *audio, int frames, const float *parameters, float tempo) {
    (void)tempo;
    laggard *l = instance;
    for (int i = 0; i < frames; i++, l->at++)
        for (int c = 0; c < l->channels; c++) {
            l->lines[c][l->at % ROOM] = audio[c][i];
            audio[c][i] = l->lines[c][(l->at - (unsigned)parameters[0]) % ROOM] / 2;
        }
}

HPSS_EXPORT const hpss_effect hpss_effect_laggard = {HPSS_ABI, create, free, reset, process};
