/* Keeps the cleanest drums of the track, such as its intro's, for as long as the track lasts.
 *
 * The oldest LOOP_HOPS of the history are a loop: what falls off its end comes back in at its start, unless a
 * passage as clean is arriving there. The search and the alignment follow it as they do any other past. */
#ifndef NEURAL_CLEAN_LOOP_H
#define NEURAL_CLEAN_LOOP_H
#include "alignment.h"

enum { PART_HOPS = 128, PARTS = HISTORY_HOPS / PART_HOPS, LOOP_PARTS = LOOP_HOPS / PART_HOPS };
enum { RESERVED = 5 }; /* the most matches that the loop is sure of; the cleaner it is, the more */

typedef struct {
    float drums, rest;      /* powers, in the part that is being written */
    int hops;               /* of that part */
    float clearness[PARTS]; /* of each part as it was written, oldest first: log(1 + drums / rest) */
    float clearest;         /* the highest mean of any LOOP_PARTS of this track */
    int admitting;          /* parts that are yet to replace the loop's */
    float misfit;           /* how much worse the loop's hits have lately fitted than the others */
} clean_loop;

static inline float mean_clearness(const clean_loop *l, int first) {
    float sum = 0;
    for (int i = first; i < first + LOOP_PARTS; i++) sum += l->clearness[i];
    return sum / LOOP_PARTS;
}

static inline void end_part(clean_loop *l, search *s) {
    memmove(l->clearness, l->clearness + 1, (PARTS - 1) * sizeof(float));
    l->clearness[PARTS - 1] = quick_log(1 + l->drums / (l->rest + 0.06f * l->drums + HPSS_TINY));
    l->drums = l->rest = 0;
    l->hops = 0;
    float arriving = mean_clearness(l, LOOP_PARTS);
    /* Of two passages that are about as clean, the newer is more likely to be of this track. */
    l->admitting = arriving >= 0.9f * l->clearest ? LOOP_PARTS : l->admitting - (l->admitting > 0);
    l->clearest = greater(l->clearest, arriving);
    /* A bar that repeats exactly, bass and all, would otherwise fill every match with itself. A loop that is
     * being kept has at least one, or it would seem to fit nothing and be taken for the last track's. */
    float lead = l->clearest - mean_clearness(l, PARTS - LOOP_PARTS);
    s->reserved = (int)clamp(lead * RESERVED / 0.7f, !l->admitting, RESERVED);
}

/* Call it just before the histories and the search take in a hop. */
static inline void turn_loop(clean_loop *l, history *t, history *treble, search *s) {
    if (!l->admitting) {
        history_repeat_oldest(t);
        history_repeat_oldest(treble);
        repeat_oldest_key(s);
    }
    int finished = place_of(t, NEAREST * BASS_HOP);
    for (int c = 0; c < 2; c++) {
        const float *mixture = t->streams[MIXTURE][c] + finished, *drums = t->streams[DRUMS][c] + finished;
        for (int i = 0; i < BASS_HOP; i++) {
            l->drums += drums[i] * drums[i];
            l->rest += (mixture[i] - drums[i]) * (mixture[i] - drums[i]);
        }
    }
    if (++l->hops == PART_HOPS) end_part(l, s);
}

/* The track has changed when, for some seconds, its hits fit its recent ones and not the loop's. Then all but
 * the last 3 s lose their claim to the loop. `drums` is their present power against the usual level, so that a
 * breakdown counts for nothing. */
static inline void forget_if_stale(clean_loop *l, const alignment *a, const search *s, float drums) {
    if (l->admitting) return;
    float recent = 0, kept = 0;
    for (int j = 0; j < MATCHES; j++) {
        if (s->matches[j].place >= LOOP_HOPS) recent = greater(recent, a->hit_fit[j]);
        else if (s->matches[j].place) kept = greater(kept, a->hit_fit[j]);
    }
    l->misfit += 0.005f * clamp(drums, 0, 1) * (recent - kept - l->misfit);
    if (l->misfit < 0.3f) return;
    clear(l->clearness, PARTS - LOOP_PARTS / 2);
    l->clearest = l->misfit = 0;
}

#endif
