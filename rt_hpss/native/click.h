/* A deck's click. It passes the stems' faders and effects by, so it is heard with the drums muted. */
#ifndef HPSS_CLICK_H
#define HPSS_CLICK_H
#include "dsp.h"

#define CLICK_HERTZ 1800.0f
#define CLICK_PEAK 0.25f
#define CLICK_SECONDS 0.03f

typedef struct {
    int left; /* frames */
    float master_gain, cue_gain; /* it is too short to need a glide */
} click;

static inline int click_length(float rate) { return (int)(CLICK_SECONDS * rate); }

static inline void click_add(click *k, float *master, float *cue, int channels, int frames, float rate) {
    for (int i = 0, length = click_length(rate); i < frames && k->left; i++, k->left--) {
        float fade = (float)k->left / (float)length, turns = CLICK_HERTZ * (float)(length - k->left) / rate;
        float sound = CLICK_PEAK * fade * fade * fade * sinf(2 * (float)HPSS_PI * turns);
        for (int c = 0; c < channels; c++) {
            master[i * channels + c] += k->master_gain * sound;
            cue[i * channels + c] += k->cue_gain * sound;
        }
    }
}

#endif
