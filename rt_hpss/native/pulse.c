#include "pulse.h"

#include "dsp.h"

enum { INPUT_UNDERFLOW = 1, OUTPUT_UNDERFLOW = 4 }; /* as PortAudio has them */

HPSS_EXPORT void hpss_pulse_read(void *stream, size_t bytes, void *pulse) {
    hpss_pulse *p = pulse;
    size_t channels = (size_t)p->input.channels;
    for (const void *data; !p->peek(stream, &data, &bytes) && bytes; p->drop(stream))
        for (size_t i = 0; i < bytes / sizeof(float) / channels; i++) {
            float *frame = p->ring + p->written++ % HPSS_PULSE_RING * channels;
            if (data) copy(frame, (const float *)data + i * channels, (int)channels);
            else clear(frame, (int)channels); /* a hole */
        }
}

HPSS_EXPORT void hpss_pulse_write(void *stream, size_t bytes, void *pulse) {
    hpss_pulse *p = pulse;
    size_t frame_bytes = (size_t)p->output_channels * sizeof(float);
    for (size_t left = bytes / frame_bytes, frames; left; left -= frames) {
        frames = left < HPSS_PULSE_CHUNK ? left : HPSS_PULSE_CHUNK;
        if (p->input.channels && !hpss_follow(&p->input, p->heard, (int)frames)) p->flags |= INPUT_UNDERFLOW;
        p->callback(p->input.channels ? p->heard : NULL, p->played, (unsigned long)frames, NULL, p->flags, p->data);
        p->flags = 0;
        p->write(stream, p->played, frames * frame_bytes, NULL, 0, 0);
    }
}

HPSS_EXPORT void hpss_pulse_underflow(void *stream, void *pulse) {
    (void)stream;
    ((hpss_pulse *)pulse)->flags |= OUTPUT_UNDERFLOW;
}

HPSS_EXPORT void hpss_pulse_end(void *stream, void *pulse) {
    (void)stream;
    ((hpss_pulse *)pulse)->ended = 1;
}
