/* One or two decks, a crossfader, a headphone cue and a limiter. */
#include "click.h"
#include "delay.h"
#include "denormals.h"
#include "engine.h"
#include "gains.h"
#include "limiter.h"
#include "rack.h"

enum { SAMPLES = HPSS_MAX_CHANNELS * HPSS_MAX_FRAMES };

struct hpss_mixer {
    pool memory;
    hpss_engine *decks[HPSS_MAX_DECKS];
    int deck_count, glide;
    float slots[HPSS_MIXER_SLOTS];
    ramp master_gain, cue_gain, cue_blend, headphones[HPSS_MAX_DECKS];
    click clicks[HPSS_MAX_DECKS];
    limiter master_limiter, cue_limiter;
    rack inserts;
    float *insert_slots; /* as long as the whole table, so that no slot needs another number */
    int slot_count;
    delay late_cue; /* on interleaved samples */
    float planes[HPSS_MAX_CHANNELS][HPSS_MAX_FRAMES];
    float master[SAMPLES], cue[SAMPLES], deck_mix[SAMPLES], deck_cue[SAMPLES], gains[HPSS_MAX_FRAMES];
};

HPSS_EXPORT float hpss_deck_gain(const float *mixer_slots, const float *deck_slots, int deck_count, int deck) {
    float louder = 0;
    for (int s = 0; s < HPSS_STEMS; s++)
        louder = fmaxf(louder, fader_gain(deck_slots, s) * crossfader_gain(mixer_slots, deck_count, deck, s));
    return louder * volume_gain(deck_slots);
}

static void follow_slots(hpss_mixer *m) {
    ramp_follow(&m->master_gain, gain_of(m->slots[HPSS_MASTER_GAIN]), m->glide);
    ramp_follow(&m->cue_gain, gain_of(m->slots[HPSS_CUE_GAIN]), m->glide);
    ramp_follow(&m->cue_blend, m->slots[HPSS_CUE_BLEND], m->glide);
    for (int d = 0; d < m->deck_count; d++) {
        ramp_follow(&m->headphones[d], m->slots[HPSS_HEADPHONES + d], m->glide);
        hpss_engine_set(m->decks[d], HPSS_TEMPO, m->slots[HPSS_MIXER_TEMPO]);
        engine_gate(m->decks[d], m->slots[HPSS_AUDIBLE + d]);
        for (int s = 0; s < HPSS_STEMS; s++)
            engine_weigh(m->decks[d], s, crossfader_gain(m->slots, m->deck_count, d, s));
    }
}

HPSS_EXPORT hpss_mixer *hpss_mixer_create(hpss_engine *first, hpss_engine *second, const float *slots) {
    hpss_mixer *m = instance_new(sizeof *m);
    if (!m) {
        hpss_engine_destroy(first);
        hpss_engine_destroy(second);
        return NULL;
    }
    m->decks[0] = first;
    m->decks[1] = second;
    m->deck_count = second ? 2 : 1;
    copy(m->slots, slots, HPSS_MIXER_SLOTS);
    follow_slots(m);
    return m;
}

HPSS_EXPORT void hpss_mixer_destroy(hpss_mixer *m) {
    for (int d = 0; m && d < m->deck_count; d++) hpss_engine_destroy(m->decks[d]);
    if (m) rack_destroy(&m->inserts);
    instance_free(m);
}

HPSS_EXPORT hpss_engine *hpss_mixer_deck(hpss_mixer *m, int deck) { return m->decks[deck]; }

HPSS_EXPORT int hpss_mixer_insert(hpss_mixer *m, const hpss_insert *plan, const float *slots, int count) {
    const hpss_layout *layout = engine_layout(m->decks[0]);
    if (!m->insert_slots && !(m->insert_slots = pool_floats(&m->memory, count))) return 0;
    copy(m->insert_slots, slots, m->slot_count = count);
    if (!rack_add(&m->inserts, &m->memory, plan, layout, m->insert_slots)) return 0;
    delay_init(&m->late_cue, &m->memory, 1, m->inserts.latency * layout->channels);
    return !m->memory.failed;
}

static void start_click(hpss_mixer *m, int d) {
    float gain = gain_of(m->slots[HPSS_CLICK_GAIN + d]);
    int length = click_length((float)engine_layout(m->decks[d])->sample_rate);
    m->clicks[d] = (click){length, gain * engine_weight(m->decks[d]), gain * m->slots[HPSS_HEADPHONES + d]};
}

