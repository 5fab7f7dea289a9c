#include "effect.h"

#include "denormals.h"
#include "ramp.h"
#include "settings.h"

extern const hpss_separator hpss_separator_neural;

struct effect {
    pool memory;
    hpss_engine *engine;
    int channels, glide, running;
    control controls[CONTROLS];
    float values[CONTROLS];
    ramp levels[OUTPUTS];
    float input[2 * HPSS_MAX_FRAMES], output[OUTPUTS][2 * HPSS_MAX_FRAMES], gains[HPSS_MAX_FRAMES];
};

effect *effect_create(const settings *s, double sample_rate, int channels) {
    const rate_span *span = settings_span(s, sample_rate);
    const float *slots = settings_slots(s);
    hpss_layout layout = {sample_rate, channels,        span->fft_size, span->bins,
                          span->hop,   span->synthesis, span->lookahead};
    hpss_splitter *splitter =
        hpss_splitter_create(&layout, &hpss_separator_neural, slots + HPSS_DECK_SLOTS,
                             (int)s->slot_count - HPSS_DECK_SLOTS, HPSS_DECK_SLOTS, settings_data(s), s->data_bytes);
    hpss_engine *engine = hpss_engine_create(splitter, slots, (int)s->slot_count);
    effect *e = engine ? instance_new(sizeof *e) : NULL;
    if (!e) {
        hpss_engine_destroy(engine);
        fputs("rt-hpss: the separator could not start; restart the host, or free some memory\n", stderr);
        return NULL;
    }
    e->engine = engine;
    e->channels = channels;
    e->glide = ramp_length(sample_rate);
    for (int i = 0; i < CONTROLS; i++) {
        e->controls[i] = s->controls[i];
        e->values[i] = slots[s->controls[i].slot];
    }
    for (int output = 0; output < OUTPUTS; output++) e->levels[output].target = 1;
    return e;
}

void effect_destroy(effect *e) {
    if (e) hpss_engine_destroy(e->engine);
    instance_free(e);
}

void effect_reset(effect *e) {
    hpss_engine_reset(e->engine);
    e->running = 0;
}

/* A host needs a finite range, so a fader's bottom means silence. */
void effect_set(effect *e, int index, float value) {
    if (isnan(value)) return;
    const control *c = &e->controls[index];
    value = clamp(value, c->low, c->high);
    e->values[index] = index != CONTROL_FOCUS && value == c->low ? -INFINITY : value;
    hpss_engine_set(e->engine, c->slot, e->values[index]);
}

float effect_fader(const effect *e, int index) { return gain_of(e->values[index]); }

void effect_set_output(effect *e, int output, float gain) {
    ramp_follow(&e->levels[output], gain, e->running ? e->glide : 0);
}

/* All the input is read before any output is written. */
static void run_some(effect *e, const float *const *inputs, float *const *outputs, size_t at, int frames) {
    int channels = e->channels;
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++) e->input[channels * i + c] = inputs[c] ? inputs[c][at + (size_t)i] : 0;
    hpss_engine_process(e->engine, e->input, e->output[OUTPUT_MIX], e->output[OUTPUT_HARMONIC],
                        e->output[OUTPUT_PERCUSSIVE], (size_t)frames);
    for (int output = 0; output < OUTPUTS; output++) {
        ramp_fill(&e->levels[output], e->gains, frames);
        for (int c = 0; c < 2; c++) {
            const float *from = e->output[output] + c % channels;
            float *to = outputs[2 * output + c];
            for (int i = 0; to && i < frames; i++) to[at + (size_t)i] = e->gains[i] * from[channels * i];
        }
    }
}

void effect_run(effect *e, const float *const *inputs, float *const *outputs, size_t start, size_t end) {
    uint64_t mode = flush_denormals();
    e->running |= end > start;
    for (size_t at = start; at < end; at += HPSS_MAX_FRAMES)
        run_some(e, inputs, outputs, at, end - at < HPSS_MAX_FRAMES ? (int)(end - at) : HPSS_MAX_FRAMES);
    set_float_mode(mode);
}
