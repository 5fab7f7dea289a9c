/* The effect behind LV2's interface. turtle.py describes these plugins and their ports to the host. */
#include <stdio.h>
#include <stdlib.h>

#include "effect.h"
#include "lv2_core.h"
#include "rt_hpss.h"

enum { STEREO, BUSES, MIXXX, VARIANTS };
/* The controls of the vocals and the bass follow a variant's outputs, and are followed by any outputs of theirs. */
enum { LATENCY = CONTROL_VOCALS, INPUT, OUTPUT = INPUT + 2, PART_OUTPUT = OUTPUT + 6, PORTS = PART_OUTPUT + 4 };

static const lv2_entry entries[VARIANTS];

typedef struct {
    effect *effect;
    int splits, latency;
    float *ports[PORTS];
} plugin;

static void *refuse(const char *why) {
    fprintf(stderr, "rt-hpss: %s\n", why);
    return NULL;
}

static void *create(const settings *s, double sample_rate, int splits) {
    if (settings_nearest_rate(s, sample_rate) != sample_rate)
        return refuse("this sample rate is not supported; use 8 to 192 kHz");
    effect *e = effect_create(s, sample_rate, 2, 1);
    plugin *p = e ? malloc(sizeof *p) : NULL;
    if (p) *p = (plugin){.effect = e, .splits = splits, .latency = settings_latency(s, sample_rate)};
    else effect_destroy(e);
    return p;
}

static void *instantiate(const lv2_entry *entry, double sample_rate, const char *folder,
                         const lv2_feature *const *features) {
    (void)features;
    settings *s = settings_in_folder(folder);
    if (!s) return refuse("the bundle's engine.bin does not load; run `rt-hpss export lv2` and restart the host");
    /* Mixxx tells every effect that it runs at 96 kHz, whatever it really runs at. 44.1 and 48 kHz share
     * a layout, so one guess serves both. */
    void *instance = create(s, entry == &entries[MIXXX] ? 48000 : sample_rate, entry == &entries[BUSES]);
    free(s);
    return instance;
}

static void connect_port(void *instance, uint32_t port, void *buffer) {
    if (port < PORTS) ((plugin *)instance)->ports[port] = buffer;
}

/* Mixxx calls this on its audio thread, so it must not allocate. */
static void activate(void *instance) { effect_reset(((plugin *)instance)->effect); }

static void run(void *instance, uint32_t frames) {
    plugin *p = instance;
    if (p->ports[LATENCY]) *p->ports[LATENCY] = (float)p->latency; /* Mixxx leaves it unconnected */
    float *const *out = p->ports + OUTPUT, *const *parts = p->ports + PART_OUTPUT;
    for (int i = 0; i < CONTROLS; i++) {
        const float *value = i < CONTROL_VOCALS ? p->ports[i] : out[(p->splits ? 4 : 2) + i - CONTROL_VOCALS];
        if (value) effect_move(p->effect, i, *value, 0);
    }
    float *mix[2 * OUTPUTS] = {out[0], out[1]};
    float *stems[2 * OUTPUTS] = {NULL, NULL, out[0], out[1], out[2], out[3], parts[0], parts[1], parts[2], parts[3]};
    effect_run(p->effect, (const float *[]){p->ports[INPUT], p->ports[INPUT + 1]}, p->splits ? stems : mix, 0, frames);
}

/* LV2 lets these two be NULL, but not every host checks. */
static void deactivate(void *instance) { (void)instance; }

static const void *extension_data(const char *uri) {
    (void)uri;
    return NULL;
}

static void cleanup(void *instance) {
    effect_destroy(((plugin *)instance)->effect);
    free(instance);
}

#define ENTRY(name) {"urn:rt-hpss:" name, instantiate, connect_port, activate, run, deactivate, cleanup, extension_data}
static const lv2_entry entries[VARIANTS] = {
    [STEREO] = ENTRY("stereo"), [BUSES] = ENTRY("stems"), [MIXXX] = ENTRY("mixxx")};

HPSS_EXPORT const lv2_entry *lv2_descriptor(uint32_t index) { return index < VARIANTS ? &entries[index] : NULL; }