HPSS_EXPORT void hpss_mixer_set(hpss_mixer *m, int slot, float value) {
    if (slot >= HPSS_TICK && slot < HPSS_TICK + m->deck_count && value != m->slots[slot])
        start_click(m, slot - HPSS_TICK);
    if (slot >= 0 && slot < m->slot_count) m->insert_slots[slot] = value;
    int in_first = slot - HPSS_MIXER_SLOTS, in_second = in_first - engine_slot_count(m->decks[0]);
    if (in_second >= 0 && m->decks[1]) hpss_engine_set(m->decks[1], in_second, value);
    else if (in_first >= 0) hpss_engine_set(m->decks[0], in_first, value);
    else if (slot >= 0) m->slots[slot] = value;
    follow_slots(m);
}

/* The headphones wait for the master, so that the two do not flam for the DJ. */
static void run_inserts(hpss_mixer *m, int channels, int frames) {
    for (int i = 0; i < frames * channels; i++) m->planes[i % channels][i / channels] = m->master[i];
    rack_run(&m->inserts, (float *[]){m->planes[0], m->planes[1]}, frames, m->insert_slots,
             m->slots[HPSS_MIXER_TEMPO]);
    for (int i = 0; i < frames * channels; i++) m->master[i] = m->planes[i % channels][i / channels];
    delay_run(&m->late_cue, (float *[]){m->cue, NULL}, frames * channels);
}

static inline float peak_of(const float *samples, int count, float peak) {
    for (int i = 0; i < count; i++) peak = fabsf(samples[i]) > peak ? fabsf(samples[i]) : peak;
    return peak;
}

HPSS_HOT static void mix_some(hpss_mixer *m, const hpss_buffers *io, size_t done, int frames) {
    const hpss_layout *layout = engine_layout(m->decks[0]);
    int channels = layout->channels, samples = frames * channels, per_frame = channels - 1;
    size_t at = done * (size_t)channels;
    clear(m->master, samples);
    clear(m->cue, samples);
    for (int d = 0; d < m->deck_count; d++) {
        deck_outputs out = {m->deck_mix, m->deck_cue, skip(io->harmonic[d], at), skip(io->percussive[d], at), {0}};
        deck_inputs in = {m->slots[HPSS_FED + d] != 0 ? io->input[d] : NULL, io->drums[d], io->stored[d]};
        engine_run(m->decks[d], inputs_from(in, done, channels), out, (size_t)frames);
        if (io->peaks) io->peaks[d] = peak_of(m->deck_cue, samples, io->peaks[d]);
        ramp_fill(&m->headphones[d], m->gains, frames);
        add_scaled(m->master, m->deck_mix, 1, samples);
        for (int i = 0; io->headphones && i < samples; i++) m->cue[i] += m->gains[i >> per_frame] * m->deck_cue[i];
        click_add(&m->clicks[d], m->master, m->cue, channels, frames, (float)layout->sample_rate);
    }
    if (m->inserts.count) run_inserts(m, channels, frames);
    ramp_fill(&m->master_gain, m->gains, frames);
    for (int i = 0; i < samples; i++) m->master[i] *= m->gains[i >> per_frame];
    if (m->slots[HPSS_LIMITER] != 0) limit(&m->master_limiter, m->master, channels, frames, layout->sample_rate);
    if (io->master) copy(io->master + at, m->master, samples);
    if (!io->headphones) return;
    ramp_fill(&m->cue_blend, m->gains, frames);
    for (int i = 0; i < samples; i++) m->cue[i] += m->gains[i >> per_frame] * (m->master[i] - m->cue[i]);
    ramp_fill(&m->cue_gain, m->gains, frames);
    for (int i = 0; i < samples; i++) m->cue[i] *= m->gains[i >> per_frame];
    limit(&m->cue_limiter, m->cue, channels, frames, layout->sample_rate);
    copy(io->headphones + at, m->cue, samples);
}

HPSS_EXPORT void hpss_mixer_process(hpss_mixer *m, const hpss_buffers *io, size_t frames) {
    const hpss_layout *layout = engine_layout(m->decks[0]);
    uint64_t mode = flush_denormals();
    if (frames && !m->glide) rack_reset(&m->inserts, m->insert_slots, m->slots[HPSS_MIXER_TEMPO]);
    if (frames) m->glide = ramp_length(layout->sample_rate);
    for (size_t done = 0; done < frames; done += HPSS_MAX_FRAMES)
        mix_some(m, io, done, frames - done < HPSS_MAX_FRAMES ? (int)(frames - done) : HPSS_MAX_FRAMES);
    set_float_mode(mode);
}
