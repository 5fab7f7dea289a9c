/* Lets training run audio through the code that runs live. The exported plugins leave this file out. */
#include "training.h"

#include "memory.h"
#include "music.h"

enum { WINDOWS = 3 }; /* Each latency has a window of its own. */

struct neural_extractor {
    pool pool;
    feature_extractor extractor;
    feature_state state;
    window windows[WINDOWS];
    int falls[WINDOWS];
    hpss_spectrum target;
};

HPSS_EXPORT neural_extractor *neural_extractor_create(int fft_size, int channels) {
    neural_extractor *stream = instance_new(sizeof *stream);
    if (!stream) return NULL;
    extractor_init(&stream->extractor, &stream->pool, fft_size, channels);
    stream->target = pool_stereo(&stream->pool, bins_to_hold(fft_size));
    for (int i = 0; i < WINDOWS; i++) {
        int fall = stream->falls[i] = fft_size / (int[]){16, 8, 2}[i];
        stream->windows[i] = pool_window(&stream->pool, &stream->extractor.transform, fft_size - fall, fall);
    }
    return instance_or_null(stream);
}

HPSS_EXPORT void neural_extractor_destroy(neural_extractor *stream) { instance_free(stream); }

static inline void interleave(const hpss_spectrum *x, int channels, int bins, float *restrict to) {
    for (int c = 0; c < channels; c++, to += 2 * bins)
        for (int k = 0; k < bins; k++) {
            to[2 * k] = x->re[c][k];
            to[2 * k + 1] = x->im[c][k];
        }
}

HPSS_HOT static void write_parts(neural_extractor *stream, const float *const *samples, const window *w, float *mid,
                                 float *side) {
    feature_extractor *e = &stream->extractor;
    const hpss_spectrum *x = &stream->target;
    int bins = e->size / 2 + 1;
    for (int c = 0; c < e->channels; c++) fft_forward(&e->transform, samples[c], w->shape, x->re[c], x->im[c]);
    remove_offsets(x, w, stream->state.offsets);
    interleave(x, e->channels, bins, mid);
    if (e->channels == 1) return;
    HPSS_INDEPENDENT
    for (int k = 0; k < BANDED_BINS; k++) put_pair(x, k, side_of(pair_at(x, k), &stream->state.attacks, k));
    for (int c = 0; c < 2; c++) {
        clear(x->re[c] + BANDED_BINS, bins - BANDED_BINS);
        clear(x->im[c] + BANDED_BINS, bins - BANDED_BINS);
    }
    interleave(x, 2, bins, side);
    add_scaled(mid, side, -1, 4 * bins);
}

HPSS_EXPORT void neural_extractor_run(neural_extractor *stream, const float *left, const float *right, int frames,
                                      int fall, int lookahead, float *features, float *parts) {
    ptrdiff_t hop = stream->extractor.size / 8, floats = stream->extractor.channels * (stream->extractor.size + 2);
    const window *w = stream->windows;
    for (int i = 0; i < WINDOWS; i++) w = stream->falls[i] == fall ? &stream->windows[i] : w;
    for (ptrdiff_t i = 0, at = -lookahead; i < frames; i++, at++) {
        const float *samples[] = {left + i * hop, right + i * hop};
        extract_features(&stream->extractor, &stream->state, samples, NULL, features + i * FEATURES * BANDS);
        if (at < 0) continue;
        float *mid = parts + at * floats;
        float *side = stream->extractor.channels == 2 ? mid + (frames - lookahead) * floats : NULL;
        write_parts(stream, (const float *[]){left + at * hop, right + at * hop}, w, mid, side);
    }
}

typedef struct {
    pool pool;
    void *separator;
    neural_notes *notes;
    music_notes *music_notes;
    music_extractor extractor;
    music_memory memory;
    int hops;
} observed;

static void *wrapping(observed *o, const hpss_layout *layout, const float *parameters, const void *weights,
                      size_t bytes) {
    o->separator = hpss_separator_neural.create(layout, parameters, weights, bytes);
    o->pool.failed |= !o->separator;
    return instance_or_null(o);
}

static void *create(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes) {
    observed *o = bytes == sizeof o->notes ? instance_new(sizeof *o) : NULL;
    if (!o) return NULL;
    memcpy(&o->notes, data, bytes);
    return wrapping(o, layout, parameters, o->notes->weights, o->notes->bytes);
}

