/* What Python calls. cffi reads this file after external.h. The marks [main] and [audio] are rt_hpss.h's.
 *
 * Controls are numbered slots that hold floats. A call that is handed an object takes it over, even
 * when the call fails. Audio is interleaved. */
#ifndef HPSS_HOST_H
#define HPSS_HOST_H
#include "external.h"

int hpss_has_avx2(void);

/* ---- What is known of one frame's stems beforehand. core/stems.py names its floats. A mono deck reads only
 * the first of each pair. */
enum { HPSS_BASS, HPSS_VOCALS, HPSS_REST, HPSS_PARTS }; /* of the harmonic stem; the last is what the others leave */

typedef struct {
    float sound[2]; /* times the weight */
    float weight;   /* from 0 to 1: how far the stem is ready */
} hpss_stored_stem;

typedef struct {
    hpss_stored_stem drums; /* they take the place of the separator's */
    hpss_stored_stem parts[HPSS_REST];
} hpss_stored;

/* ---- A splitter turns a stream into its delayed self and its percussive part. */
typedef struct hpss_splitter hpss_splitter;

/* [main] NULL on failure. In a deck, the separator's parameters are the slots from `first_slot`. */
hpss_splitter *hpss_splitter_create(const hpss_layout *layout, const hpss_separator *separator,
                                    const float *parameters, int count, int first_slot, const void *data,
                                    size_t bytes);
void hpss_splitter_destroy(hpss_splitter *splitter);

/* [main] Optional: has the calls to its separator marked. */
void hpss_splitter_guard(hpss_splitter *splitter, hpss_guard *guard);

/* [main] Optional, and ahead of any delay: lets it find the parts too. Returns 0 on failure. */
int hpss_splitter_add_parts(hpss_splitter *splitter, const hpss_parts *parts);

/* [main] Makes it later by `samples`. With a bridge, a worker finds the percussive part in that time,
 * and the splitter's own is the fallback. Returns 0 on failure. */
int hpss_splitter_delay(hpss_splitter *splitter, int samples, hpss_bridge *bridge);

/* ---- An engine is one deck: a splitter, then effects and a fader for each stem. */
typedef struct hpss_engine hpss_engine;

enum { HPSS_HARMONIC, HPSS_PERCUSSIVE, HPSS_STEMS };

/* A deck's own slots. GAIN, MUTE and SOLO are followed by the same for the percussive stem. */
enum {
    HPSS_GAIN = 0, HPSS_MUTE = 2, HPSS_SOLO = 4, HPSS_FOCUS = 6, HPSS_TEMPO, HPSS_TRIM, HPSS_VOLUME,
    HPSS_PART_GAIN = 10, HPSS_PART_MUTE = 13, HPSS_PART_SOLO = 16, /* one for each part */
    HPSS_DECK_SLOTS = 19
};

/* [main] NULL on failure. `slots` holds the first value of every slot, the plugins' too. */
hpss_engine *hpss_engine_create(hpss_splitter *splitter, const float *slots, int count);
void hpss_engine_destroy(hpss_engine *engine);

/* One effect in a chain. */
typedef struct {
    const hpss_effect *effect;
    int32_t first_slot, slot_count;
    int32_t after_fader; /* so that its tail rings on when the fader drops */
    int32_t asleep;      /* it changes nothing, and so need not run, until one of its slots moves */
    const void *data;
    size_t bytes;
} hpss_effect_plan;

/* [main] Appends to a stem's chain, before any audio flows. Returns 0 on failure. */
int hpss_engine_add_effect(hpss_engine *engine, int stem, const hpss_effect_plan *plan);

/* [main] Adds an effect ahead of a stem's chain, before any audio flows. Returns 0 on failure. */
int hpss_engine_insert(hpss_engine *engine, int stem, const hpss_insert *plan);

/* [main] After the last insert: makes both stems later by `samples` in all, which is no less than
 * either's inserts take. Returns 0 on failure. */
