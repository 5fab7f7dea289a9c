/* The sound card's callback, and the memory that it shares with the process that holds the controls.
 * cffi reads this file after host.h.
 *
 * Counters only grow, each has one writer, and a ring's index is its counter modulo its size. */
#ifndef HPSS_STREAM_H
#define HPSS_STREAM_H
#include "host.h"

enum {
    HPSS_MOST_SLOTS = 4096,
    HPSS_GUARDS = 256,
    HPSS_MOVES = 65536,
    HPSS_FEED_FRAMES = 131072, /* over half a second and any latency, at the highest rate */
    HPSS_TICK_FRAMES = 262144, /* a click is written ahead of its sound, by any latency */
    HPSS_TAP_FRAMES = 524288,
    HPSS_STORED_TAP_FRAMES = 229376, /* as many as leave it all within 64 MB */
    HPSS_TIMED_BLOCKS = 4096,
    HPSS_PEAK_FRAMES = 256,
    HPSS_PEAKS = 2048, /* as long as a tap */
    HPSS_CUE_TAP = 7,
    HPSS_TAPS = 8 /* the master, then each deck's input, harmonic and percussive, then the cue */
};

/* Moves that are not to a slot. Their values are tickets that the controlling process gave out. */
enum { HPSS_MOVE_START = -1, HPSS_MOVE_CHANGE = -2 /* minus the deck's number */ };

/* A control's new value, with the frame on which the audio thread applied it. */
typedef struct {
    uint64_t frame;
    int32_t slot;
    float value;
} hpss_move;

/* A file's audio, decoded ahead of the audio thread. */
typedef struct {
    uint64_t written, read;
    uint64_t playing;
    uint64_t starts; /* the deck stands still until this frame of the output */
    uint64_t lag;    /* from the audio thread: the output's frames less `read` */
    uint64_t primed; /* until `read` gets here the deck is fed in silence, to fill its look-ahead */
    float samples[HPSS_FEED_FRAMES][2];
    hpss_stored stored[HPSS_FEED_FRAMES];
    uint8_t ticks[HPSS_TICK_FRAMES]; /* not 0 where a click sounds as that frame is read */
} hpss_feed;

typedef struct {
    /* The controls' latest values. The audio thread compares them with its own on every block, so a
     * flood cannot overflow anything and no last value is lost. */
    float slots[HPSS_MOST_SLOTS];
    hpss_feed feeds[HPSS_MAX_DECKS];
    hpss_guard guards[HPSS_GUARDS];
    uint64_t stored_tap_count; /* for how many decks there is room at the end */

    /* From the audio thread. It overwrites what was not read in time, and never waits. */
    uint64_t frames, move_count, blocks, dropouts, busy_nanoseconds;
    uint64_t starved; /* the dropouts in which a feed had run out */
    float block_seconds[HPSS_TIMED_BLOCKS]; /* that each of the last callbacks took */
    hpss_move moves[HPSS_MOVES];
    float taps[HPSS_TAPS][HPSS_TAP_FRAMES][2];
    float peaks[HPSS_PEAKS][HPSS_MAX_DECKS]; /* for the channels' meters: one in each HPSS_PEAK_FRAMES */
    hpss_stored stored_taps[]; /* HPSS_STORED_TAP_FRAMES for each deck: what came with its input */
} hpss_shared;

/* [any thread] Read and write a counter in order with the data that it counts. */
uint64_t hpss_load(const uint64_t *counter);
void hpss_store(uint64_t *counter, uint64_t value);

/* Which of the device's channels go where. */
typedef struct {
    int32_t input_channels, output_channels;
    int32_t inputs[HPSS_MAX_DECKS][2]; /* each deck's left and right; -1 for a deck that plays a feed */
    int32_t headphones;                /* the first channel of their pair, or -1 */
} hpss_wiring;

typedef struct hpss_stream hpss_stream;

/* [main] The mixer is stereo, and `slots` are the values that it was made with. Both it and `shared`
 * must outlive the stream. */
hpss_stream *hpss_stream_create(hpss_mixer *mixer, const float *slots, int slot_count, hpss_shared *shared,
                               const hpss_wiring *wiring, float ticket);
void hpss_stream_destroy(hpss_stream *stream);

/* [main] Hands a deck its next splitter. Returns 0, and leaves it with the caller, while the last one
 * has not been taken. */
int hpss_stream_offer(hpss_stream *stream, int deck, hpss_splitter *splitter, float ticket);

/* [audio] A PaStreamCallback for interleaved floats, whose user data is the stream. */
int hpss_stream_callback(const void *input, void *output, unsigned long frames, const void *times,
                         unsigned long flags, void *stream);

#endif
