/* What the host needs in order to run other people's code. cffi reads this file after rt_hpss.h.
 * The caller owns each of these structs, starts it zeroed, and keeps it for as long as what uses it. */
#ifndef HPSS_EXTERNAL_H
#define HPSS_EXTERNAL_H
#include "rt_hpss.h"

/* Kept in shared memory, it tells who was running when the audio process died. */
typedef struct {
    volatile int32_t inside;  /* 1 during each call to the plugin */
    volatile int32_t spoiled; /* 1 once it has given NaN or infinity */
    volatile int32_t overdue; /* 1 once it has been later than it is allowed */
    char plugin[64];
} hpss_guard;

enum { HPSS_BRIDGE_BLOCKS = 64, HPSS_MOST_CONTROLS = 1024 };

/* HPSS_MAX_FRAMES of a stream, out to a worker and back. */
typedef struct {
    uint64_t answered; /* the block's number plus one, once `output` is good */
    int32_t lateness;  /* an effect's, with these controls */
    float controls[HPSS_MOST_CONTROLS]; /* the tempo or the focus, then the plugin's parameters */
    float input[HPSS_MAX_FRAMES][HPSS_MAX_CHANNELS], output[HPSS_MAX_FRAMES][HPSS_MAX_CHANNELS];
} hpss_bridge_block;

/* The rings between the audio thread and a worker that runs a Python plugin. */
typedef struct {
    int32_t first_slot, slot_count;
    int32_t delay;       /* samples that the worker is given; a whole number of blocks */
    void (*serve)(void); /* offline only: does the worker's job, as soon as a block is sent */

    uint64_t sent;           /* blocks */
    volatile int32_t missed; /* 1 once a block was not there in time */
    volatile int32_t closed; /* 1 once its splitter is gone */
    hpss_bridge_block blocks[HPSS_BRIDGE_BLOCKS];

    /* The audio thread's own. */
    uint64_t received; /* samples */
    int32_t filled, ready, distrust, fade, echo;
    float gap[HPSS_MAX_CHANNELS];
} hpss_bridge;

/* How late an effect is now. The audio thread writes it for an LV2 plugin, and Python for any other. */
typedef struct {
    volatile int32_t samples; /* with the bridge's delay */
    int32_t frames;           /* the most that may run between two looks at it */
    const float *parameters;  /* the effect's own slots, once it has been added */
} hpss_lateness;

/* An effect that the user has added. It has either `effect` or `bridge`. */
typedef struct {
    const hpss_effect *effect;
    hpss_bridge *bridge;
    hpss_guard *guard;
    hpss_lateness *lateness;
    int32_t first_slot;  /* its bypass switch, which its parameters follow */
    int32_t latency;     /* what it is allowed, and is always made up to */
    int32_t after_fader; /* only with no latency */
    const void *data;
    size_t bytes;
} hpss_insert;

#endif
