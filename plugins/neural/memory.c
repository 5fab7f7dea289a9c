/* The memory keeps a history of the track, finds and aligns the moments whose drums match the present, and corrects
 * the network's drums from them. The same matches serve the bass and the treble.
 *
 * It keeps the track's cleanest drums, such as an intro's, for as long as the track lasts. To do so, the oldest
 * LOOP_HOPS of the history form a loop: what falls off its end comes back at its start, unless a passage that is as
 * clean is arriving there. The search and the alignment treat the loop like the rest of the history. */
#include "memory.h"

enum { MAX_RESERVED = 5 }; /* Up to this many matches are reserved for the loop. The cleaner it is, the more it gets. */

void memory_init(memory *m, pool *p, weight_reader *reader, const hpss_layout *layout) {
    bass_init(&m->bass, reader, layout);
    history_init(&m->history, p, BASS_FRAME, 0);
    treble_init(&m->treble, p, reader, layout);
    search_init(&m->search, p);
    aligner_init(&m->aligner, p, &m->history, BASS_FRAME * layout->synthesis / layout->fft_size / 2);
    m->mixture = pool_stereo(p, BASS_BINS);
    m->drums = pool_stereo(p, BASS_BINS);
    m->corrected = pool_stereo(p, BASS_BINS);
}

void memory_reset(memory *m) {
    history_reset(&m->history);
    treble_reset(&m->treble);
    search_reset(&m->search);
    memset(&m->alignment, 0, sizeof m->alignment);
    memset(&m->bass.powers, 0, sizeof m->bass.powers);
    m->loop = (clean_loop){0};
    m->change = (track_change){0};
}

static inline float mean_clearness(const clean_loop *l, int first) {
    float sum = 0;
    for (int i = first; i < first + LOOP_PARTS; i++) sum += l->clearness[i];
    return sum / LOOP_PARTS;
}

static inline void end_part(clean_loop *l, search *s) {
    memmove(l->clearness, l->clearness + 1, (PARTS - 1) * sizeof(float));
    l->clearness[PARTS - 1] = quick_log(1 + l->drums / (l->rest + 0.06f * l->drums + HPSS_TINY));
    l->drums = l->rest = 0;
    l->hops = 0;
    float arriving = mean_clearness(l, LOOP_PARTS);
    /* Of two passages that are about as clean, the newer is more likely to be of this track. */
    l->to_admit = arriving >= 0.9f * l->clearest ? LOOP_PARTS : l->to_admit - (l->to_admit > 0);
    l->clearest = greater(l->clearest, arriving);
    /* A bar that repeats exactly, bass and all, would otherwise fill every match with itself. A loop that is being
     * kept gets at least one match, or it would seem to fit nothing and be taken for the last track's. */
    float lead = l->clearest - mean_clearness(l, PARTS - LOOP_PARTS);
    s->reserved = (int)clamp(lead * MAX_RESERVED / 0.7f, !l->to_admit, MAX_RESERVED);
}

/* Call this just before the histories and the search take in a hop. */
static inline void advance_loop(clean_loop *l, history *t, history *treble, search *s) {
    if (!l->to_admit) {
        history_repeat_oldest(t);
        history_repeat_oldest(treble);
        repeat_oldest_key(s);
    }
    int finished = ring_index(t, MIN_AGE * BASS_HOP);
    for (int c = 0; c < 2; c++) {
        const float *mixture = t->streams[MIXTURE][c] + finished, *drums = t->streams[DRUMS][c] + finished;
        for (int i = 0; i < BASS_HOP; i++) {
            l->drums += drums[i] * drums[i];
            l->rest += (mixture[i] - drums[i]) * (mixture[i] - drums[i]);
        }
    }
    if (++l->hops == PART_HOPS) end_part(l, s);
}

/* The loop is stale when, for some seconds, the hits fit recent ones and not the loop's. Then only the last 3 s may
 * compete to replace it. `drums` is their power against the usual level, so that a breakdown counts for nothing. */
static inline void forget_if_stale(clean_loop *l, const alignment *a, const search *s, float drums) {
    if (l->to_admit) return;
    float recent = 0, kept = 0;
    for (int j = 0; j < MATCHES; j++) {
        if (s->matches[j].place >= LOOP_HOPS) recent = greater(recent, a->hit_fit[j]);
        else if (s->matches[j].place) kept = greater(kept, a->hit_fit[j]);
    }
    l->misfit += 0.005f * clamp(drums, 0, 1) * (recent - kept - l->misfit);
    if (l->misfit < 0.3f) return;
    clear(l->clearness, PARTS - LOOP_PARTS / 2);
    l->clearest = l->misfit = 0;
}

