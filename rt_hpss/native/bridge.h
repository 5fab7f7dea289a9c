/* The audio thread's end of a bridge. It never waits: what is not there in time is done without. */
#ifndef HPSS_BRIDGE_H
#define HPSS_BRIDGE_H
#include <stdatomic.h>

#include "dsp.h"
#include "external.h"

enum {
    BRIDGE_FADE = HPSS_MAX_FRAMES,
    BRIDGE_TRIAL = 32 /* blocks in a row that win trust back, so that a slow worker does not flutter */
};

static inline void bridge_send(hpss_bridge *b, float *const *audio, int channels, int frames, const float *slots,
                               float first_control) {
    for (int i = 0; i < frames; i++) {
        hpss_bridge_block *block = &b->blocks[b->sent % HPSS_BRIDGE_BLOCKS];
        for (int c = 0; c < channels; c++) block->input[b->filled][c] = audio[c][i];
        if (++b->filled < HPSS_MAX_FRAMES) continue;
        b->filled = 0;
        block->controls[0] = first_control;
        copy(block->controls + 1, slots + b->first_slot, b->slot_count);
        atomic_store_explicit((_Atomic uint64_t *)&b->sent, b->sent + 1, memory_order_release);
        if (b->serve) b->serve();
    }
}

/* Notes the lateness that goes with the next frame to be sent, and returns that of the next to be received. */
static inline int32_t bridge_lateness(hpss_bridge *b, int32_t now) {
    b->blocks[b->sent % HPSS_BRIDGE_BLOCKS].lateness = now;
    if (b->received < (uint64_t)b->delay) return now;
    return b->blocks[(b->received - (uint64_t)b->delay) / HPSS_MAX_FRAMES % HPSS_BRIDGE_BLOCKS].lateness;
}

static inline void bridge_judge(hpss_bridge *b, hpss_bridge_block *block, uint64_t number) {
    int there = atomic_load_explicit((_Atomic uint64_t *)&block->answered, memory_order_acquire) == number + 1;
    if (!there) b->missed = 1;
    b->distrust = there ? b->distrust - (b->distrust > 0) : BRIDGE_TRIAL;
    if (b->ready && b->distrust) b->echo = BRIDGE_FADE;
    if (b->distrust) b->fade = BRIDGE_FADE;
    b->ready = !b->distrust;
}

/* `audio` comes in as the fallback, already in time with the worker's output. The worker's sound fades
 * in. It cannot fade out, since it is missing, so the last gap between the two dies away instead. */
static inline void bridge_receive(hpss_bridge *b, float *const *audio, int channels, int frames) {
    for (int i = 0; i < frames; i++, b->received++) {
        if (b->received < (uint64_t)b->delay) continue;
        uint64_t sample = b->received - (uint64_t)b->delay, at = sample % HPSS_MAX_FRAMES;
        hpss_bridge_block *block = &b->blocks[sample / HPSS_MAX_FRAMES % HPSS_BRIDGE_BLOCKS];
        if (!at) bridge_judge(b, block, sample / HPSS_MAX_FRAMES);
        for (int c = 0; c < channels; c++) {
            if (b->ready) b->gap[c] = block->output[at][c] - audio[c][i];
            if (b->ready) audio[c][i] = block->output[at][c] - b->gap[c] * (float)b->fade / BRIDGE_FADE;
            else audio[c][i] += b->gap[c] * (float)b->echo / BRIDGE_FADE;
        }
        if (b->ready) b->fade -= b->fade > 0;
        else b->echo -= b->echo > 0;
    }
}

#endif
