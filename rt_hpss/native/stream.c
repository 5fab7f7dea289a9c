#include "stream.h"

#include <stdatomic.h>
#include <time.h>

#include "dsp.h"
#include "engine.h"
#include "processor.h"
#include "ramp.h"

enum { XRUN_FLAGS = 15 }; /* PortAudio's underflows and overflows */

struct hpss_stream {
    pool memory;
    hpss_mixer *mixer;
    hpss_shared *shared;
    hpss_wiring wiring;
    int slot_count, started;
    float start_ticket, slots[HPSS_MOST_SLOTS];
    _Atomic(hpss_splitter *) offered[HPSS_MAX_DECKS];
    float offer_tickets[HPSS_MAX_DECKS];
    int fading[HPSS_MAX_DECKS]; /* frames that a paused deck is still fed for */
    hpss_stored untapped[HPSS_MAX_DECKS][HPSS_PEAK_FRAMES];
};

HPSS_EXPORT int hpss_has_avx2(void) { return usable_instructions().avx2; }

HPSS_EXPORT uint64_t hpss_load(const uint64_t *counter) {
    return atomic_load_explicit((const _Atomic uint64_t *)counter, memory_order_acquire);
}

HPSS_EXPORT void hpss_store(uint64_t *counter, uint64_t value) {
    atomic_store_explicit((_Atomic uint64_t *)counter, value, memory_order_release);
}

static void add(uint64_t *counter, uint64_t amount) { hpss_store(counter, *counter + amount); }

HPSS_EXPORT hpss_stream *hpss_stream_create(hpss_mixer *mixer, const float *slots, int slot_count,
                                          hpss_shared *shared, const hpss_wiring *wiring, float ticket) {
    hpss_stream *s = slot_count <= HPSS_MOST_SLOTS ? instance_new(sizeof *s) : NULL;
    if (!s) return NULL;
    s->mixer = mixer;
    s->shared = shared;
    s->wiring = *wiring;
    s->start_ticket = ticket;
    copy(s->slots, slots, s->slot_count = slot_count);
    return s;
}

HPSS_EXPORT void hpss_stream_destroy(hpss_stream *s) {
    for (int d = 0; s && d < HPSS_MAX_DECKS; d++) hpss_splitter_destroy(atomic_load(&s->offered[d]));
    instance_free(s);
}

HPSS_EXPORT int hpss_stream_offer(hpss_stream *s, int deck, hpss_splitter *splitter, float ticket) {
    if (atomic_load(&s->offered[deck])) return 0;
    s->offer_tickets[deck] = ticket;
    atomic_store(&s->offered[deck], splitter);
    return 1;
}

static void note(hpss_stream *s, int slot, float value) {
    hpss_shared *shared = s->shared;
    shared->moves[shared->move_count % HPSS_MOVES] = (hpss_move){shared->frames, slot, value};
    add(&shared->move_count, 1);
}

static void move(hpss_stream *s, int slot, float value) {
    if (value == s->slots[slot]) return;
    hpss_mixer_set(s->mixer, slot, s->slots[slot] = value);
    note(s, slot, value);
}

static void take_controls(hpss_stream *s) {
    if (!s->started) note(s, HPSS_MOVE_START, s->start_ticket);
    s->started = 1;
    for (int slot = 0; slot < s->slot_count; slot++) {
        if (slot >= HPSS_FED && slot < HPSS_MIXER_SLOTS) continue; /* the transport below sets these */
        move(s, slot, atomic_load_explicit((_Atomic float *)&s->shared->slots[slot], memory_order_relaxed));
    }
    for (int d = 0; d < HPSS_MAX_DECKS; d++) {
        hpss_splitter *splitter = atomic_load(&s->offered[d]);
        if (!splitter) continue;
        hpss_engine_change(hpss_mixer_deck(s->mixer, d), splitter);
        note(s, HPSS_MOVE_CHANGE - d, s->offer_tickets[d]);
        atomic_store(&s->offered[d], NULL);
    }
}

static int plays_file(const hpss_stream *s, int d) {
    return hpss_mixer_deck(s->mixer, d) && s->wiring.inputs[d][0] < 0;
}

/* A paused deck stands still with its look-ahead full, so play is heard at once. Returns how many of
 * the frames may run before the transport has to be looked at again. */
static int steer_transport(hpss_stream *s, int d, int frames) {
    hpss_feed *feed = &s->shared->feeds[d];
    uint64_t now = s->shared->frames, primed = hpss_load(&feed->primed);
    int playing = hpss_load(&feed->playing) != 0;
    uint64_t starts = hpss_load(&feed->starts), unprimed = primed > feed->read ? primed - feed->read : 0;
    if (starts > now) {
        playing = 0, unprimed = 0;
        if (starts - now < (uint64_t)frames) frames = (int)(starts - now);
    }
    hpss_store(&feed->lag, now - feed->read);
    int audible = playing && !unprimed;
    if (!audible && s->slots[HPSS_AUDIBLE + d] != 0)
        s->fading[d] = ramp_length(engine_layout(hpss_mixer_deck(s->mixer, d))->sample_rate) / 2;
    move(s, HPSS_AUDIBLE + d, (float)audible);
    move(s, HPSS_FED + d, (float)(playing || unprimed || s->fading[d]));
    if (unprimed && unprimed < (uint64_t)frames) frames = (int)unprimed;
    return s->fading[d] && s->fading[d] < frames ? s->fading[d] : frames;
}

