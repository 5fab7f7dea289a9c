/* Reads a ring that is written by another clock: a second sound card, or a desktop server's input.
 * cffi reads this file after stream.h. */
#ifndef HPSS_FOLLOWER_H
#define HPSS_FOLLOWER_H
#include "stream.h"

/* The caller owns it, starts it zeroed, and sets the first five. */
typedef struct {
    const float *ring; /* interleaved */
    const uint64_t *written;
    int32_t ring_frames, channels;
    int32_t margin; /* frames to stay behind; it grows whenever that was too few */

    int32_t started, running;
    int64_t place, owed;    /* in parts of a frame: where it reads, and how far it has yet to catch up */
    int64_t least, watched; /* the fewest frames to spare, over so many */
} hpss_follower;

/* [audio] Returns 0 if the writer has just fallen behind. Until it is back, there is silence. */
int hpss_follow(hpss_follower *follower, float *output, int frames);

/* The cue on a card of its own. The caller owns it, and sets all but `blocks`. */
typedef struct {
    hpss_follower follower; /* stereo */
    int32_t output_channels;
    uint64_t blocks;
} hpss_cue;

/* [audio] A PaStreamCallback whose user data is an hpss_cue. */
int hpss_cue_callback(const void *input, void *output, unsigned long frames, const void *times, unsigned long flags,
                      void *cue);

#endif
