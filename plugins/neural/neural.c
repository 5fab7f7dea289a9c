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
    packed p = {weights, 0, weights ? bytes : 0, fastest_multiplier()};
    read_trunk(&n->trunk, &p);
    read_head(&n->prompt, &p, PROMPT);
    read_head(&n->patient, &p, layout->lookahead < UNHURRIED.lookahead ? PATIENT : UNHURRIED);
    read_combiner(&n->memory.combiner, &p, layout->lookahead);
    if (p.used != p.bytes) {
        instance_free(n);
        return NULL;
    }
    int size = layout->fft_size, fall = layout->synthesis / 2, lookahead = n->patient.reach.lookahead;
    n->layout = *layout;
    n->turns = size / 8 / layout->hop;
    n->decision_count = layout->lookahead ? layout->lookahead - lookahead + 1 : 1;
    n->decisions = pool_bytes(&n->pool, (size_t)n->decision_count * sizeof(decision));
    listener_init(&n->ears, &n->pool, size, layout->channels);
    n->analysis = pool_window(&n->pool, &n->ears.transform, size - fall, fall);
    n->mixture = pool_stereo(&n->pool, whole_lanes(layout->bins));
    n->drums = pool_stereo(&n->pool, whole_lanes(layout->bins));
    memory_init(&n->memory, &n->pool, layout, lookahead);
    return instance_or_null(n);
}

static void reset(void *instance) {
    neural *n = instance;
    memset(n->minds, 0, sizeof n->minds);
    memset(n->decisions, 0, (size_t)n->decision_count * sizeof(decision));
    forget(&n->memory);
    n->turn = n->next_decision = 0;
}

/* Returns the decision that is due. */
static const decision *hear(neural *n, mind *m, const hpss_frame *frame, int is_between) {
    int windows_agree = n->layout.synthesis == n->layout.fft_size / 4;
    listen(&n->ears, &m->heard, frame->samples, windows_agree ? &frame->newest : NULL, (float *)n->features);
    think(&n->trunk, m, n->features);
    decide(&n->prompt, m, GROUPS, &n->prompt_decision);
    if (!is_between) {
        decision *patient = &n->decisions[n->next_decision];
        n->next_decision = (n->next_decision + 1) % n->decision_count;
        decide(&n->patient, m, n->layout.lookahead ? GROUPS : TAPE_GROUPS, patient);
        memorise(&n->memory, &n->ears, &m->heard, &n->prompt_decision, patient, n->patient.reach.lookahead);
    }
    /* Training holds no long silence, and the LSTMs wander in one. So the next track starts afresh. */
    m->silent_frames = m->heard.awake ? 0 : m->silent_frames + 1;
    if (m->silent_frames > LONG_SILENCE) {
        memset(m, 0, sizeof *m);
        m->silent_frames = LONG_SILENCE;
    }
    return n->layout.lookahead ? &n->decisions[n->next_decision] : &n->prompt_decision;
}

static float channel_power(const hpss_spectrum *x, int c, int bins) {
    return dot(x->re[c], x->re[c], whole_lanes(bins)) + dot(x->im[c], x->im[c], whole_lanes(bins));
}

HPSS_HOT static void process(void *instance, const hpss_frame *frame, const float *parameters,
                             const hpss_spectrum *out) {
    neural *n = instance;
    int bins = n->layout.bins, channels = n->layout.channels, is_between = n->turn < n->turns - 1;
    const decision *due = hear(n, &n->minds[n->turn], frame, is_between);
    n->turn = (n->turn + 1) % n->turns;

    float room[HPSS_MAX_CHANNELS];
    copy_channels(&n->mixture, &frame->target, channels, bins);
    for (int c = 0; c < channels; c++) room[c] = 2 * channel_power(&n->mixture, c, bins);
    remove_offsets(&n->mixture, &n->analysis, due->offsets);
    apply_masks(due, &n->mixture, &n->drums, bins);
    if (parameters[MEMORY_SWITCH]) recall(&n->memory, &n->layout, is_between, &n->mixture, &n->drums);

    /* Neither the other channel nor the past may put sound where the input has none. */
    for (int c = 0; c < channels; c++) {
        float power = channel_power(&n->drums, c, bins),
              gain = power > room[c] ? sqrtf(room[c] / power) : room[c] > 0;
        for (int k = 0; k < bins; k++) out->re[c][k] = gain * n->drums.re[c][k];
        for (int k = 0; k < bins; k++) out->im[c][k] = gain * n->drums.im[c][k];
    }
}

HPSS_EXPORT const hpss_separator hpss_separator_neural = {HPSS_ABI, create, instance_free, reset, process};
