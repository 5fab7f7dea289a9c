#include <stdlib.h>

#include "rt_hpss.h"

static void *create(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes) {
    (void)parameters, (void)data, (void)bytes;
    hpss_layout *kept = malloc(sizeof *kept);
    if (kept) *kept = *layout;
    return kept;
}

static void reset(void *instance) { (void)instance; }

static void process(void *instance, const hpss_frame *frame, const float *parameters,
                    const hpss_spectrum *percussive) {
    const hpss_layout *layout = instance;
    for (int k = 0; k < layout->bins; k++) {
        float ratio = (float)(k * layout->sample_rate / layout->fft_size) / parameters[0];
        float mask = ratio * ratio / (1 + ratio * ratio);
        for (int c = 0; c < layout->channels; c++) {
            percussive->re[c][k] = mask * frame->target.re[c][k];
            percussive->im[c][k] = mask * frame->target.im[c][k];
        }
    }
}

HPSS_EXPORT const hpss_separator hpss_separator_treble = {HPSS_ABI, create, free, reset, process};

static void process_parts(void *instance, const hpss_frame *frame, const hpss_spectrum *percussive,
                          const float *parameters, const hpss_spectrum *bass, const hpss_spectrum *vocals) {
    (void)parameters;
    const hpss_layout *layout = instance;
    for (int k = 0; k < layout->bins; k++) {
        double hertz = k * layout->sample_rate / layout->fft_size;
        float low = hertz < 180, middle = hertz > 300 && hertz < 3000;
        for (int c = 0; c < layout->channels; c++) {
            float re = frame->target.re[c][k] - percussive->re[c][k];
            float im = frame->target.im[c][k] - percussive->im[c][k];
            bass->re[c][k] = low * re, bass->im[c][k] = low * im;
            vocals->re[c][k] = middle * re, vocals->im[c][k] = middle * im;
        }
    }
}

HPSS_EXPORT const hpss_parts hpss_parts_treble = {HPSS_ABI, process_parts};