int hpss_engine_align(hpss_engine *engine, int samples);

/* [audio] Forgets the audio and keeps the slots. It reaches neither a bridge nor an LV2 plugin. */
void hpss_engine_reset(hpss_engine *engine);

/* [audio] The sound glides to the value; before the first sample, it jumps. */
void hpss_engine_set(hpss_engine *engine, int slot, float value);

/* [audio] From now on its splitters find the parts, if they can. That takes about as long as the drums do. */
void hpss_engine_want_parts(hpss_engine *engine);

/* [audio] Lets a splitter with the same layout listen for a moment, then fades over to it. */
void hpss_engine_change(hpss_engine *engine, hpss_splitter *splitter);

/* [main] Destroys the splitters that have been faded out. Safe while audio runs. */
void hpss_engine_collect(hpss_engine *engine);

/* [audio] Any output may be NULL or the input's own buffer. The stems are before effects and faders. */
void hpss_engine_process(hpss_engine *engine, const float *input, float *mix, float *harmonic,
                         float *percussive, size_t frames);

/* [audio] The same, with an output for the bass and one for the vocals. They are silent unless they are wanted. */
void hpss_engine_process_parts(hpss_engine *engine, const float *input, float *mix, float *harmonic,
                               float *percussive, float *bass, float *vocals, size_t frames);

/* ---- A mixer is one or two decks, a crossfader, a headphone cue and a limiter. */
typedef struct hpss_mixer hpss_mixer;

enum { HPSS_MAX_DECKS = 2 };

/* A mixer's own slots. From the headphones on, each is followed by the same for deck B. The first deck's
 * slots come after these, and the second's after those. */
enum {
    HPSS_CROSSFADER, HPSS_SWAP, HPSS_MASTER_GAIN, HPSS_LIMITER, HPSS_MIXER_TEMPO,
    HPSS_CUE_GAIN, HPSS_CUE_BLEND,
    HPSS_HEADPHONES = 7,
    HPSS_CLICK_GAIN = 9,
    HPSS_FED = 11,     /* 0 holds a deck's splitter still, with what it has read ahead */
    HPSS_AUDIBLE = 13, /* 0 fades a deck out */
    HPSS_TICK = 15,    /* each change sounds a deck's click, so a recording's moves hold those too */
    HPSS_MIXER_SLOTS = 17
};

/* Buffers for one call. Each has the decks' channel count, and any output may be NULL. */
typedef struct {
    const float *input[HPSS_MAX_DECKS];
    const float *drums[HPSS_MAX_DECKS]; /* if not NULL, the input's percussive part: no splitter runs */
    const hpss_stored *stored[HPSS_MAX_DECKS]; /* NULL gives the same samples as zeros do */
    float *master, *headphones;
    float *harmonic[HPSS_MAX_DECKS], *percussive[HPSS_MAX_DECKS];
    float *peaks; /* one for each deck, raised to its peak ahead of its volume */
} hpss_buffers;

/* [any thread] The gain that a mixer's and a deck's own slots give its louder stem, ahead of the master's. */
float hpss_deck_gain(const float *mixer_slots, const float *deck_slots, int deck_count, int deck);

/* [main] NULL on failure. `second` may be NULL. */
hpss_mixer *hpss_mixer_create(hpss_engine *first, hpss_engine *second, const float *slots);
void hpss_mixer_destroy(hpss_mixer *mixer);
hpss_engine *hpss_mixer_deck(hpss_mixer *mixer, int deck);

/* [main] Adds an effect ahead of the master's fader. Its slots come after the decks', and `slots` holds
 * all `count` of the mixer's. Returns 0 on failure. */
int hpss_mixer_insert(hpss_mixer *mixer, const hpss_insert *plan, const float *slots, int count);

/* [audio] */
void hpss_mixer_set(hpss_mixer *mixer, int slot, float value);
void hpss_mixer_process(hpss_mixer *mixer, const hpss_buffers *buffers, size_t frames);

#endif
