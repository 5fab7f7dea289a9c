/* One deck. Each stem runs through its effects, its fader, and then the effects that have tails. */
#include "engine.h"

#include "chain.h"
#include "delay.h"
#include "denormals.h"
#include "gains.h"
#include "handover.h"
#include "parts.h"
#include "rack.h"

typedef struct {
    chain effects;
    ramp fader, weight; /* the cue is taken between the two */
    float crossfaded;
    float faded[HPSS_MAX_FRAMES], weighed[HPSS_MAX_FRAMES];
    planes plain, wet;
    rack inserts, tail_inserts;
    delay late_plain, late_wet;
} stem;

struct hpss_engine {
    pool memory;
    hpss_layout layout;
    handover splitters;
    float *slots;
    int slot_count;
    int glide; /* samples; 0 until audio flows */
    ramp gate;
    stem stems[HPSS_STEMS];
    parts parts;
    live_parts live;
    int wants_parts;
    planes delayed;
    delay late_input;
    float open[HPSS_MAX_FRAMES];
};

static void aim_faders(hpss_engine *e) {
    parts_follow(&e->parts, e->slots, e->glide);
    for (int s = 0; s < HPSS_STEMS; s++) {
        ramp_follow(&e->stems[s].fader, fader_gain(e->slots, s), e->glide);
        ramp_follow(&e->stems[s].weight, e->stems[s].crossfaded * volume_gain(e->slots), e->glide);
    }
}

HPSS_EXPORT hpss_engine *hpss_engine_create(hpss_splitter *splitter, const float *slots, int count) {
    hpss_engine *e = splitter ? instance_new(sizeof *e) : NULL;
    if (e) e->slots = pool_floats(&e->memory, count);
    if (e) parts_init(&e->parts, &e->memory, splitter_layout(splitter)->channels, splitter_latency(splitter));
    if (!e || !instance_or_null(e)) {
        hpss_splitter_destroy(splitter);
        return NULL;
    }
    e->layout = *splitter_layout(splitter);
    e->splitters.current = splitter;
    copy(e->slots, slots, e->slot_count = count);
    e->gate.target = e->stems[0].crossfaded = e->stems[1].crossfaded = 1;
    handover_follow(&e->splitters, e->slots);
    aim_faders(e);
    return e;
}

HPSS_EXPORT void hpss_engine_destroy(hpss_engine *e) {
    if (!e) return;
    handover_finish(&e->splitters);
    handover_collect(&e->splitters);
    hpss_splitter_destroy(e->splitters.current);
    for (stem *s = e->stems; s < e->stems + HPSS_STEMS; s++) {
        chain_destroy(&s->effects);
        rack_destroy(&s->inserts);
        rack_destroy(&s->tail_inserts);
    }
    instance_free(e);
}

HPSS_EXPORT int hpss_engine_add_effect(hpss_engine *e, int s, const hpss_effect_plan *plan) {
    return chain_add(&e->stems[s].effects, plan, &e->layout, e->slots);
}

HPSS_EXPORT int hpss_engine_insert(hpss_engine *e, int s, const hpss_insert *plan) {
    rack *place = plan->after_fader ? &e->stems[s].tail_inserts : &e->stems[s].inserts;
    return rack_add(place, &e->memory, plan, &e->layout, e->slots);
}

HPSS_EXPORT int hpss_engine_align(hpss_engine *e, int samples) {
    delay_init(&e->late_input, &e->memory, e->layout.channels, samples);
    for (int n = 0; n < HPSS_REST; n++)
        delay_init(&e->parts.each[n].late_output, &e->memory, e->layout.channels, samples);
    for (stem *s = e->stems; s < e->stems + HPSS_STEMS; s++) {
        if (samples < s->inserts.latency) return 0;
        delay_init(&s->late_plain, &e->memory, e->layout.channels, samples);
        delay_init(&s->late_wet, &e->memory, e->layout.channels, samples - s->inserts.latency);
    }
    return !e->memory.failed;
}

HPSS_EXPORT void hpss_engine_reset(hpss_engine *e) {
    handover_finish(&e->splitters);
    splitter_reset(e->splitters.current);
    e->glide = 0;
    aim_faders(e);
}

