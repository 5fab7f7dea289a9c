/* Declares what training calls. cffi reads this file. */
#include <stddef.h>
#include <stdint.h>

/* An extractor keeps its state from one call to the next, so a stream can be given to it in pieces. */
typedef struct neural_extractor neural_extractor;

neural_extractor *neural_extractor_create(int fft_size, int channels);
void neural_extractor_destroy(neural_extractor *extractor);

/* Frame i starts at sample i * fft_size / 8. Writes features[frames][FEATURES][BANDS]. For all but the last
 * `lookahead` frames it also writes the complex spectra that masks act on, in a window that falls over `fall`
 * samples: parts[mid and, in stereo, side][frame][channel][bin]. */
void neural_extractor_run(neural_extractor *extractor, const float *left, const float *right, int frames, int fall,
                          int lookahead, float *features, float *parts);

/* `hpss_separator_observed` wraps the plugin's separator, and notes a combiner's input on every `stride`th hop.
 * The data that it is created with is the address of one of these. */
typedef struct {
    const void *weights;
    size_t bytes;
    int32_t stride, capacity; /* The arrays have room for `capacity` notes. */
    int32_t hops, count;      /* These count the hops and the notes. No hop is noted while `hops` is negative. */
    int32_t is_treble;        /* This chooses the treble's combiner instead of the bass's. */
    int8_t *features;         /* It is indexed by [note][column][feature]. */
    float *candidates;        /* It is indexed by [note][candidate][4][bin], and is at the input's level. */
} neural_notes;

/* `hpss_separator_listening` wraps the plugin's separator, and notes what the network for the parts would be shown.
 * A step is four frames. It is created as the other is. */
typedef struct {
    const void *weights;
    size_t bytes;
    int32_t steps, phase; /* The arrays have room for `steps`. `phase` is the frame of each that is to be split. */
    float *trunk, *head;  /* [step][feature][cell], in each zone's own frame and in the one to split */
    float *music, *lean;  /* [step][mid and side][real and imaginary][bin], and [step][cell] */
} music_notes;
