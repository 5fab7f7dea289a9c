/* The levels and solos of the parts beneath the harmonic stem, such as the vocals. The stem holds them
 * already, so each adds only its gain less one. At unity that is exactly nothing.
 *
 * A part's controls act only as far as its weight goes, so they change nothing until it is ready. */
#ifndef HPSS_PARTS_H
#define HPSS_PARTS_H
#include "delay.h"
#include "handover.h"

enum { REST = HPSS_PARTS - 1 }; /* The last part is what the stored ones leave. */

typedef struct {
    ramp ramp;
    float at[HPSS_MAX_FRAMES];
} curve;

typedef struct {
    curve excess, solo;
    planes sound; /* times its weight */
    float weight[HPSS_MAX_FRAMES];
    delay late_sound, late_weight; /* they wait for the splitter, so that a move does not */
} part;

typedef struct {
    part each[HPSS_PARTS];
    curve drums_solo; /* 1 keeps the drums beside a part's solo */
    curve shut;       /* 1 while the harmonic stem's fader is open only for a part's solo */
    int heard;        /* until the first stored frame, all here is silent */
} parts;

static inline void parts_init(parts *p, pool *memory, int channels, int latency) {
    for (int n = 0; n < REST; n++) {
        delay_init(&p->each[n].late_sound, memory, channels, latency);
        delay_init(&p->each[n].late_weight, memory, 1, latency);
    }
}

static inline int parts_have_solo(const parts *p) {
    int any = 0;
    for (int n = 0; n < HPSS_PARTS; n++) any |= p->each[n].solo.ramp.target != 0;
    return any;
}

/* Takes the next stored frames. NULL is silence. */
static inline void parts_take(parts *p, const hpss_stored *stored, int waits, int channels, int frames) {
    p->heard |= stored != NULL;
    for (int n = 0; p->heard && n < REST; n++) {
        part *own = &p->each[n];
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < frames; i++) own->sound[c][i] = stored ? tamed(stored[i].parts[n].sound[c]) : 0;
        for (int i = 0; i < frames; i++) own->weight[i] = stored ? clamp(stored[i].parts[n].weight, 0, 1) : 0;
        if (!waits) continue;
        delay_run(&own->late_sound, (float *[]){own->sound[0], own->sound[1]}, frames);
        delay_run(&own->late_weight, (float *[]){own->weight, NULL}, frames);
    }
}

static inline int is_off_zero(const curve *c) { return c->ramp.target != 0 || c->ramp.left; }
static inline void curve_fill(curve *c, int frames) { ramp_fill(&c->ramp, c->at, frames); }

/* The rest is ready only where every stored part is. `music` has been through the gate, `open`. */
static inline void parts_find_rest(parts *p, planes music, const float *open, int channels, int frames) {
    part *rest = &p->each[REST];
    for (int i = 0; i < frames; i++) {
        rest->weight[i] = 1;
        for (int n = 0; n < REST; n++) rest->weight[i] = fminf(rest->weight[i], p->each[n].weight[i]);
        for (int c = 0; c < channels; c++) {
            float left = music[c][i];
            for (int n = 0; n < REST; n++) left -= open[i] * p->each[n].sound[c][i];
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
                music[c][i] += (n == REST ? 1 : open[i]) * own->solo.at[i] * (1 + own->excess.at[i]) * own->sound[c][i];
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
            for (int n = 0; n < REST; n++) change += p->each[n].excess.at[i] * p->each[n].sound[c][i];
            music[c][i] += open[i] * change + p->each[REST].excess.at[i] * p->each[REST].sound[c][i];
        }
    if (solos) parts_solo(p, music, drums, open, channels, frames);
}

#endif
