/* Notices that the track has changed, and for a few seconds holds back what is recalled of the last one.
 *
 * In the bass, a new kick can pass for the old one under a new note. In the treble it cannot: the matches of a
 * drum machine fit there to the sample, until the hits are others. */
#ifndef NEURAL_TRACK_CHANGE_H
#define NEURAL_TRACK_CHANGE_H
#include "prediction.h"

typedef struct {
    float usual_fit; /* of the treble's prediction, over 3 s */
    float doubt;     /* from 0 to 1; it rises at once, and fades over 3 s */
} track_change;

/* A drummer's fit is always low and wanders, so a fall counts only as a share of a fit that was worth having. */
static inline void watch_for_change(track_change *c, const prediction *treble) {
    c->usual_fit += 0.002f * (treble->bar_fit - c->usual_fit);
    float fall = (c->usual_fit - treble->bar_fit) / (c->usual_fit + 0.15f);
    c->doubt = clamp(2 * (fall - 0.2f), 0.998f * c->doubt, 1);
}

/* How far to believe, from 0 to 1, what has this fit in the treble. The new track's own matches lose nothing. */
static inline float credence(const track_change *c, float treble_fit) {
    return 1 - c->doubt * greater(1 - treble_fit / (c->usual_fit + 0.02f), 0);
}

#endif
