/* The contract between the host and a plugin. C compilers and cffi both read this file, so it holds
 * declarations only.
 *
 * [main]  is called away from the audio thread, and may allocate.
 * [audio] may be called on the audio thread: no allocation, lock or I/O, and bounded time.
 * The host never runs two calls on one instance at once. */
#ifndef RT_HPSS_H
#define RT_HPSS_H
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define HPSS_EXPORT __declspec(dllexport)
#else
#define HPSS_EXPORT
#endif

enum { HPSS_ABI = 1, HPSS_MAX_CHANNELS = 2, HPSS_MAX_FRAMES = 256 /* in one call to an effect */ };

/* How the host cuts audio into frames. Fixed for the life of an instance. */
typedef struct {
    double sample_rate;
    int32_t channels;  /* 1 or 2 */
    int32_t fft_size;  /* about 45 ms; a multiple of 32 with no prime factor above 5 */
    int32_t bins;      /* fft_size / 2 + 1 */
    int32_t hop;       /* samples between frames */
    int32_t synthesis; /* how many of a frame's newest samples are heard */
    int32_t lookahead; /* frames seen beyond the one being split */
} hpss_layout;

/* One frame: `bins` values a channel, scaled by 1 / fft_size. */
typedef struct {
    float *re[HPSS_MAX_CHANNELS];
    float *im[HPSS_MAX_CHANNELS];
} hpss_spectrum;

/* What a separator may read on each hop. Every value is finite. */
typedef struct {
    const float *samples[HPSS_MAX_CHANNELS]; /* the newest fft_size samples, with no window */
    hpss_spectrum newest;                    /* their spectrum */
    hpss_spectrum target;                    /* the frame to split: `lookahead` hops older */
} hpss_frame;

/* A separator's library exports one of these as `hpss_separator_<name>`.
 * `parameters` holds the values of the plugin's parameter table, in its order. */
typedef struct {
    uint32_t abi; /* HPSS_ABI */

    /* [main] Returns NULL on failure. `data` is what the plugin's `prepare` returned; copy what you
     * keep. The host calls `reset` before the first `process`. */
    void *(*create)(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes);

    /* [main] */
    void (*destroy)(void *instance);

    /* [audio] Forgets all audio heard so far. */
    void (*reset)(void *instance);

    /* [audio] Writes the percussive part of frame->target. The rest is the harmonic part. */
    void (*process)(void *instance, const hpss_frame *frame, const float *parameters,
                    const hpss_spectrum *percussive);
} hpss_separator;

/* Optional. A separator that declares `has_parts` also exports one of these, as `hpss_parts_<name>`. */
typedef struct {
    uint32_t abi; /* HPSS_ABI */

    /* [audio] Writes the bass and the vocals of frame->target, which lie within its harmonic part. It is
     * called on the separator's instance, straight after `process` has written `percussive`, but only from
     * the hop at which the parts are first wanted. The separator's `reset` is for both. */
    void (*process)(void *instance, const hpss_frame *frame, const hpss_spectrum *percussive,
                    const float *parameters, const hpss_spectrum *bass, const hpss_spectrum *vocals);
} hpss_parts;

/* An effect's library exports one of these as `hpss_effect_<name>`. Its output must not depend on how
 * the audio is cut into blocks, and it smooths its own parameters. */
typedef struct {
    uint32_t abi; /* HPSS_ABI */

    /* [main] As for a separator. */
    void *(*create)(double sample_rate, int channels, const float *parameters, const void *data,
                    size_t bytes);
    void (*destroy)(void *instance);

    /* [audio] Forgets all audio heard so far, and jumps to the parameters. */
    void (*reset)(void *instance, const float *parameters, float tempo);

    /* [audio] Changes one array a channel in place. `tempo` is in beats a minute. */
    void (*process)(void *instance, float *const *audio, int frames, const float *parameters, float tempo);
} hpss_effect;

#endif
