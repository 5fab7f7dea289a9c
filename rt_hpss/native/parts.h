/* The levels of the parts beneath the harmonic stem, such as a track's own vocals. The stem holds them
 * already, so each adds only its gain less one. At unity that is exactly nothing. */
#ifndef HPSS_PARTS_H
#define HPSS_PARTS_H
#include "delay.h"
#include "handover.h"

typedef struct {
    ramp excess[HPSS_PARTS];
    delay late[HPSS_PARTS]; /* they wait for the splitter, so that a move does not */
    int heard;              /* until the first stored frame, all here is silent */
    planes sound, change;
    float gains[HPSS_MAX_FRAMES];
} parts;

static inline void parts_init(parts *p, pool *memory, int channels, int latency) {
    for (int n = 0; n < HPSS_PARTS; n++) delay_init(&p->late[n], memory, channels, latency);
}

/* Leaves in `change` what is to be added to the stem. NULL is silence. */
static inline void parts_run(parts *p, const hpss_stored *stored, int waits, int channels, int frames) {
    p->heard |= stored != NULL;
    for (int c = 0; p->heard && c < channels; c++) clear(p->change[c], frames);
    for (int n = 0; n < HPSS_PARTS; n++) {
        if (p->heard || p->excess[n].left) ramp_fill(&p->excess[n], p->gains, frames);
        if (!p->heard) continue;
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < frames; i++) p->sound[c][i] = stored ? tamed(stored[i].parts[n][c]) : 0;
        if (waits) delay_run(&p->late[n], (float *[]){p->sound[0], p->sound[1]}, frames);
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < frames; i++) p->change[c][i] += p->gains[i] * p->sound[c][i];
    }
}

#endif
