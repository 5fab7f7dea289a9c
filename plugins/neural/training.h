/* Lets training hear audio through the very code that runs live. cffi reads this file. */
#include <stddef.h>
#include <stdint.h>

/* Keeps what it has heard from one call to the next. */
typedef struct neural_extractor neural_extractor;

neural_extractor *neural_extractor_create(int fft_size, int channels);
void neural_extractor_destroy(neural_extractor *extractor);

/* Frame i starts at sample i * fft_size / 8. Writes features[frames][FEATURES][BANDS], and for every frame
 * from `lookahead` on what its masks would act on: parts[mid and, in stereo, side][frame][channel][bin],
 * as complex numbers. That is the frame `lookahead` before it, in a window that falls over `fall` samples. */
void neural_extractor_run(neural_extractor *extractor, const float *left, const float *right, int frames, int fall,
                        int lookahead, float *features, float *parts);

/* The separator `hpss_separator_observed` is the plugin's own, and also notes what a combiner is shown on
 * every `stride`th hop. Its data is the address of one of these. */
typedef struct {
    const void *weights;
    size_t bytes;
    int32_t stride, room; /* room is in notes */
    int32_t hops, count;  /* so far; no hop is noted until `hops` has reached zero */
    int32_t of_treble;    /* or else of the bass */
    int8_t *features;     /* [note][column][feature] */
    float *candidates;    /* [note][candidate][4][bin], at the input's level */
} neural_notes;
