/* The effects that a user has added in one place. Each keeps its input in time with its output, to be
 * heard when it is bypassed, late or broken. Each takes the same time, whatever its latency does. */
#ifndef HPSS_RACK_H
#define HPSS_RACK_H
#include "bridge.h"
#include "ramp.h"
#include "timeline.h"

enum { MOST_INSERTS = 16 };

#define WILDEST 1e6f /* 120 dB over full scale: a filter has blown up */

typedef struct {
    hpss_insert plan;
    void *instance;
    timeline sound;
    ramp bypass;
} insert;

typedef struct {
    int count, latency, channels, glide;
    insert inserts[MOST_INSERTS];
} rack;

static inline int rack_add(rack *r, pool *memory, const hpss_insert *plan, const hpss_layout *layout,
                           const float *slots) {
    if (r->count == MOST_INSERTS || (plan->effect && plan->effect->abi != HPSS_ABI)) return 0;
    insert *n = &r->inserts[r->count];
    n->plan = *plan;
    n->plan.lateness->parameters = slots + plan->first_slot + 1;
    timeline_init(&n->sound, memory, plan->latency);
    if (memory->failed) return 0;
    if (plan->effect) {
        n->instance = plan->effect->create(layout->sample_rate, layout->channels, slots + plan->first_slot + 1,
                                           plan->data, plan->bytes);
        if (!n->instance) return 0;
    }
    r->channels = layout->channels;
    r->glide = ramp_length(layout->sample_rate);
    r->latency += plan->latency;
    return ++r->count;
}

static inline void rack_destroy(rack *r) {
    for (insert *n = r->inserts; n < r->inserts + r->count; n++)
        if (n->instance) n->plan.effect->destroy(n->instance);
}

static inline void rack_reset(rack *r, const float *slots, float tempo) {
    for (insert *n = r->inserts; n < r->inserts + r->count; n++) {
        timeline_reset(&n->sound);
        ramp_to(&n->bypass, slots[n->plan.first_slot], 0);
        if (!n->instance) continue;
        n->plan.guard->inside = 1;
        n->plan.effect->reset(n->instance, slots + n->plan.first_slot + 1, tempo);
        n->plan.guard->inside = 0;
    }
}

static inline int allowed(const insert *n, int late) { return late < n->plan.latency ? late : n->plan.latency; }

/* Returns how late the output is. */
static inline int insert_process(insert *n, float *const *audio, int channels, int frames, const float *slots,
                                 float tempo) {
    if (n->instance) {
        n->plan.guard->inside = 1;
        n->plan.effect->process(n->instance, audio, frames, slots + n->plan.first_slot + 1, tempo);
        n->plan.guard->inside = 0;
        return n->plan.lateness->samples;
    }
    int late = bridge_lateness(n->plan.bridge, n->plan.lateness->samples);
    bridge_send(n->plan.bridge, audio, channels, frames, slots, tempo);
    for (int i = 0; i < frames; i++)
        for (int c = 0; c < channels; c++) audio[c][i] = timeline_at(&n->sound, i - allowed(n, late))->dry[c];
    bridge_receive(n->plan.bridge, audio, channels, frames);
    return late;
}

/* An effect that is later than it is allowed would shift its stem, so it is bypassed for as long. */
static inline void insert_run(insert *n, const rack *r, float *const *audio, int frames, const float *slots,
                              float tempo) {
    for (int i = 0; i < frames; i++) {
        moment *in = timeline_at(&n->sound, i);
        for (int c = 0; c < r->channels; c++) in->dry[c] = in->wet[c] = audio[c][i];
    }
    int late = insert_process(n, audio, r->channels, frames, slots, tempo), overdue = late > n->plan.latency;
    if (overdue) n->plan.guard->overdue = 1;
    ramp_follow(&n->bypass, overdue ? 1 : slots[n->plan.first_slot], r->glide);
    for (int i = 0; i < frames; i++) {
        moment *made = timeline_at(&n->sound, i - allowed(n, late)), *due = timeline_at(&n->sound, i - n->plan.latency);
        float bypass = ramp_next(&n->bypass);
        for (int c = 0; c < r->channels; c++) {
            int sane = fabsf(audio[c][i]) < WILDEST; /* NaN fails every comparison */
            if (!sane) n->plan.guard->spoiled = 1;
            made->wet[c] = sane ? audio[c][i] : made->dry[c];
            audio[c][i] = (1 - bypass) * due->wet[c] + bypass * due->dry[c];
        }
    }
    n->sound.now += (uint32_t)frames;
}

static inline void rack_run(rack *r, float *const *audio, int frames, const float *slots, float tempo) {
    for (insert *n = r->inserts; n < r->inserts + r->count; n++)
        for (int done = 0, count; done < frames; done += count) {
            count = frames - done < n->plan.lateness->frames ? frames - done : n->plan.lateness->frames;
            insert_run(n, r, (float *[]){audio[0] + done, audio[1] + done}, count, slots, tempo);
        }
}

#endif
