/* One deck as an effect, whichever plugin format a host speaks. The marks [main] and [audio] are rt_hpss.h's. */
#ifndef HPSS_EFFECT_H
#define HPSS_EFFECT_H
#include <stddef.h>

enum { CONTROL_HARMONIC, CONTROL_PERCUSSIVE, CONTROL_FOCUS, CONTROL_VOCALS, CONTROL_BASS, CONTROLS };
enum { OUTPUT_MIX, OUTPUT_HARMONIC, OUTPUT_PERCUSSIVE, OUTPUT_VOCALS, OUTPUT_BASS, OUTPUTS };

typedef struct settings settings;
typedef struct effect effect;

typedef struct {
    float low, high, first;
} control_range;

/* [main] From a folder's engine.bin, or from the end of any file. NULL if they are missing, damaged or of
 * another version. The caller frees the result. Paths are UTF-8. */
settings *settings_in_folder(const char *folder);
settings *settings_at_end_of(const char *path);

control_range settings_range(const settings *s, int control);

/* The supported sample rate that is nearest. */
double settings_nearest_rate(const settings *s, double sample_rate);

/* In samples, at a supported rate. */
int settings_latency(const settings *s, double sample_rate);

/* [main] At a supported rate, with 1 or 2 channels. Unless it `fades_stems`, the faders act only on the mix.
 * NULL, with a line on standard error, on failure. */
effect *effect_create(const settings *s, double sample_rate, int channels, int fades_stems);
void effect_destroy(effect *e);

/* [audio] Forgets the audio and keeps the controls. */
void effect_reset(effect *e);

/* [audio] Takes a control in a straight line to the value, which the last of the next `frames` has. With no more
 * than one it is a step, which a fader takes as a glide once audio flows. Either is heard on the sound that goes in
 * now, and so after the latency. NaN changes nothing. */
void effect_move(effect *e, int control, float value, int frames);

/* [audio] Glides the mix to the input, and the stems' own outputs to silence. It is timed like a move. */
void effect_bypass(effect *e, int on);

/* [audio] Runs the frames from `start` to `end`. `outputs` holds a left and a right for each output, and any may
 * be NULL. With one channel, a right gets what its left does. Buffers may be shared in any way. The vocals and the
 * bass are looked for once one of their controls has moved, or one of their outputs has had a buffer. */
void effect_run(effect *e, const float *const *inputs, float *const *outputs, size_t start, size_t end);

#endif