/* Sounds a click that is due. Returns how many of the frames come before the next one. */
static int take_tick(hpss_stream *s, int d, int frames) {
    const hpss_feed *feed = &s->shared->feeds[d];
    if (s->slots[HPSS_AUDIBLE + d] == 0 || feed->read >= hpss_load(&feed->written)) return frames;
    if (feed->ticks[feed->read % HPSS_TICK_FRAMES]) move(s, HPSS_TICK + d, 1 - s->slots[HPSS_TICK + d]);
    for (int i = 1; i < frames; i++)
        if (feed->ticks[(feed->read + (uint64_t)i) % HPSS_TICK_FRAMES]) return i;
    return frames;
}

/* Returns 0 if the decoder has fallen behind. */
static int read_feed(hpss_stream *s, int d, float (*to)[2], hpss_stored *stored, int frames) {
    hpss_feed *feed = &s->shared->feeds[d];
    int fed = s->slots[HPSS_FED + d] != 0, count = 0;
    for (uint64_t written = hpss_load(&feed->written); fed && count < frames; count++) {
        if (feed->read + (uint64_t)count >= written) break;
        uint64_t at = (feed->read + (uint64_t)count) % HPSS_FEED_FRAMES;
        copy(to[count], feed->samples[at], 2);
        stored[count] = feed->stored[at];
    }
    memset(stored + count, 0, (size_t)(frames - count) * sizeof *stored);
    memset(to + count, 0, (size_t)(frames - count) * sizeof *to);
    add(&feed->read, (uint64_t)count);
    s->fading[d] = s->fading[d] > frames ? s->fading[d] - frames : 0;
    return !fed || count == frames;
}

static hpss_stored *room_for_stored(hpss_stream *s, int d) {
    if ((uint64_t)d >= s->shared->stored_tap_count) return s->untapped[d];
    return s->shared->stored_taps + d * HPSS_STORED_TAP_FRAMES + s->shared->frames % HPSS_STORED_TAP_FRAMES;
}

static void write_outputs(const hpss_stream *s, int at, float *output, int frames) {
    int channels = s->wiring.output_channels, phones = s->wiring.headphones;
    spread_stereo(s->shared->taps[0] + at, output, channels, frames);
    for (int i = 0; phones >= 0 && i < frames; i++)
        copy(output + i * channels + phones, s->shared->taps[HPSS_CUE_TAP][at + i], 2);
}

/* The mixer reads and writes the taps in place. Returns the frames done, and counts up `starved`. */
static int run_some(hpss_stream *s, const float *input, float *output, int frames, int *starved) {
    hpss_shared *shared = s->shared;
    int at = (int)(shared->frames % HPSS_TAP_FRAMES);
    int room = HPSS_PEAK_FRAMES - at % HPSS_PEAK_FRAMES; /* so a run never passes the end of a tap, either */
    if (frames > room) frames = room;
    for (int d = 0; d < HPSS_MAX_DECKS; d++)
        if (plays_file(s, d)) frames = take_tick(s, d, steer_transport(s, d, frames));

    hpss_buffers io = {.master = shared->taps[0][at], .headphones = shared->taps[HPSS_CUE_TAP][at]};
    for (int d = 0; d < HPSS_MAX_DECKS && hpss_mixer_deck(s->mixer, d); d++) {
        float(*heard)[2] = shared->taps[1 + 3 * d] + at;
        hpss_stored *stored = plays_file(s, d) ? room_for_stored(s, d) : NULL;
        if (stored) *starved += !read_feed(s, d, heard, stored, frames);
        else
            for (int i = 0; i < frames; i++)
                for (int c = 0; c < 2; c++)
                    heard[i][c] = input ? input[i * s->wiring.input_channels + s->wiring.inputs[d][c]] : 0;
        io.input[d] = heard[0];
        io.stored[d] = stored;
        io.harmonic[d] = shared->taps[2 + 3 * d][at];
        io.percussive[d] = shared->taps[3 + 3 * d][at];
    }
    io.peaks = shared->peaks[at / HPSS_PEAK_FRAMES];
    if (at % HPSS_PEAK_FRAMES == 0) clear(io.peaks, HPSS_MAX_DECKS);
    hpss_mixer_process(s->mixer, &io, (size_t)frames);
    write_outputs(s, at, output, frames);
    add(&shared->frames, (uint64_t)frames);
    return frames;
}

/* On Linux this is a read of shared memory, not a system call. */
static int64_t nanoseconds(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

HPSS_EXPORT int hpss_stream_callback(const void *input, void *output, unsigned long frames, const void *times,
                                     unsigned long flags, void *stream) {
    (void)times;
    hpss_stream *s = stream;
    int64_t began = nanoseconds();
    int starved = 0;
    take_controls(s);
    for (size_t done = 0; done < frames;) {
        const float *in = input ? (const float *)input + done * (size_t)s->wiring.input_channels : NULL;
        float *out = (float *)output + done * (size_t)s->wiring.output_channels;
        int count = frames - done < HPSS_MAX_FRAMES ? (int)(frames - done) : HPSS_MAX_FRAMES;
        done += (size_t)run_some(s, in, out, count, &starved);
    }
    int64_t spent = nanoseconds() - began;
    add(&s->shared->busy_nanoseconds, spent > 0 ? (uint64_t)spent : 0);
    s->shared->block_seconds[s->shared->blocks % HPSS_TIMED_BLOCKS] = 1e-9f * (float)spent;
    add(&s->shared->starved, starved != 0);
    add(&s->shared->dropouts, starved || (flags & XRUN_FLAGS));
    add(&s->shared->blocks, 1);
    return 0;
}
