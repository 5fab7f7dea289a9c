/* A deck's splitter, and the change from one to another while the music plays. */
#ifndef HPSS_HANDOVER_H
#define HPSS_HANDOVER_H
#include <stdatomic.h>

#include "dsp.h"
#include "ramp.h"
#include "splitter.h"

typedef float planes[HPSS_MAX_CHANNELS][HPSS_MAX_FRAMES];

typedef struct {
    hpss_splitter *current, *arriving, *leaving;
    int wait; /* samples until `arriving` takes over */
    ramp fade;
    planes unused, old_drums;
    float old_share[HPSS_MAX_FRAMES];
    _Atomic(hpss_splitter *) retired; /* a list that another thread empties */
} handover;

static inline void retire(handover *h, hpss_splitter **splitter) {
    if (!*splitter) return;
    hpss_splitter **link = splitter_link(*splitter);
    *link = atomic_load(&h->retired);
    while (!atomic_compare_exchange_weak(&h->retired, link, *splitter)) continue;
    *splitter = NULL;
}

static inline void handover_collect(handover *h) {
    for (hpss_splitter *s = atomic_exchange(&h->retired, NULL), *next; s; s = next) {
        next = *splitter_link(s);
        hpss_splitter_destroy(s);
    }
}

/* 0.4 s fills every method's memory, and is longer than the fade, so one fade ends before the next. */
static inline void handover_begin(handover *h, hpss_splitter *splitter) {
    retire(h, &h->arriving);
    h->arriving = splitter;
    h->wait = (int)(0.4 * splitter_layout(splitter)->sample_rate);
}

static inline void handover_take(handover *h) {
    retire(h, &h->leaving);
    h->leaving = h->current;
    h->current = h->arriving;
    h->arriving = NULL;
    ramp_to(&h->fade, 1, 0);
    ramp_to(&h->fade, 0, 5 * ramp_length(splitter_layout(h->current)->sample_rate));
}

/* Ends any change at once. */
static inline void handover_finish(handover *h) {
    if (h->arriving) handover_take(h);
    retire(h, &h->leaving);
}

static inline void handover_follow(handover *h, const float *slots) {
    splitter_follow(h->current, slots);
    if (h->arriving) splitter_follow(h->arriving, slots);
}

/* Returns how many frames it ran: it stops where a new splitter takes over. */
static inline int handover_run(handover *h, const float *input, const hpss_stored *stored, planes delayed,
                               planes drums, int frames) {
    float *unused[] = {h->unused[0], h->unused[1]}, *old[] = {h->old_drums[0], h->old_drums[1]};
    if (h->arriving && frames > h->wait) frames = h->wait;
    splitter_run(h->current, input, stored, (float *[]){delayed[0], delayed[1]},
                 (float *[]){drums[0], drums[1]}, frames);
    if (h->leaving) {
        splitter_run(h->leaving, input, stored, unused, old, frames);
        ramp_fill(&h->fade, h->old_share, frames);
        for (int c = 0; c < splitter_layout(h->current)->channels; c++)
            for (int i = 0; i < frames; i++) drums[c][i] += h->old_share[i] * (old[c][i] - drums[c][i]);
        if (!h->fade.left) retire(h, &h->leaving);
    }
    if (h->arriving) {
        splitter_run(h->arriving, input, stored, unused, old, frames);
        if (!(h->wait -= frames)) handover_take(h);
    }
    return frames;
}

#endif
