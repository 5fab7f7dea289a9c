/* The effects on one stem, in order. */
#ifndef HPSS_CHAIN_H
#define HPSS_CHAIN_H
#include "dsp.h"
#include "host.h"

enum { MOST_EFFECTS = 34 };

typedef struct {
    int count;
    hpss_effect_plan plans[MOST_EFFECTS];
    void *instances[MOST_EFFECTS];
} chain;

static inline int chain_add(chain *c, const hpss_effect_plan *plan, const hpss_layout *layout,
                            const float *slots) {
    if (c->count == MOST_EFFECTS || plan->effect->abi != HPSS_ABI) return 0;
    c->plans[c->count] = *plan;
    c->instances[c->count] = plan->effect->create(layout->sample_rate, layout->channels,
                                                  slots + plan->first_slot, plan->data, plan->bytes);
    return c->instances[c->count] ? ++c->count : 0;
}

static inline void chain_destroy(chain *c) {
    for (int i = 0; i < c->count; i++) c->plans[i].effect->destroy(c->instances[i]);
}

static inline void chain_reset(chain *c, const float *slots, float tempo) {
    for (int i = 0; i < c->count; i++)
        if (!c->plans[i].asleep) c->plans[i].effect->reset(c->instances[i], slots + c->plans[i].first_slot, tempo);
}

/* Call before the slot takes its new value, so that the effect glides from the old one. An effect never
 * goes back to sleep, which keeps the load steady through a set. */
static inline void chain_wake(chain *c, int slot, const float *slots, float tempo) {
    for (int i = 0; i < c->count; i++) {
        hpss_effect_plan *plan = &c->plans[i];
        if (!plan->asleep || slot < plan->first_slot || slot >= plan->first_slot + plan->slot_count) continue;
        plan->asleep = 0;
        plan->effect->reset(c->instances[i], slots + plan->first_slot, tempo);
    }
}

static inline void chain_run(chain *c, int after_fader, float *const *audio, int frames, const float *slots,
                             float tempo) {
    for (int i = 0; i < c->count; i++) {
        const hpss_effect_plan *plan = &c->plans[i];
        if (!plan->asleep && plan->after_fader == after_fader)
            plan->effect->process(c->instances[i], audio, frames, slots + plan->first_slot, tempo);
    }
}

#endif
