/* A tempo echo with echo-out.
 *
 * Beside the loop of repeats it keeps the stem's recent past, so that echo-out has something to repeat
 * the moment it is pressed, even with the send down. A change of time fades between two taps, since
 * sliding one would bend the pitch whenever a MIDI clock wavers. */
#include "dsp.h"
#include "ramp.h"

enum { SEND, BEATS, FEEDBACK, OUT };

#define LONGEST_SECONDS 3.0 /* two beats at 40 a minute */

typedef struct {
    pool memory;
    double sample_rate;
    int channels, glide, size, at;
    int filled;           /* samples written since the reset, so that a reset need not clear the lines */
    int delay, old_delay; /* samples */
    float darkening;
    ramp send, feedback, out, old_share;
    float *past[HPSS_MAX_CHANNELS], *repeats[HPSS_MAX_CHANNELS], dark[HPSS_MAX_CHANNELS];
    int used; /* since the last reset */
} echo;

static void *create(double sample_rate, int channels, const float *parameters, const void *data, size_t bytes) {
    (void)parameters, (void)data, (void)bytes;
    echo *e = instance_new(sizeof *e);
    if (!e) return NULL;
    e->sample_rate = sample_rate;
    e->channels = channels;
    e->glide = ramp_length(sample_rate);
    e->size = (int)(LONGEST_SECONDS * sample_rate) + 1;
    e->darkening = (float)(1 - exp(-2 * HPSS_PI * 7000 / sample_rate));
    for (int c = 0; c < channels; c++) {
        e->past[c] = pool_floats(&e->memory, e->size);
        e->repeats[c] = pool_floats(&e->memory, e->size);
    }
    return instance_or_null(e);
}

/* Returns the delay that the parameters ask for. */
static int aim(echo *e, const float *parameters, float tempo, int glide) {
    ramp_follow(&e->send, parameters[SEND], glide);
    ramp_follow(&e->feedback, parameters[FEEDBACK], glide);
    ramp_follow(&e->out, parameters[OUT], glide);
    return (int)clamp((float)(parameters[BEATS] * 60 * e->sample_rate / tempo + 0.5), 1, (float)(e->size - 1));
}

static void reset(void *instance, const float *parameters, float tempo) {
    echo *e = instance;
    e->at = e->filled = 0;
    e->used = parameters[SEND] != 0 || parameters[OUT] != 0;
    e->delay = e->old_delay = aim(e, parameters, tempo, 0);
    ramp_to(&e->old_share, 0, 0);
    clear(e->dark, HPSS_MAX_CHANNELS);
}

static inline float tap(const echo *e, const float *line, int delay) {
    return delay > e->filled ? 0 : line[e->at - delay + (e->at < delay ? e->size : 0)];
}

static inline float faded_tap(const echo *e, const float *line, float old_share) {
    float now = tap(e, line, e->delay);
    return old_share > 0 ? now + old_share * (tap(e, line, e->old_delay) - now) : now;
}

/* Until the first send or echo out there is nothing to repeat, and it only has to keep the past. */
static void listen(echo *e, float *const *audio, int frames) {
    for (int done = 0, count; done < frames; done += count) {
        count = frames - done < e->size - e->at ? frames - done : e->size - e->at;
        for (int c = 0; c < e->channels; c++) {
            copy(e->past[c] + e->at, audio[c] + done, count);
            clear(e->repeats[c] + e->at, count);
        }
        e->at = (e->at + count) % e->size;
    }
    e->filled = e->filled + frames < e->size ? e->filled + frames : e->size;
}

static void process(void *instance, float *const *audio, int frames, const float *parameters, float tempo) {
    echo *e = instance;
    int wanted = aim(e, parameters, tempo, e->glide);
    e->used |= parameters[SEND] != 0 || parameters[OUT] != 0;
    if (!e->used && wanted == e->delay && !e->old_share.left && !e->feedback.left) {
        listen(e, audio, frames);
        return;
    }
    for (int i = 0; i < frames; i++) {
        if (wanted != e->delay && !e->old_share.left) {
            e->old_delay = e->delay;
            e->delay = wanted;
            ramp_to(&e->old_share, 1, 0);
            ramp_to(&e->old_share, 0, 3 * e->glide);
        }
        float send = ramp_next(&e->send), feedback = ramp_next(&e->feedback);
        float out = ramp_next(&e->out), old_share = ramp_next(&e->old_share);
        for (int c = 0; c < e->channels; c++) {
            float dry = (1 - out) * audio[c][i], sent = faded_tap(e, e->past[c], old_share);
            float wet = faded_tap(e, e->repeats[c], old_share) + out * sent;
            e->dark[c] += e->darkening * (wet - e->dark[c]);
            e->past[c][e->at] = (1 - send) * dry; /* only what the send does not already repeat */
            e->repeats[c][e->at] = send * dry + feedback * e->dark[c];
            audio[c][i] = dry + wet;
        }
        e->at = e->at + 1 < e->size ? e->at + 1 : 0;
        e->filled += e->filled < e->size;
    }
}

HPSS_EXPORT const hpss_effect hpss_effect_echo = {HPSS_ABI, create, instance_free, reset, process};
