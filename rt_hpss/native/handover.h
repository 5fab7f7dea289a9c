/* A deck's splitter, and the change from one to another while the music plays. */
#ifndef HPSS_HANDOVER_H
#define HPSS_HANDOVER_H
#include <stdatomic.h>

#include "dsp.h"
#include "ramp.h"
#include "splitter.h"

typedef struct {
    hpss_splitter *current, *arriving, *leaving;
    int wait; /* samples until `arriving` takes over */
    ramp fade;
    planes unused, old_drums;
    live_parts old_parts;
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

static inline void fade_from(const handover *h, const float *old, float *sound, int frames) {
    for (int i = 0; i < frames; i++) sound[i] += h->old_share[i] * (old[i] - sound[i]);
}

/* Returns how many frames it ran: it stops where a new splitter takes over. */
static inline int handover_run(handover *h, const float *input, const hpss_stored *stored, planes delayed,
                               planes drums, live_parts *parts, int frames) {
    live_parts *old = parts ? &h->old_parts : NULL;
    if (h->arriving && frames > h->wait) frames = h->wait;
    splitter_run(h->current, input, stored, delayed, drums, parts, frames);
    if (h->leaving) {
        splitter_run(h->leaving, input, stored, h->unused, h->old_drums, old, frames);
        ramp_fill(&h->fade, h->old_share, frames);
        for (int c = 0; c < splitter_layout(h->current)->channels; c++) {
            fade_from(h, h->old_drums[c], drums[c], frames);
            for (int n = 0; parts && n < HPSS_REST; n++) fade_from(h, old->sound[n][c], parts->sound[n][c], frames);
        }
        if (parts) fade_from(h, old->weight, parts->weight, frames);
        if (!h->fade.left) retire(h, &h->leaving);
    }
    if (h->arriving) {
        splitter_run(h->arriving, input, stored, h->unused, h->old_drums, old, frames);
        if (!(h->wait -= frames)) handover_take(h);
    }
    return frames;
}

#endif
