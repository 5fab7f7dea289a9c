/* The memory of the track. It keeps a history, searches it for moments whose drums match the present, aligns
 * and averages them, and lets the combiner correct the network's drums under about 1.3 kHz. The same matches
 * serve the treble, which treble.h corrects. */
#ifndef NEURAL_MEMORY_H
#define NEURAL_MEMORY_H
#include "clean_loop.h"
#include "track_change.h"
#include "treble.h"

enum { BASS_GROUPS = 6 /* of bands, which cover the history's bins */ };

typedef struct {
    alignment alignment;
    running_powers powers;
    clean_loop loop;
    track_change change;
    float level; /* the recent power */
} running_state;

typedef struct {
    _Alignas(64) combiner_input input;
    _Alignas(64) combiner combiner;
    _Alignas(64) average averages[AVERAGES];
    bin_row present[2][4], correction[4];
    _Alignas(64) running_state so_far;
    _Alignas(64) aligner aligner;
    _Alignas(64) treble_memory treble;
    history history;
    search search;
    hpss_spectrum mixture, drums, corrected; /* at the history's rate */
    float gain;                              /* that the combiner's input has had */
    int hears_treble;
} memory;

/* A combiner is narrow without look-ahead, where speed matters most. A plugin that an earlier release exported
 * has none for the treble. */
static inline void read_memory(memory *m, packed *p, int looks_ahead) {
    read_combiner(&m->combiner, p, BIN_FEATURES, looks_ahead ? FIRST : 48, looks_ahead ? SECOND : 32, CANDIDATES);
    m->hears_treble = p->used < p->bytes;
    if (m->hears_treble) read_treble(&m->treble, p, looks_ahead);
}

static inline void memory_init(memory *m, pool *p, const hpss_layout *layout) {
    history_init(&m->history, p, BASS_FRAME, 0);
    treble_init(&m->treble, p, layout);
    search_init(&m->search, p, HISTORY_HOPS);
    aligner_init(&m->aligner, p, &m->history, BASS_FRAME * layout->synthesis / layout->fft_size / 2);
    m->mixture = pool_stereo(p, BASS_BINS);
    m->drums = pool_stereo(p, BASS_BINS);
    m->corrected = pool_stereo(p, BASS_BINS);
}

static inline void memory_reset(memory *m) {
    history_reset(&m->history);
    treble_reset(&m->treble);
    search_reset(&m->search);
    memset(&m->so_far, 0, sizeof m->so_far);
}

/* Takes in the newest frame. The key must be causal, but the history can wait for a better split. */
HPSS_HOT static inline void memory_write(memory *m, const feature_extractor *extractor, const feature_state *state,
                                         const frame_masks *causal, const frame_masks *delayed) {
    float drums[BANDS];
    for (int b = 0; b < BANDS; b++)
        drums[b] = power_of(causal->mid_re[b], causal->mid_im[b]) * state->last_power[b] * extractor->widths[b];
    turn_loop(&m->so_far.loop, &m->history, &m->treble.history, &m->search);
    add_key(&m->search, drums);
    history_advance(&m->history);
    band_of(&m->history, 1, &extractor->spectrum, &m->mixture);
    history_write(&m->history, MIXTURE, 0, &m->mixture, &m->history.quick);
    history_read(&m->history, MIXTURE, LOOKAHEAD.lookahead, &m->mixture);
    apply_masks(delayed, &m->mixture, &m->drums, BASS_BINS);
    history_write(&m->history, DRUMS, LOOKAHEAD.lookahead, &m->drums, &m->history.even);
    treble_write(&m->treble, &extractor->spectrum, causal);
}

/* Brings the present to a power of about one, so that nothing after depends on the input's level. */
static inline void take_present(memory *m, const hpss_spectrum *mixture, const hpss_spectrum *drums) {
    bin_row powers;
    for (int k = 0; k < BASS_BINS; k++) powers[k] = pair_power(pair_at(mixture, k));
    m->gain = 1 / sqrtf(follow_level(&m->so_far.level, sum_of(powers, BASS_BINS)));
    hpss_spectrum x = spectrum_in(m->present[MIXTURE]), d = spectrum_in(m->present[DRUMS]);
    band_of(&m->history, m->gain, mixture, &x);
    band_of(&m->history, m->gain, drums, &d);
}

/* Falls from one to nothing where the present lies 30 dB or so under the matches, or under the recent level.
 * Training seldom goes there, and the least error in a weight would drown the present. */
static inline float trust(const combiner_input *e) {
    enum { FLOATS = 4 * BASS_BINS };
    const float *own = (const float *)e->candidates, *others = own + 2 * FLOATS;
    float present = dot(own, own, 2 * FLOATS), past = dot(others, others, (CANDIDATES - 2) * FLOATS);
    return present / (present + 1e-3f * (past + 1));
}

/* How far each match is like the present, from 0 to 1. */
static inline void judge_matches(const memory *m, float *fits) {
    const alignment *s = &m->so_far.alignment;
    for (int j = 0; j < MATCHES; j++) {
        const match *found = &m->search.matches[j];
        float fit = found->place ? 0.35f * s->hit_fit[j] + 0.2f * s->bar_fit[j] + 0.45f * found->score : 0;
        fits[j] = fit * (0.6f + 0.4f * credence(&m->so_far.change, m->treble.prediction.matches[j].bar_fit));
    }
}

/* Corrects `drums`. `is_between` marks a frame half a hop after the last that was written. */
HPSS_HOT static inline void memory_correct(memory *m, const hpss_layout *layout, int is_between,
                                           const hpss_spectrum *mixture, const hpss_spectrum *drums) {
    take_present(m, mixture, drums);
    if (!is_between) find_matches(&m->search);
    hpss_spectrum own = spectrum_in(m->present[DRUMS]), correction = spectrum_in(m->correction);
    int age = layout->lookahead * BASS_HOP - is_between * BASS_HOP / 2;
    align(&m->aligner, &m->so_far.alignment, &m->history, &m->search, age, &own, m->gain);
    const float *present = (const float *)m->present[DRUMS];
    float drum_power = dot(present, present, 4 * BASS_BINS);
    if (!is_between) {
        forget_if_stale(&m->so_far.loop, &m->so_far.alignment, &m->search, drum_power);
        treble_recall(&m->treble, &m->search, &m->so_far.alignment);
        watch_for_change(&m->so_far.change, &m->treble.prediction);
    }
    if (m->hears_treble) treble_correct(&m->treble, layout, is_between, mixture, drums);
    lanes fits;
    judge_matches(m, fits);
    average_matches(m->averages, &m->so_far.alignment, fits, m->present);
    describe_present(&m->input, &m->so_far.powers, m->present, &m->search, layout);
    for (int i = 0; i < AVERAGES; i++)
        describe_average(&m->input, &m->so_far.powers, m->present, &m->averages[i], i);
    combine(&m->combiner, &m->input, m->correction);
    float size = trust(&m->input) * credence(&m->so_far.change, m->treble.prediction.bar_fit) / m->gain;
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
        put_pair(&m->corrected, k, scaled(size / 2, pair_at(&correction, k)));
        put_pair(drums, k, plus(pair_at(drums, k), 2, pair_at(&m->corrected, k)));
    }
    /* With look-ahead this is a better split than the history has, so each repeat builds on the last.
     * Only half goes back, or a wrong correction would feed on itself. */
    if (layout->lookahead) history_write(&m->history, DRUMS, layout->lookahead, &m->corrected, &m->history.even);
}

#endif
