/* check ENGINE_LIBRARY PLUGIN_LIBRARY SYMBOL JOB OUTPUT
 * Runs one job, which numeric.py writes, through a plugin. It stands in for Python on another system. */
#include <stdio.h>

#include "dsp.h"
#include "host.h"

#ifdef _WIN32
#include <windows.h>
#define FIND(library, name) ((intptr_t)GetProcAddress(LoadLibraryA(library), name))
#else
#include <dlfcn.h>
#define FIND(library, name) ((intptr_t)dlsym(dlopen(library, RTLD_NOW), name))
#endif
#define CALL(function) ((__typeof__(function) *)FIND(engine_library, #function))

static const char *engine_library;

enum { BLOCK = 100 };

typedef struct {
    hpss_layout layout;
    int32_t is_effect, first_slot, parameter_count, slot_count, data_bytes, frames;
} job;

static void *take(FILE *file, size_t bytes) {
    void *block = malloc(bytes + 1);
    if (!block || fread(block, 1, bytes, file) != bytes) exit(2);
    return block;
}

static int next_block(const job *j, int at) { return j->frames - at < BLOCK ? j->frames - at : BLOCK; }

/* The audio is interleaved. */
static void run_deck(const hpss_separator *separator, const hpss_parts *parts, const job *j, const float *slots,
                     const void *data, float *audio) {
    hpss_splitter *splitter = CALL(hpss_splitter_create)(&j->layout, separator, slots + j->first_slot,
                                                         j->parameter_count, j->first_slot, data, (size_t)j->data_bytes);
    if (parts && !CALL(hpss_splitter_add_parts)(splitter, parts)) exit(3);
    hpss_engine *engine = CALL(hpss_engine_create)(splitter, slots, j->slot_count);
    if (!engine) exit(3);
    CALL(hpss_engine_want_parts)(engine);
    for (int at = 0; at < j->frames; at += BLOCK)
        CALL(hpss_engine_process)(engine, audio + 2 * at, audio + 2 * at, NULL, NULL, (size_t)next_block(j, at));
    CALL(hpss_engine_destroy)(engine);
}

/* The audio is one channel after the other. */
static void run_effect(const hpss_effect *effect, const job *j, const float *parameters, float *audio) {
    void *instance = effect->create(j->layout.sample_rate, 2, parameters, NULL, 0);
    if (!instance) exit(3);
    effect->reset(instance, parameters, 300);
    for (int at = 0; at < j->frames; at += BLOCK)
        effect->process(instance, (float *[]){audio + at, audio + j->frames + at}, next_block(j, at), parameters, 300);
    effect->destroy(instance);
}

int main(int count, char **arguments) {
    if (count != 6) return 1;
    engine_library = arguments[1];
    const void *plugin = (const void *)FIND(arguments[2], arguments[3]);
    FILE *input = fopen(arguments[4], "rb"), *output = fopen(arguments[5], "wb");
    if (!plugin || !input || !output) return 4;
    job *j = take(input, sizeof *j);
    size_t audio_bytes = 2 * (size_t)j->frames * sizeof(float);
    float *slots = take(input, (size_t)j->slot_count * sizeof(float));
    void *data = take(input, (size_t)j->data_bytes);
    float *audio = take(input, audio_bytes);
    const void *parts = strstr(arguments[3], "neural") ? (const void *)FIND(arguments[2], "hpss_parts_neural") : NULL;
    if (j->is_effect) run_effect(plugin, j, slots, audio);
    else run_deck(plugin, parts, j, slots, data, audio);
    return fwrite(audio, audio_bytes, 1, output) != 1 || fclose(output);
}
