#include "effect.h"

#include "automation.h"
#include "denormals.h"
#include "settings.h"

extern const hpss_separator hpss_separator_neural;
extern const hpss_parts hpss_parts_neural;

enum { STEMS_LEVEL = CONTROLS, LANES_IN_ALL };

static int is_fader(int index) { return index < CONTROLS && index != CONTROL_FOCUS; }

/* The engine's faders stay at unity, since they can only glide and a host's may follow any curve. */
struct effect {
    pool memory;
    hpss_engine *engine;
    int channels, hop, into_hop, glide, running, bypassed, fades_stems;
    control controls[CONTROLS];
    ramp decibels[CONTROLS];
    lane lanes[LANES_IN_ALL];
    float input[2 * HPSS_MAX_FRAMES], output[OUTPUTS][2 * HPSS_MAX_FRAMES];
};

effect *effect_create(const settings *s, double sample_rate, int channels, int fades_stems) {
    const rate_span *span = settings_span(s, sample_rate);
    const float *slots = settings_slots(s);
    hpss_layout layout = {sample_rate, channels,        span->fft_size, span->bins,
                          span->hop,   span->synthesis, span->lookahead};
    hpss_splitter *splitter =
        hpss_splitter_create(&layout, &hpss_separator_neural, slots + HPSS_DECK_SLOTS,
                             (int)s->slot_count - HPSS_DECK_SLOTS, HPSS_DECK_SLOTS, settings_data(s), s->data_bytes);
    int has_parts = splitter && hpss_splitter_add_parts(splitter, &hpss_parts_neural);
    hpss_engine *engine = hpss_engine_create(splitter, slots, (int)s->slot_count);
    effect *e = engine && has_parts ? instance_new(sizeof *e) : NULL;
    for (int i = 0; e && i < LANES_IN_ALL; i++) delay_init(&e->lanes[i].late, &e->memory, 1, span->latency);
    if (!e || !instance_or_null(e)) {
        hpss_engine_destroy(engine);
        fputs("rt-hpss: the separator could not start; restart the host, or free some memory\n", stderr);
        return NULL;
    }
    e->engine = engine;
    e->channels = channels;
    e->hop = span->hop;
    e->glide = ramp_length(sample_rate);
    e->fades_stems = fades_stems;
    for (int i = 0; i < CONTROLS; i++) {
        e->controls[i] = s->controls[i];
        effect_move(e, i, slots[s->controls[i].slot], 0);
    }
    effect_bypass(e, 0);
    return e;
}

void effect_destroy(effect *e) {
    if (e) hpss_engine_destroy(e->engine);
    instance_free(e);
}

void effect_reset(effect *e) {
    hpss_engine_reset(e->engine);
    e->running = e->into_hop = 0;
    for (int i = 0; i < LANES_IN_ALL; i++) ramp_to(&e->lanes[i].heard, e->lanes[i].heard.target, 0);
}

/* A host needs a finite range, so a fader's bottom means silence. At unity the remix is the input, as late as
 * ever, so bypass is a glide to there. */
static float gain_at(const effect *e, int fader, float decibels) {
    return e->bypassed ? 1 : decibels <= e->controls[fader].low ? 0 : gain_of(decibels);
}

static void aim_fader(effect *e, int fader) {
    ramp_follow(&e->lanes[fader].heard, gain_at(e, fader, e->decibels[fader].target), e->running ? e->glide : 0);
}

void effect_move(effect *e, int index, float value, int frames) {
    ramp *own = is_fader(index) ? &e->decibels[index] : &e->lanes[index].heard;
    if (isnan(value) || (value = clamp(value, e->controls[index].low, e->controls[index].high)) == own->target) return;
    ramp_to(own, value, frames > 1 ? frames : 0);
    if (index > CONTROL_FOCUS) hpss_engine_want_parts(e->engine);
    if (is_fader(index) && !own->left) aim_fader(e, index);
}

