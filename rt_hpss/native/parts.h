/* The levels and solos of the parts beneath the harmonic stem, such as the vocals. The stem holds them
 * already, so each adds only its gain less one. At unity that is exactly nothing.
 *
 * A part's controls act only as far as its weight goes, so they change nothing until it is ready. */
#ifndef HPSS_PARTS_H
#define HPSS_PARTS_H
#include "delay.h"
#include "gains.h"
#include "handover.h"

typedef struct {
    ramp ramp;
    float at[HPSS_MAX_FRAMES];
} curve;

typedef struct {
    curve excess, solo;
    planes sound; /* times its weight */
    float weight[HPSS_MAX_FRAMES];
    delay late_sound, late_weight; /* they wait for the splitter, so that a move does not */
    delay late_output;
} part;

typedef struct {
    part each[HPSS_PARTS];
    curve drums_solo; /* 1 keeps the drums beside a part's solo */
    curve shut;       /* 1 while the harmonic stem's fader is open only for a part's solo */
    int heard;        /* until the first stored or live frame, all here is silent */
} parts;

static inline void parts_init(parts *p, pool *memory, int channels, int latency) {
    for (int n = 0; n < HPSS_REST; n++) {
        delay_init(&p->each[n].late_sound, memory, channels, latency);
        delay_init(&p->each[n].late_weight, memory, 1, latency);
    }
}

static inline void parts_follow(parts *p, const float *slots, int glide) {
    for (int n = 0; n < HPSS_PARTS; n++) {
        ramp_follow(&p->each[n].excess.ramp, part_gain(slots, n) - 1, glide);
        ramp_follow(&p->each[n].solo.ramp, slots[HPSS_PART_SOLO + n] != 0, glide);
    }
    ramp_follow(&p->drums_solo.ramp, slots[HPSS_SOLO + HPSS_PERCUSSIVE] != 0, glide);
    ramp_follow(&p->shut.ramp, has_part_solo(slots) && is_left_out(slots, HPSS_HARMONIC), glide);
}

/* Takes the next stored frames, and fills what they lack from the splitter's. Either may be NULL, for silence. */
static inline void parts_take(parts *p, const hpss_stored *stored, const live_parts *live, int waits, int channels,
                              int frames) {
    p->heard |= stored || live;
    for (int n = 0; p->heard && n < HPSS_REST; n++) {
        part *own = &p->each[n];
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < frames; i++) own->sound[c][i] = stored ? tamed(stored[i].parts[n].sound[c]) : 0;
        for (int i = 0; i < frames; i++) own->weight[i] = stored ? clamp(stored[i].parts[n].weight, 0, 1) : 0;
        if (!waits) continue;
        delay_run(&own->late_sound, (float *[]){own->sound[0], own->sound[1]}, frames);
        delay_run(&own->late_weight, (float *[]){own->weight, NULL}, frames);
        if (!live) continue;
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < frames; i++) own->sound[c][i] += (1 - own->weight[i]) * live->sound[n][c][i];
        for (int i = 0; i < frames; i++) own->weight[i] += (1 - own->weight[i]) * live->weight[i];
    }
}

static inline int is_off_zero(const curve *c) { return c->ramp.target != 0 || c->ramp.left; }
static inline void curve_fill(curve *c, int frames) { ramp_fill(&c->ramp, c->at, frames); }

/* The rest is ready only where every other part is. `music` has been through the gate, `open`. */
static inline void parts_find_rest(parts *p, planes music, const float *open, int channels, int frames) {
    part *rest = &p->each[HPSS_REST];
    for (int i = 0; i < frames; i++) {
        rest->weight[i] = 1;
        for (int n = 0; n < HPSS_REST; n++) rest->weight[i] = fminf(rest->weight[i], p->each[n].weight[i]);
        for (int c = 0; c < channels; c++) {
            float left = music[c][i];
            for (int n = 0; n < HPSS_REST; n++) left -= open[i] * p->each[n].sound[c][i];
            rest->sound[c][i] = rest->weight[i] * left;
        }
    }
}

/* Fades all else out, and puts the parts that have a solo in its place. */
static inline void parts_solo(parts *p, planes music, planes drums, const float *open, int channels, int frames) {
    for (int i = 0; i < frames; i++) {
        float cut = 0;
        for (int n = 0; n < HPSS_PARTS; n++) cut = fminf(cut + p->each[n].solo.at[i] * p->each[n].weight[i], 1);
        for (int c = 0; c < channels; c++) {
            drums[c][i] *= 1 - cut * (1 - p->drums_solo.at[i]);
            music[c][i] *= 1 - fmaxf(cut, p->shut.at[i]);
            for (int n = 0; n < HPSS_PARTS; n++) {
                const part *own = &p->each[n];
                float gate = n == HPSS_REST ? 1 : open[i];
                music[c][i] += gate * own->solo.at[i] * (1 + own->excess.at[i]) * own->sound[c][i];
            }
        }
    }
}

/* Applies the controls to the two stems, which have been through the gate, `open`. */
static inline void parts_apply(parts *p, planes music, planes drums, const float *open, int channels, int frames) {
    int levels = 0, solos = is_off_zero(&p->shut);
    for (part *own = p->each; own < p->each + HPSS_PARTS; own++) {
        levels |= is_off_zero(&own->excess);
        solos |= is_off_zero(&own->solo);
    }
    if (solos || p->drums_solo.ramp.left) curve_fill(&p->drums_solo, frames);
    if (!levels && !solos) return;
    curve_fill(&p->shut, frames);
    for (part *own = p->each; own < p->each + HPSS_PARTS; own++) {
        curve_fill(&own->excess, frames);
        curve_fill(&own->solo, frames);
    }
    parts_find_rest(p, music, open, channels, frames);
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++) {
            float change = 0;
            for (int n = 0; n < HPSS_REST; n++) change += p->each[n].excess.at[i] * p->each[n].sound[c][i];
            music[c][i] += open[i] * change + p->each[HPSS_REST].excess.at[i] * p->each[HPSS_REST].sound[c][i];
        }
    if (solos) parts_solo(p, music, drums, open, channels, frames);
}

#endif
