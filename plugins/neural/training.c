#include "training.h"

#include "neural.h"

enum { FALLS = 3 };

struct neural_ears {
    pool memory;
    listener listener;
    recollection heard;
    window windows[FALLS];
    int falls[FALLS];
    hpss_spectrum target;
};

HPSS_EXPORT neural_ears *neural_ears_create(int fft_size, int channels) {
    neural_ears *ears = instance_new(sizeof *ears);
    if (!ears) return NULL;
    listener_init(&ears->listener, &ears->memory, fft_size, channels);
    ears->target = pool_stereo(&ears->memory, bins_to_hold(fft_size));
    for (int i = 0; i < FALLS; i++) {
        int fall = ears->falls[i] = fft_size / (int[]){16, 8, 2}[i];
        ears->windows[i] = pool_window(&ears->memory, &ears->listener.transform, fft_size - fall, fall);
    }
    return instance_or_null(ears);
}

HPSS_EXPORT void neural_ears_destroy(neural_ears *ears) { instance_free(ears); }

static inline void interleave(const hpss_spectrum *x, int channels, int bins, float *restrict to) {
    for (int c = 0; c < channels; c++, to += 2 * bins)
        for (int k = 0; k < bins; k++) {
            to[2 * k] = x->re[c][k];
            to[2 * k + 1] = x->im[c][k];
        }
}

HPSS_HOT static void write_parts(neural_ears *ears, const float *const *samples, const window *w, float *mid,
                                 float *side) {
    listener *l = &ears->listener;
    const hpss_spectrum *x = &ears->target;
    int bins = l->size / 2 + 1;
    for (int c = 0; c < l->channels; c++) fft_forward(&l->transform, samples[c], w->shape, x->re[c], x->im[c]);
    remove_offsets(x, w, ears->heard.offsets);
    interleave(x, l->channels, bins, mid);
    if (l->channels == 1) return;
    HPSS_INDEPENDENT
    for (int k = 0; k < HEARD_BINS; k++) put_pair(x, k, side_of(pair_at(x, k), &ears->heard.attacks, k));
    for (int c = 0; c < 2; c++) {
        clear(x->re[c] + HEARD_BINS, bins - HEARD_BINS);
        clear(x->im[c] + HEARD_BINS, bins - HEARD_BINS);
    }
    interleave(x, 2, bins, side);
    add_scaled(mid, side, -1, 4 * bins);
}

HPSS_HOT static void listen_at(neural_ears *ears, const float *const *samples, float *features) {
    listen(&ears->listener, &ears->heard, samples, NULL, features);
}

HPSS_EXPORT void neural_ears_listen(neural_ears *ears, const float *left, const float *right, int frames, int fall,
                                    int lookahead, float *features, float *parts) {
    ptrdiff_t hop = ears->listener.size / 8, floats = ears->listener.channels * (ears->listener.size + 2);
    const window *w = ears->windows;
    for (int i = 0; i < FALLS; i++) w = ears->falls[i] == fall ? &ears->windows[i] : w;
    for (ptrdiff_t i = 0, at = -lookahead; i < frames; i++, at++) {
        listen_at(ears, (const float *[]){left + i * hop, right + i * hop}, features + i * FEATURES * BANDS);
        if (at < 0) continue;
        float *mid = parts + at * floats, *side = ears->listener.channels == 2 ? mid +
              (frames - lookahead) * floats : NULL;
        write_parts(ears, (const float *[]){left + at * hop, right + at * hop}, w, mid, side);
    }
}

typedef struct {
    pool memory;
    neural *separator;
    neural_notes *notes;
} observed;

static void *create(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes) {
    observed *o = bytes == sizeof o->notes ? instance_new(sizeof *o) : NULL;
    if (!o) return NULL;
    memcpy(&o->notes, data, bytes);
    o->separator = hpss_separator_neural.create(layout, parameters, o->notes->weights, o->notes->bytes);
    o->memory.failed = !o->separator;
    return instance_or_null(o);
}

static void destroy(void *instance) {
    hpss_separator_neural.destroy(((observed *)instance)->separator);
    instance_free(instance);
}

static void reset(void *instance) { hpss_separator_neural.reset(((observed *)instance)->separator); }

HPSS_HOT static void process(void *instance, const hpss_frame *frame, const float *parameters,
                             const hpss_spectrum *out) {
    (void)parameters;
    observed *o = instance;
    neural_notes *notes = o->notes;
    hpss_separator_neural.process(o->separator, frame, (float[]){1}, out);
    int hop = notes->hops++;
    if (hop < 0 || hop % notes->stride || notes->count == notes->room) return;
    const memory *m = &o->separator->memory;
    size_t floats = sizeof m->evidence.candidates / sizeof(float), note = (size_t)notes->count++;
    clear(notes->candidates + note * floats, (int)floats);
    add_scaled(notes->candidates + note * floats, (const float *)m->evidence.candidates, 1 / m->gain, (int)floats);
    for (size_t k = 0; k < TAPE_BINS; k++)
        for (size_t i = 0; i < CLUES / 4; i++)
            memcpy(notes->clues + (note * TAPE_BINS + k) * CLUES + 4 * i, &m->combiner.clues[k / TILE][i][k % TILE],
                   4);
}

HPSS_EXPORT const hpss_separator hpss_separator_observed = {HPSS_ABI, create, destroy, reset, process};