/* Notices a change of track, so that the last one's matches can be held back. In the bass a new kick can pass for the
 * old one, but in the treble a drum machine's matches fit to the sample until its hits change. A drummer's fit is
 * always low and wanders, so a fall counts only as a share of a fit that was good. */
static inline void watch_for_change(track_change *c, const prediction *treble) {
    c->usual_fit += 0.002f * (treble->bar_fit - c->usual_fit);
    float fall = (c->usual_fit - treble->bar_fit) / (c->usual_fit + 0.15f);
    c->doubt = clamp(2 * (fall - 0.2f), 0.998f * c->doubt, 1);
}

/* Returns how far to believe a match with this fit in the treble, from 0 to 1. The new track's own lose nothing. */
static inline float confidence(const track_change *c, float treble_fit) {
    return 1 - c->doubt * greater(1 - treble_fit / (c->usual_fit + 0.02f), 0);
}

/* The key needs the newest frame's masks, but the history can wait for the better ones that look ahead. */
HPSS_HOT void memory_write(memory *m, const feature_extractor *extractor, const feature_state *state,
                           const frame_masks *causal, const frame_masks *lookahead) {
    float drums[BANDS];
    for (int b = 0; b < BANDS; b++)
        drums[b] = power_of(causal->mid_re[b], causal->mid_im[b]) * state->last_power[b] * extractor->widths[b];
    advance_loop(&m->loop, &m->history, &m->treble.history, &m->search);
    add_key(&m->search, drums);
    history_advance(&m->history);
    history_filter(&m->history, 1, &extractor->spectrum, &m->mixture);
    history_write(&m->history, MIXTURE, 0, &m->mixture, &m->history.causal);
    history_read(&m->history, MIXTURE, LOOKAHEAD.lookahead, &m->mixture);
    apply_masks(lookahead, &m->mixture, &m->drums, BASS_BINS);
    history_write(&m->history, DRUMS, LOOKAHEAD.lookahead, &m->drums, &m->history.symmetric);
    treble_write(&m->treble, &extractor->spectrum, causal);
}

/* Writes how like the present each match is, from 0 to 1. */
static inline void judge_matches(const memory *m, float *fits) {
    const alignment *s = &m->alignment;
    for (int j = 0; j < MATCHES; j++) {
        const match *found = &m->search.matches[j];
        float fit = found->place ? 0.35f * s->hit_fit[j] + 0.2f * s->bar_fit[j] + 0.45f * found->score : 0;
        fits[j] = fit * (0.6f + 0.4f * confidence(&m->change, m->treble.prediction.matches[j].bar_fit));
    }
}

HPSS_HOT void memory_correct(memory *m, const hpss_layout *layout, int is_half_hop, const hpss_spectrum *mixture,
                             const hpss_spectrum *drums) {
    bass_memory *bass = &m->bass;
    bass_take_present(bass, &m->history, mixture, drums);
    if (!is_half_hop) find_matches(&m->search);
    hpss_spectrum own = spectrum_in(bass->present[DRUMS]), correction = spectrum_in(bass->correction);
    int age = layout->lookahead * BASS_HOP - is_half_hop * BASS_HOP / 2;
    align_matches(&m->aligner, &m->alignment, &m->history, &m->search, age, &own, bass->gain);
    if (!is_half_hop) {
        const float *present = (const float *)bass->present[DRUMS];
        forget_if_stale(&m->loop, &m->alignment, &m->search, dot(present, present, 4 * BASS_BINS));
        treble_recall(&m->treble, &m->search, &m->alignment);
        watch_for_change(&m->change, &m->treble.prediction);
    }
    treble_correct(&m->treble, layout, is_half_hop, mixture, drums);
    lanes fits;
    judge_matches(m, fits);
    float trust = bass_combine(bass, &m->search, &m->alignment, fits, layout);
    float size = trust * confidence(&m->change, m->treble.prediction.bar_fit) / bass->gain;
    HPSS_INDEPENDENT
    for (int k = 0; k < BASS_BINS; k++) {
        put_pair(&m->corrected, k, scaled(size / 2, pair_at(&correction, k)));
        put_pair(drums, k, plus(pair_at(drums, k), 2, pair_at(&m->corrected, k)));
    }
    /* With look-ahead this is a better split than the history has, so each repeat builds on the last.
     * Only half of the correction goes back, or a wrong one would feed on itself. */
    if (layout->lookahead) history_write(&m->history, DRUMS, layout->lookahead, &m->corrected, &m->history.symmetric);
}
