/* Joins a callback that is written for PortAudio to the streams of libpulse, which PulseAudio and PipeWire
 * both serve. Python loads that library, so nothing is linked to it. cffi reads this file after follower.h. */
#ifndef HPSS_PULSE_H
#define HPSS_PULSE_H
#include "follower.h"

enum { HPSS_PULSE_CHANNELS = 32, HPSS_PULSE_CHUNK = 1024, HPSS_PULSE_RING = 32768 };

/* The caller owns it, starts it zeroed, and sets all down to `input`, which reads `ring`. */
typedef struct {
    int (*write)(void *stream, const void *data, size_t bytes, void (*release)(void *), int64_t offset, int seek);
    int (*peek)(void *stream, const void **data, size_t *bytes);
    int (*drop)(void *stream);
    int (*callback)(const void *input, void *output, unsigned long frames, const void *times, unsigned long flags,
                    void *data);
    void *data;
    int32_t output_channels;
    hpss_follower input; /* no channels for none */

    volatile int32_t ended;
    unsigned long flags;
    uint64_t written;
    float ring[HPSS_PULSE_RING * HPSS_PULSE_CHANNELS];
    float heard[HPSS_PULSE_CHUNK * HPSS_PULSE_CHANNELS], played[HPSS_PULSE_CHUNK * HPSS_PULSE_CHANNELS];
} hpss_pulse;

/* [audio] libpulse's callbacks, all on one thread. Their user data is an hpss_pulse. */
void hpss_pulse_read(void *stream, size_t bytes, void *pulse);
void hpss_pulse_write(void *stream, size_t bytes, void *pulse);
void hpss_pulse_underflow(void *stream, void *pulse);
void hpss_pulse_end(void *stream, void *pulse);

#endif
