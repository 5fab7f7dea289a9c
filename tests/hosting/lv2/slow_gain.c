/* A gain that only its worker can change. It turns negative if the work was done on the audio thread. */
#include <lv2/core/lv2.h>
#include <lv2/worker/worker.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    float *ports[3], asked, gain;
    LV2_Worker_Schedule *schedule;
    pthread_t runner;
} plugin;

static LV2_Handle instantiate(const LV2_Descriptor *d, double rate, const char *path, const LV2_Feature *const *f) {
    plugin *p = calloc(1, sizeof *p);
    for (; *f; f++)
        if (!strcmp((*f)->URI, LV2_WORKER__schedule)) p->schedule = (*f)->data;
    return p;
}

static void connect_port(LV2_Handle p, uint32_t port, void *data) { ((plugin *)p)->ports[port] = data; }

static void run(LV2_Handle handle, uint32_t frames) {
    plugin *p = handle;
    p->runner = pthread_self();
    if (*p->ports[2] != p->asked && !p->schedule->schedule_work(p->schedule->handle, sizeof(float), p->ports[2]))
        p->asked = *p->ports[2];
    for (uint32_t i = 0; i < frames; i++) p->ports[1][i] = p->gain * p->ports[0][i];
}

static LV2_Worker_Status work(LV2_Handle p, LV2_Worker_Respond_Function respond, LV2_Worker_Respond_Handle handle,
                              uint32_t size, const void *data) {
    float gain = *(const float *)data * (pthread_equal(((plugin *)p)->runner, pthread_self()) ? -1 : 1);
    return respond(handle, sizeof gain, &gain);
}

static LV2_Worker_Status work_response(LV2_Handle p, uint32_t size, const void *data) {
    ((plugin *)p)->gain = *(const float *)data;
    return LV2_WORKER_SUCCESS;
}

static const void *extension_data(const char *uri) {
    static const LV2_Worker_Interface worker = {work, work_response, NULL};
    return strcmp(uri, LV2_WORKER__interface) ? NULL : &worker;
}

LV2_SYMBOL_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor d = {"urn:test:slow-gain", instantiate, connect_port, NULL, run, NULL, free, extension_data};
    return index ? NULL : &d;
}