HPSS_EXPORT void hpss_engine_set(hpss_engine *e, int slot, float value) {
    if (slot < 0 || slot >= e->slot_count || value == e->slots[slot]) return;
    for (int s = 0; s < HPSS_STEMS; s++) chain_wake(&e->stems[s].effects, slot, e->slots, e->slots[HPSS_TEMPO]);
    e->slots[slot] = value;
    handover_follow(&e->splitters, e->slots);
    aim_faders(e);
}

HPSS_EXPORT void hpss_engine_want_parts(hpss_engine *e) { e->wants_parts = 1; }

HPSS_EXPORT void hpss_engine_change(hpss_engine *e, hpss_splitter *splitter) {
    handover_begin(&e->splitters, splitter);
    handover_follow(&e->splitters, e->slots);
    if (!e->glide) handover_finish(&e->splitters);
}

HPSS_EXPORT void hpss_engine_collect(hpss_engine *e) { handover_collect(&e->splitters); }

const hpss_layout *engine_layout(const hpss_engine *e) { return &e->layout; }
int engine_slot_count(const hpss_engine *e) { return e->slot_count; }
void engine_gate(hpss_engine *e, float open) { ramp_follow(&e->gate, open, e->glide / 2); }

float engine_weight(const hpss_engine *e) { return fmaxf(e->stems[0].weight.target, e->stems[1].weight.target); }

void engine_weigh(hpss_engine *e, int s, float weight) {
    if (weight == e->stems[s].crossfaded) return;
    e->stems[s].crossfaded = weight;
    aim_faders(e);
}

static inline void interleave(float *to, planes from, int channels, int frames) {
    for (int i = 0; to && i < frames; i++)
        for (int c = 0; c < channels; c++) to[i * channels + c] = from[c][i];
}

/* NULL is silence. */
static inline void take_apart(planes to, const float *from, int channels, int frames) {
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++) to[c][i] = from ? from[i * channels + c] : 0;
}

static inline void run_effects(hpss_engine *e, int after_fader, int frames) {
    for (stem *s = e->stems; s < e->stems + HPSS_STEMS; s++) {
        float *wet[] = {s->wet[0], s->wet[1]};
        rack_run(after_fader ? &s->tail_inserts : &s->inserts, wet, frames, e->slots, e->slots[HPSS_TEMPO]);
        if (!after_fader) delay_run(&s->late_wet, wet, frames);
        chain_run(&s->effects, after_fader, wet, frames, e->slots, e->slots[HPSS_TEMPO]);
    }
}

static void reset_effects(hpss_engine *e) {
    delay_reset(&e->late_input);
    for (int n = 0; n < HPSS_REST; n++) delay_reset(&e->parts.each[n].late_output);
    for (stem *s = e->stems; s < e->stems + HPSS_STEMS; s++) {
        chain_reset(&s->effects, e->slots, e->slots[HPSS_TEMPO]);
        rack_reset(&s->inserts, e->slots, e->slots[HPSS_TEMPO]);
        rack_reset(&s->tail_inserts, e->slots, e->slots[HPSS_TEMPO]);
        delay_reset(&s->late_plain);
        delay_reset(&s->late_wet);
    }
}