void effect_bypass(effect *e, int on) {
    e->bypassed = on;
    ramp_follow(&e->lanes[STEMS_LEVEL].heard, !on, e->running ? e->glide : 0);
    for (int fader = 0; fader < CONTROLS; fader++)
        if (is_fader(fader) && !e->decibels[fader].left) aim_fader(e, fader);
}

static void fill_fader(effect *e, int fader, int frames) {
    lane *l = &e->lanes[fader];
    for (int i = 0; i < frames; i++) {
        if (e->decibels[fader].left) lane_chase(l, gain_at(e, fader, ramp_next(&e->decibels[fader])), e->glide);
        l->values[i] = ramp_next(&l->heard);
    }
    lane_delay(l, frames);
}

/* As in the engine, equal faders cancel the separator out, so unity returns the input's very bits. */
static float sample_of(const effect *e, int output, int frame, int at) {
    float own = e->output[output][at];
    if (output != OUTPUT_MIX && !e->fades_stems) return e->lanes[STEMS_LEVEL].values[frame] * own;
    float music = e->lanes[CONTROL_HARMONIC].values[frame], drums = e->lanes[CONTROL_PERCUSSIVE].values[frame];
    float vocals = e->lanes[CONTROL_VOCALS].values[frame], bass = e->lanes[CONTROL_BASS].values[frame];
    if (output == OUTPUT_PERCUSSIVE) return drums * own;
    if (output >= OUTPUT_VOCALS) return (output == OUTPUT_VOCALS ? vocals : bass) * own;
    own += (vocals - 1) * e->output[OUTPUT_VOCALS][at] + (bass - 1) * e->output[OUTPUT_BASS][at];
    return output == OUTPUT_MIX ? music * own + (drums - music) * e->output[OUTPUT_PERCUSSIVE][at] : music * own;
}

/* All the input is read before any output is written. The engine reads its focus as a hop ends. */
static void run_within_hop(effect *e, const float *const *inputs, float *const *outputs, size_t at, int frames) {
    int channels = e->channels;
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++) e->input[channels * i + c] = inputs[c] ? inputs[c][at + (size_t)i] : 0;
    for (int i = 0; i < LANES_IN_ALL; i++)
        if (is_fader(i)) fill_fader(e, i, frames);
        else lane_fill(&e->lanes[i], frames);
    hpss_engine_set(e->engine, e->controls[CONTROL_FOCUS].slot, e->lanes[CONTROL_FOCUS].values[frames - 1]);
    hpss_engine_process_parts(e->engine, e->input, e->output[OUTPUT_MIX], e->output[OUTPUT_HARMONIC],
                              e->output[OUTPUT_PERCUSSIVE], e->output[OUTPUT_BASS], e->output[OUTPUT_VOCALS],
                              (size_t)frames);
    for (int side = 0; side < 2 * OUTPUTS; side++)
        for (int i = 0, c = side % channels; outputs[side] && i < frames; i++)
            outputs[side][at + (size_t)i] = sample_of(e, side / 2, i, channels * i + c);
    e->into_hop = (e->into_hop + frames) % e->hop;
}

void effect_run(effect *e, const float *const *inputs, float *const *outputs, size_t start, size_t end) {
    uint64_t mode = flush_denormals();
    for (int i = 0; !e->running && end > start && i < LANES_IN_ALL; i++) lane_hold(&e->lanes[i]);
    e->running |= end > start;
    for (int side = 2 * OUTPUT_VOCALS; side < 2 * OUTPUTS; side++)
        if (outputs[side]) hpss_engine_want_parts(e->engine);
    for (size_t at = start, frames; at < end; at += frames) {
        frames = (size_t)(e->hop - e->into_hop < HPSS_MAX_FRAMES ? e->hop - e->into_hop : HPSS_MAX_FRAMES);
        if (frames > end - at) frames = end - at;
        run_within_hop(e, inputs, outputs, at, (int)frames);
    }
    set_float_mode(mode);
}
