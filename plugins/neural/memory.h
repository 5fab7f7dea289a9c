/* The memory of the track. It keeps a tape, searches it for moments whose drums match the present, aligns
 * and averages them, and lets the combiner correct the network's drums under about 1.3 kHz. */
#ifndef NEURAL_MEMORY_H
#define NEURAL_MEMORY_H
#include "combiner.h"
#include "network.h"

enum { REACH = 4096 /* hops, each way: 24 s */, TAPE_GROUPS = 6 /* of bands, which cover the tape's bins */ };

typedef struct {
    alignment alignment;
    record record;
    float level; /* the recent power */
} running_state;

typedef struct {
    _Alignas(64) evidence evidence;
    _Alignas(64) combiner combiner;
    _Alignas(64) average averages[AVERAGES];
    bin_row present[2][4], correction[4];
    _Alignas(64) running_state so_far;
    _Alignas(64) aligner aligner;
    tape tape;
    search search;
    hpss_spectrum mixture, drums, corrected; /* at the tape's rate */
    float gain;                              /* that the evidence has had */
} memory;

/* The tape's drums are split `lookahead` hops late. A layout with more than that looks both ways. */
static inline void memory_init(memory *m, pool *p, const hpss_layout *layout, int lookahead) {
    int ahead = layout->lookahead > PATIENT.lookahead ? layout->lookahead - PATIENT.lookahead : 0;
    int hops = ahead ? 2 * REACH : REACH;
    tape_init(&m->tape, p, hops);
    search_init(&m->search, p, hops, ahead, lookahead - PATIENT.lookahead);
    aligner_init(&m->aligner, p, &m->tape, TAPE_FRAME * layout->synthesis / layout->fft_size / 2);
    m->mixture = pool_stereo(p, TAPE_BINS);
    m->drums = pool_stereo(p, TAPE_BINS);
    m->corrected = pool_stereo(p, TAPE_BINS);
}

static inline void forget(memory *m) {
    tape_erase(&m->tape);
    search_reset(&m->search);
    memset(&m->so_far, 0, sizeof m->so_far);
}

/* Takes in the newest frame. The key must be prompt, but the tape can wait for a better split. */
HPSS_HOT static inline void memorise(memory *m, const listener *ears, const recollection *heard,
                                     const decision *prompt,
                            const decision *patient, int lookahead) {
    float drums[BANDS];
    for (int b = 0; b < BANDS; b++)
        drums[b] = power_of(prompt->mid_re[b], prompt->mid_im[b]) * heard->last_power[b] * ears->widths[b];
    add_key(&m->search, drums);
    tape_advance(&m->tape);
    fade_top(&m->tape, 1, &ears->spectrum, &m->mixture);
    tape_write(&m->tape, MIXTURE, 0, &m->mixture, &m->tape.quick);
    tape_read(&m->tape, MIXTURE, lookahead, &m->mixture);
    apply_masks(patient, &m->mixture, &m->drums, TAPE_BINS);
    tape_write(&m->tape, DRUMS, lookahead, &m->drums, &m->tape.even);
}

/* Brings the present to a power of about one, so that nothing after depends on the input's level. */
static inline void take_present(memory *m, const hpss_spectrum *mixture, const hpss_spectrum *drums) {
    bin_row powers;
    for (int k = 0; k < TAPE_BINS; k++) powers[k] = pair_power(pair_at(mixture, k));
    float power = sum_of(powers, TAPE_BINS), *level = &m->so_far.level;
    /* In a pause the level holds. Or the past would seem ever louder, and spoil the records of how it fits. */
    if (power > 0) *level = greater(*level + 0.01f * (power - *level), power / 12);
    m->gain = 1 / sqrtf(*level + 1e-16f);
    hpss_spectrum x = spectrum_in(m->present[MIXTURE]), d = spectrum_in(m->present[DRUMS]);
    fade_top(&m->tape, m->gain, mixture, &x);
    fade_top(&m->tape, m->gain, drums, &d);
}

/* Falls from one to nothing where the present lies 30 dB or so under what is recalled, or under the recent level.
 * Training seldom goes there, and the least error in a weight would drown the present. */
static inline float trust(const evidence *e) {
    enum { FLOATS = 4 * TAPE_BINS };
    const float *own = (const float *)e->candidates, *others = own + 2 * FLOATS;
    float present = dot(own, own, 2 * FLOATS), past = dot(others, others, (CANDIDATES - 2) * FLOATS);
    return present / (present + 1e-3f * (past + 1));
}

/* Corrects `drums`. `is_between` marks a frame half a hop after the last that was memorised. */
HPSS_HOT static inline void recall(memory *m, const hpss_layout *layout, int is_between, const hpss_spectrum *mixture,
                          const hpss_spectrum *drums) {
    take_present(m, mixture, drums);
    if (!is_between) find_matches(&m->search);
    hpss_spectrum own = spectrum_in(m->present[DRUMS]), correction = spectrum_in(m->correction);
    int age = layout->lookahead * TAPE_HOP - is_between * TAPE_HOP / 2;
    align(&m->aligner, &m->so_far.alignment, &m->tape, &m->search, age, &own, m->gain);
    average_matches(m->averages, &m->so_far.alignment, &m->search, m->present);
    describe_present(&m->evidence, &m->so_far.record, m->present, &m->search, layout);
    for (int i = 0; i < AVERAGES; i++)
        describe_average(&m->evidence, &m->so_far.record, m->present, &m->averages[i], i);
    combine(&m->combiner, &m->evidence, m->correction);
    float size = trust(&m->evidence) / m->gain;
    HPSS_INDEPENDENT
    for (int k = 0; k < TAPE_BINS; k++) {
        put_pair(&m->corrected, k, scaled(size / 2, pair_at(&correction, k)));
        put_pair(drums, k, plus(pair_at(drums, k), 2, pair_at(&m->corrected, k)));
    }
    /* With look-ahead this is a better split than the tape has, so each repeat builds on the last.
     * Only half goes back, or a wrong correction would feed on itself. */
    if (layout->lookahead) tape_write(&m->tape, DRUMS, layout->lookahead, &m->corrected, &m->tape.even);
}

#endif