static inline void mix_stems(hpss_engine *e, int channels, deck_outputs out, int frames) {
    stem *h = &e->stems[HPSS_HARMONIC], *p = &e->stems[HPSS_PERCUSSIVE];
    ramp_fill(&e->gate, e->open, frames);
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++) {
            e->delayed[c][i] *= e->open[i];
            p->wet[c][i] = p->plain[c][i] *= e->open[i];
            h->wet[c][i] = h->plain[c][i] = e->delayed[c][i] - p->plain[c][i];
        }
    parts_apply(&e->parts, h->wet, p->wet, e->open, channels, frames);
    /* What the inserts do not touch waits for what they do. */
    delay_run(&e->late_input, (float *[]){e->delayed[0], e->delayed[1]}, frames);
    delay_run(&h->late_plain, (float *[]){h->plain[0], h->plain[1]}, frames);
    delay_run(&p->late_plain, (float *[]){p->plain[0], p->plain[1]}, frames);
    interleave(out.harmonic, h->plain, channels, frames);
    interleave(out.percussive, p->plain, channels, frames);
    for (int n = 0; n < HPSS_REST; n++) {
        part *own = &e->parts.each[n];
        delay_run(&own->late_output, (float *[]){own->sound[0], own->sound[1]}, frames);
        interleave(out.parts[n], own->sound, channels, frames);
    }
    run_effects(e, 0, frames);

    for (stem *s = e->stems; s < e->stems + HPSS_STEMS; s++) {
        ramp_fill(&s->fader, s->faded, frames);
        ramp_fill(&s->weight, s->weighed, frames);
        for (int i = 0; i < frames; i++) s->weighed[i] *= s->faded[i];
    }
    for (int i = 0; out.cue && i < frames; i++)
        for (int c = 0; c < channels; c++)
            out.cue[i * channels + c] = h->faded[i] * h->wet[c][i] + p->faded[i] * p->wet[c][i];
    for (stem *s = e->stems; s < e->stems + HPSS_STEMS; s++)
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < frames; i++) s->wet[c][i] *= s->weighed[i];
    run_effects(e, 1, frames);

    /* The sum of the two stems, written so that equal faders cancel the separator out and idle effects
     * add exactly zero. At unity that returns the input's very bits. */
    for (int i = 0; out.mix && i < frames; i++)
        for (int c = 0; c < channels; c++) {
            float plain = h->weighed[i] * e->delayed[c][i] + (p->weighed[i] - h->weighed[i]) * p->plain[c][i];
            out.mix[i * channels + c] = plain + (h->wet[c][i] - h->weighed[i] * h->plain[c][i]) +
                                        (p->wet[c][i] - p->weighed[i] * p->plain[c][i]);
        }
}

HPSS_HOT static int run_some(hpss_engine *e, deck_inputs in, deck_outputs out, int frames) {
    stem *p = &e->stems[HPSS_PERCUSSIVE];
    int splits = in.sound && !in.drums;
    live_parts *live = splits && e->wants_parts ? &e->live : NULL;
    if (splits) {
        frames = handover_run(&e->splitters, in.sound, in.stored, e->delayed, p->plain, live, frames);
    } else {
        take_apart(e->delayed, in.sound, e->layout.channels, frames);
        take_apart(p->plain, in.sound ? in.drums : NULL, e->layout.channels, frames);
    }
    parts_take(&e->parts, in.sound ? in.stored : NULL, live, splits, e->layout.channels, frames);
    /* A constant channel count lets the loops vectorise. */
    if (e->layout.channels == 1) mix_stems(e, 1, out, frames);
    else mix_stems(e, 2, out, frames);
    return frames;
}

void engine_run(hpss_engine *e, deck_inputs in, deck_outputs out, size_t frames) {
    if (frames && !e->glide) {
        e->glide = ramp_length(e->layout.sample_rate);
        reset_effects(e);
    }
    for (size_t done = 0; done < frames;) {
        size_t at = done * (size_t)e->layout.channels;
        deck_outputs rest = {skip(out.mix, at), skip(out.cue, at), skip(out.harmonic, at), skip(out.percussive, at),
                             {skip(out.parts[HPSS_BASS], at), skip(out.parts[HPSS_VOCALS], at)}};
        int count = frames - done < HPSS_MAX_FRAMES ? (int)(frames - done) : HPSS_MAX_FRAMES;
        done += (size_t)run_some(e, inputs_from(in, done, e->layout.channels), rest, count);
    }
}

HPSS_EXPORT void hpss_engine_process_parts(hpss_engine *e, const float *input, float *mix, float *harmonic,
                                           float *percussive, float *bass, float *vocals, size_t frames) {
    uint64_t mode = flush_denormals();
    deck_outputs out = {mix, NULL, harmonic, percussive, {bass, vocals}};
    engine_run(e, (deck_inputs){input, NULL, NULL}, out, frames);
    set_float_mode(mode);
}

HPSS_EXPORT void hpss_engine_process(hpss_engine *e, const float *input, float *mix, float *harmonic,
                                     float *percussive, size_t frames) {
    hpss_engine_process_parts(e, input, mix, harmonic, percussive, NULL, NULL, frames);
}
