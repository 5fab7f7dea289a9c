/* The separator: the network splits each frame, and the memory of the track corrects it. */
#include "neural.h"

enum { MEMORY_SWITCH, LONG_SILENCE = 90 /* frames: half a second */ };

/* `data` is the layers, in the order read here. */
static void *create(const hpss_layout *layout, const float *parameters, const void *data, size_t bytes) {
    (void)parameters;
    neural *n = instance_new(sizeof *n);
    if (!n) return NULL;
    char *weights = pool_bytes(&n->pool, bytes);
    if (weights) memcpy(weights, data, bytes);
    packed p = {weights, 0, weights ? bytes : 0, {fastest_multiplier(WIDE), fastest_multiplier(NARROW)}};
    read_trunk(&n->trunk, &p);
    read_head(&n->causal_head, &p, CAUSAL);
    read_head(&n->lookahead_head, &p, LOOKAHEAD);
    read_memory(&n->memory, &p, layout->lookahead);
    if (p.used != p.bytes || (layout->lookahead && layout->lookahead != LOOKAHEAD.lookahead)) {
        instance_free(n);
        return NULL;
    }
    int size = layout->fft_size, fall = layout->synthesis / 2;
    n->layout = *layout;
    n->turns = size / 8 / layout->hop;
    extractor_init(&n->extractor, &n->pool, size, layout->channels);
    n->analysis = pool_window(&n->pool, &n->extractor.transform, size - fall, fall);
    n->mixture = pool_stereo(&n->pool, whole_lanes(bins_to_hold(size)));
    n->drums = pool_stereo(&n->pool, whole_lanes(bins_to_hold(size)));
    memory_init(&n->memory, &n->pool, layout);
    return instance_or_null(n);
}

static void reset(void *instance) {
    neural *n = instance;
    memset(n->states, 0, sizeof n->states);
    memory_reset(&n->memory);
    n->turn = 0;
}

/* Returns the masks that are due. */
static const frame_masks *run_network(neural *n, network_state *m, const hpss_frame *frame, int is_between) {
    int windows_agree = n->layout.synthesis == n->layout.fft_size / 4;
    extract_features(&n->extractor, &m->feature_state, frame->samples, windows_agree ? &frame->newest : NULL,
                     (float *)n->features);
    run_trunk(&n->trunk, m, n->features);
    run_head(&n->causal_head, m, GROUPS, &n->causal_masks);
    if (!is_between) {
        run_head(&n->lookahead_head, m, n->layout.lookahead ? GROUPS : BASS_GROUPS, &n->delayed_masks);
        memory_write(&n->memory, &n->extractor, &m->feature_state, &n->causal_masks, &n->delayed_masks);
    }
    /* Training holds no long silence, and the LSTMs wander in one. So the next track starts afresh. */
    m->silent_frames = m->feature_state.has_signal ? 0 : m->silent_frames + 1;
    if (m->silent_frames > LONG_SILENCE) {
        memset(m, 0, sizeof *m);
        m->silent_frames = LONG_SILENCE;
    }
    return n->layout.lookahead ? &n->delayed_masks : &n->causal_masks;
}

static float channel_power(const hpss_spectrum *x, int c, int bins) {
    return dot(x->re[c], x->re[c], whole_lanes(bins)) + dot(x->im[c], x->im[c], whole_lanes(bins));
}

HPSS_HOT static void process(void *instance, const hpss_frame *frame, const float *parameters,
                             const hpss_spectrum *out) {
    neural *n = instance;
    int bins = n->layout.bins, channels = n->layout.channels, is_between = n->turn < n->turns - 1;
    const frame_masks *due = run_network(n, &n->states[n->turn], frame, is_between);
    n->turn = (n->turn + 1) % n->turns;

    float room[HPSS_MAX_CHANNELS];
    copy_channels(&n->mixture, &frame->target, channels, bins);
    for (int c = 0; c < channels; c++) room[c] = 2 * channel_power(&n->mixture, c, bins);
    remove_offsets(&n->mixture, &n->analysis, due->offsets);
    apply_masks(due, &n->mixture, &n->drums, bins);
    if (parameters[MEMORY_SWITCH]) memory_correct(&n->memory, &n->layout, is_between, &n->mixture, &n->drums);

    /* Neither the other channel nor the past may put sound where the input has none. */
    for (int c = 0; c < channels; c++) {
        float power = channel_power(&n->drums, c, bins),
              gain = power > room[c] ? sqrtf(room[c] / power) : room[c] > 0;
        for (int k = 0; k < bins; k++) out->re[c][k] = gain * n->drums.re[c][k];
        for (int k = 0; k < bins; k++) out->im[c][k] = gain * n->drums.im[c][k];
    }
}

HPSS_EXPORT const hpss_separator hpss_separator_neural = {HPSS_ABI, create, instance_free, reset, process};
