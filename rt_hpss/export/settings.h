/* The layout of engine.bin, which settings.py writes: all that Python decides when it makes an engine. */
#ifndef HPSS_SETTINGS_H
#define HPSS_SETTINGS_H
#include <stdio.h>

#include "dsp.h"
#include "effect.h"
#include "host.h"

typedef struct {
    int32_t slot;
    float low, high;
} control;

/* The layout for the whole sample rates from `lowest` to `highest`. */
typedef struct {
    int32_t lowest, highest, fft_size, bins, hop, synthesis, lookahead, latency;
} rate_span;

/* The spans are followed by the first value of each slot, and then by the separator's data. */
struct settings {
    char magic[8];
    uint32_t version, checksum; /* of all that follows it */
    uint32_t span_count, slot_count, data_bytes;
    control controls[CONTROLS];
    rate_span spans[];
};

static inline const float *settings_slots(const settings *s) { return (const void *)(s->spans + s->span_count); }
static inline const void *settings_data(const settings *s) { return settings_slots(s) + s->slot_count; }

/* For a supported rate. */
static inline const rate_span *settings_span(const settings *s, double sample_rate) {
    const rate_span *span = s->spans;
    while (sample_rate >= span->highest + 1) span++;
    return span;
}

#endif
