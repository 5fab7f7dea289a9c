/* This is the separator. The network splits each frame, and the memory of the track corrects the split. */
#include "memory.h"
#include "music.h"

enum { MEMORY_SWITCH };     /* This is the index of the only parameter. */
enum { BASS_GROUPS = 6 };   /* This many groups of bands cover the bass history. */

typedef struct {
    pool pool;
    _Alignas(64) memory memory;
    _Alignas(64) network_state states[2]; /* At `low` the hop is half the network's, so two states take turns. */
    _Alignas(64) float features[FEATURES][BANDS];
    frame_masks causal_masks, lookahead_masks;
    trunk trunk;
    head causal_head, lookahead_head;
    hpss_layout layout;
    feature_extractor extractor;
    window analysis;
    hpss_spectrum mixture, drums;
    float most_power[HPSS_MAX_CHANNELS];
    int state_count, turn, has_begun;
    music_splitter *music;
} neural;

const memory *memory_of(const void *instance) { return &((const neural *)instance)->memory; }
const hpss_spectrum *mixture_of(const void *instance) { return &((const neural *)instance)->mixture; }

/* `data` holds the layers, in the order in which they are read here. Those for the parts may be left out. */
static void *create(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes) {
    (void)parameters;
    if (layout->lookahead && layout->lookahead != LOOKAHEAD.lookahead) return NULL;
    neural *n = instance_new(sizeof *n);
    if (!n) return NULL;
    char *weights = pool_bytes(&n->pool, bytes);
    if (weights) memcpy(weights, data, bytes);
    weight_reader reader = {weights, 0, weights ? bytes : 0, {fastest_multiplier(WIDE), fastest_multiplier(NARROW)}};
    read_trunk(&n->trunk, &reader);
    read_head(&n->causal_head, &reader, CAUSAL);
    read_head(&n->lookahead_head, &reader, LOOKAHEAD);
    memory_init(&n->memory, &n->pool, &reader, layout);
    if (reader.used < reader.bytes) n->music = pool_music_splitter(&n->pool, &reader, layout);
    n->pool.failed |= reader.used != reader.bytes;
    int size = layout->fft_size, fall = layout->synthesis / 2;
    n->layout = *layout;
    n->state_count = size / 8 / layout->hop;
    extractor_init(&n->extractor, &n->pool, size, layout->channels);
    n->analysis = pool_window(&n->pool, &n->extractor.transform, size - fall, fall);
    n->mixture = pool_stereo(&n->pool, whole_lanes(bins_to_hold(size)));
    n->drums = pool_stereo(&n->pool, whole_lanes(bins_to_hold(size)));
    return instance_or_null(n);
}

static void reset(void *instance) {
    neural *n = instance;
    memset(n->states, 0, sizeof n->states);
    memory_reset(&n->memory);
    if (n->music) music_reset(n->music);
    n->turn = n->has_begun = 0;
}

/* Returns the masks for the frame that is to be split now. */
static const frame_masks *run_network(neural *n, network_state *state, const hpss_frame *frame, int is_half_hop) {
    int windows_agree = n->layout.synthesis == n->layout.fft_size / 4;
    extract_features(&n->extractor, &state->feature_state, frame->samples, windows_agree ? &frame->newest : NULL,
                     (float *)n->features);
    run_trunk(&n->trunk, state, n->features);
    run_head(&n->causal_head, state, GROUPS, &n->causal_masks);
    if (!is_half_hop) {
        run_head(&n->lookahead_head, state, n->layout.lookahead ? GROUPS : BASS_GROUPS, &n->lookahead_masks);
        memory_write(&n->memory, &n->extractor, &state->feature_state, &n->causal_masks, &n->lookahead_masks);
    }
    state->silent_frames = state->feature_state.has_signal ? 0 : state->silent_frames + 1;
    if (state->silent_frames > LONG_SILENCE) {
        memset(state, 0, sizeof *state);
        state->silent_frames = LONG_SILENCE;
    }
    return n->layout.lookahead ? &n->lookahead_masks : &n->causal_masks;
}

static int is_sounding(const hpss_frame *frame, const hpss_layout *layout) {
    int any = 0;
    for (int c = 0; c < layout->channels; c++)
        for (int i = layout->fft_size - layout->hop; i < layout->fft_size; i++) any |= frame->samples[c][i] != 0;
    return any;
}

HPSS_HOT static void process(void *instance, const hpss_frame *frame, const float *parameters,
                             const hpss_spectrum *out) {
    neural *n = instance;
    int bins = n->layout.bins, channels = n->layout.channels, is_half_hop = n->turn < n->state_count - 1;
    /* It waits for the first sound, since the LSTMs would drift in a silent lead-in and then misjudge that sound. */
    if (!n->has_begun && !(n->has_begun = is_sounding(frame, &n->layout))) {
        clear(n->most_power, HPSS_MAX_CHANNELS);
        put_limited(out, &n->drums, n->most_power, &n->layout);
        return;
    }
    const frame_masks *masks = run_network(n, &n->states[n->turn], frame, is_half_hop);
    n->turn = (n->turn + 1) % n->state_count;

    copy_channels(&n->mixture, &frame->target, channels, bins);
    for (int c = 0; c < channels; c++) n->most_power[c] = 2 * channel_power(&n->mixture, c, bins);
    remove_offsets(&n->mixture, &n->analysis, masks->offsets);
    apply_masks(masks, &n->mixture, &n->drums, bins);
    if (parameters[MEMORY_SWITCH]) memory_correct(&n->memory, &n->layout, is_half_hop, &n->mixture, &n->drums);
    put_limited(out, &n->drums, n->most_power, &n->layout);
}

static void process_parts(void *instance, const hpss_frame *frame, const hpss_spectrum *percussive,
                          const float *parameters, const hpss_spectrum *bass, const hpss_spectrum *vocals) {
    (void)frame, (void)parameters;
    neural *n = instance;
    split_music(n->music, &n->mixture, percussive, n->most_power, (const hpss_spectrum[]){*vocals, *bass});
}

HPSS_EXPORT const hpss_separator hpss_separator_neural = {HPSS_ABI, create, instance_free, reset, process};
HPSS_EXPORT const hpss_parts hpss_parts_neural = {HPSS_ABI, process_parts};