static void destroy(void *instance) {
    hpss_separator_neural.destroy(((observed *)instance)->separator);
    instance_free(instance);
}

static void reset(void *instance) { hpss_separator_neural.reset(((observed *)instance)->separator); }

/* Notes the features as the combiner rounded them, but column by column. */
static void note_features(neural_notes *notes, const combiner *c) {
    int words = c->first.inputs / 4;
    int8_t *to = notes->features + (size_t)notes->count * COLUMNS * 4 * (size_t)words;
    for (int k = 0; k < COLUMNS; k++)
        for (int i = 0; i < words; i++, to += 4) memcpy(to, &c->features[(k / TILE * words + i) * TILE + k % TILE], 4);
}

static void note_bass(neural_notes *notes, const bass_memory *m) {
    size_t floats = sizeof m->candidates / sizeof(float);
    float *to = notes->candidates + (size_t)notes->count * floats;
    clear(to, (int)floats);
    add_scaled(to, (const float *)m->candidates, m->gain > 0 ? 1 / m->gain : 0, (int)floats);
    note_features(notes, &m->combiner);
}

HPSS_HOT static void note_treble(neural_notes *notes, const treble_memory *m) {
    enum { FLOATS = 4 * TREBLE_BINS };
    static const int terms[SPECTRA][2] = {{D}, {X, D}, {PAST_D, D}, {PAST_X, PAST_D}};
    float *to = notes->candidates + (size_t)notes->count * SPECTRA * FLOATS;
    for (int i = 0; i < SPECTRA; i++, to += FLOATS) {
        copy(to, (const float *)m->spectra[terms[i][0]].parts, FLOATS);
        if (i) add_scaled(to, (const float *)m->spectra[terms[i][1]].parts, -1, FLOATS);
    }
    note_features(notes, &m->combiner);
}

static void process(void *instance, const hpss_frame *frame, const float *parameters, const hpss_spectrum *out) {
    (void)parameters;
    observed *o = instance;
    neural_notes *notes = o->notes;
    hpss_separator_neural.process(o->separator, frame, (float[]){1}, out);
    int hop = notes->hops++;
    if (hop < 0 || hop % notes->stride || notes->count == notes->capacity) return;
    if (notes->is_treble) note_treble(notes, &memory_of(o->separator)->treble);
    else note_bass(notes, &memory_of(o->separator)->bass);
    notes->count++;
}

HPSS_EXPORT const hpss_separator hpss_separator_observed = {HPSS_ABI, create, destroy, reset, process};

static void *create_listening(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes) {
    observed *o = bytes == sizeof o->music_notes ? instance_new(sizeof *o) : NULL;
    if (!o) return NULL;
    memcpy(&o->music_notes, data, bytes);
    music_extractor_init(&o->extractor, &o->pool, layout);
    return wrapping(o, layout, parameters, o->music_notes->weights, o->music_notes->bytes);
}

static void listen(void *instance, const hpss_frame *frame, const float *parameters, const hpss_spectrum *out) {
    observed *o = instance;
    music_extractor *e = &o->extractor;
    music_notes *notes = o->music_notes;
    hpss_separator_neural.process(o->separator, frame, parameters, out);
    int frames = o->hops / e->turns, step = frames / STEP_FRAMES, phase = frames % STEP_FRAMES;
    if (++o->hops % e->turns || frames < e->layout.lookahead || step >= notes->steps) return;
    describe_music(e, &o->memory, mixture_of(o->separator), out, phase);
    ptrdiff_t at = (ptrdiff_t)step * MUSIC_FEATURES * CELLS;
    for (int f = 0, z = zone_at(phase); z < ZONES && f < MUSIC_FEATURES; f++)
        copy(notes->trunk + at + f * CELLS + ZONE[z].first, e->features[f] + ZONE[z].first, ZONE[z].cells);
    if (phase != notes->phase) return;
    copy(notes->head + at, (float *)e->features, MUSIC_FEATURES * CELLS);
    copy(notes->lean + step * CELLS, e->lean, CELLS);
    for (int i = 0; i < 4; i++)
        copy(notes->music + (4 * step + i) * BANDED_BINS, (i % 2 ? e->music.im : e->music.re)[i / 2], BANDED_BINS);
}

HPSS_EXPORT const hpss_separator hpss_separator_listening = {HPSS_ABI, create_listening, destroy, reset, listen};
