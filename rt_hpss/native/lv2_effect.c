/* Runs a hosted LV2 plugin as an effect. Python finds it, starts it and connects its ports.
 * Every run has the same length, so the output cannot depend on how the audio is cut. */
#include "lv2_effect.h"

#include "dsp.h"

static void *create(double sample_rate, int channels, const float *parameters, const void *data, size_t bytes) {
    (void)sample_rate, (void)parameters, (void)bytes;
    hpss_lv2 *p = (hpss_lv2 *)data;
    p->channels = channels;
    return p;
}

static void destroy(void *instance) { (void)instance; }

/* LV2 has no reset that is safe on the audio thread. To forget, the host starts the plugin afresh. */
static void reset(void *instance, const float *parameters, float tempo) {
    (void)instance, (void)parameters, (void)tempo;
}

HPSS_EXPORT int hpss_lv2_latency(const hpss_lv2 *p) {
    float told = p->reported && isfinite(*p->reported) ? clamp(*p->reported, 0, 1e9f) : 0;
    return p->block - 1 + (int)lrintf(told);
}

static void run_block(hpss_lv2 *p) {
    for (int e = 0; e < p->event_port_count; e++)
        memcpy(p->event_ports[e], p->event_headers[e], sizeof p->event_headers[e]);
    for (int h = 0; h < HPSS_MAX_CHANNELS && p->handles[h]; h++) p->run(p->handles[h], (uint32_t)p->block);
    if (p->work) lv2_finish_run(p);
    if (p->lateness && p->reported) p->lateness->samples = hpss_lv2_latency(p);
}

static void process(void *instance, float *const *audio, int frames, const float *parameters, float tempo) {
    (void)tempo;
    hpss_lv2 *p = instance;
    for (int k = 0; k < p->control_count; k++) p->controls[k] = lesser(parameters[k], p->highest[k]);
    for (int i = 0; i < frames; i++) {
        float left = audio[0][i], right = audio[p->channels - 1][i];
        p->input[0][p->filled] = left;
        p->input[1][p->filled] = right;
        p->input[2][p->filled] = 0.5f * (left + right);
        if (++p->filled == p->block) {
            run_block(p);
            p->filled = 0;
        }
        left = p->output[0][p->filled], right = p->output[p->outputs - 1][p->filled];
        if (p->channels == 1) audio[0][i] = 0.5f * (left + right);
        else audio[0][i] = left, audio[1][i] = right;
    }
}

HPSS_EXPORT const hpss_effect *hpss_effect_lv2(void) {
    static const hpss_effect effect = {HPSS_ABI, create, destroy, reset, process};
    return &effect;
}

HPSS_EXPORT uint32_t hpss_lv2_map(void *lv2, const char *uri) {
    hpss_lv2 *p = lv2;
    for (uint32_t n = 0; n < p->uri_count; n++)
        if (!strcmp(p->uris + p->uri_starts[n], uri)) return n + 1;
    size_t start = p->uri_starts[p->uri_count], bytes = strlen(uri) + 1;
    if (p->uri_count + 1 == HPSS_LV2_URIS || start + bytes > HPSS_LV2_URI_BYTES) return 0;
    memcpy(p->uris + start, uri, bytes);
    p->uri_starts[++p->uri_count] = (uint32_t)(start + bytes);
    return p->uri_count;
}

HPSS_EXPORT const char *hpss_lv2_unmap(void *lv2, uint32_t number) {
    hpss_lv2 *p = lv2;
    return number && number <= p->uri_count ? p->uris + p->uri_starts[number - 1] : NULL;
}
