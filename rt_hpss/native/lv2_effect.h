/* A hosted LV2 plugin. cffi reads this file only once one is asked for. */
#ifndef HPSS_LV2_EFFECT_H
#define HPSS_LV2_EFFECT_H
#include "external.h"

enum { HPSS_LV2_BLOCK = 64, HPSS_LV2_EVENT_PORTS = 16, HPSS_LV2_URIS = 1024, HPSS_LV2_URI_BYTES = 65536 };

enum { HPSS_LV2_LETTERS = 32 };

typedef struct {
    uint64_t data[1024];
    uint32_t bytes;
} hpss_lv2_letter;

/* From one thread to one other. */
typedef struct {
    uint64_t written, read;
    hpss_lv2_letter letters[HPSS_LV2_LETTERS];
} hpss_lv2_queue;

typedef struct {
    hpss_lv2_queue requests, responses;
} hpss_lv2_worker;

/* LV2_Worker_Interface */
typedef struct {
    int (*work)(void *handle, int (*respond)(void *, uint32_t, const void *), void *worker, uint32_t bytes,
                const void *data);
    int (*work_response)(void *handle, uint32_t bytes, const void *data);
    int (*end_run)(void *handle);
} hpss_lv2_work_interface;

/* One or two running LV2 instances, with their ports connected to the buffers here. A pointer to this
 * is the `data` of hpss_effect_lv2. */
typedef struct {
    void (*run)(void *handle, uint32_t frames);
    void *handles[HPSS_MAX_CHANNELS];
    int32_t block;   /* frames in each run; the output is late by one less */
    int32_t outputs; /* how many of `output` are written */
    int32_t control_count, event_port_count;
    float controls[HPSS_MOST_CONTROLS], highest[HPSS_MOST_CONTROLS];
    float input[3][HPSS_LV2_BLOCK]; /* left, right, and their mean */
    float output[HPSS_MAX_CHANNELS][HPSS_LV2_BLOCK];
    uint32_t *event_ports[HPSS_LV2_EVENT_PORTS], event_headers[HPSS_LV2_EVENT_PORTS][2];
    const hpss_lv2_work_interface *work; /* NULL for a plugin that has none */
    hpss_lv2_worker *workers;            /* one for each handle */
    int32_t has_thread;                  /* 0 does the work at once, so that a render is repeatable */
    const float *reported;               /* the port that tells its latency, or NULL */
    hpss_lateness *lateness;             /* NULL in a rehearsal */

    uint32_t uri_count, uri_starts[HPSS_LV2_URIS];
    char uris[HPSS_LV2_URI_BYTES];
    int32_t channels, filled;
} hpss_lv2;

const hpss_effect *hpss_effect_lv2(void);

/* In samples, as of its last run. */
int hpss_lv2_latency(const hpss_lv2 *lv2);

/* LV2's urid:map and urid:unmap, on an hpss_lv2. Some plugins call them on the audio thread. */
uint32_t hpss_lv2_map(void *lv2, const char *uri);
const char *hpss_lv2_unmap(void *lv2, uint32_t number);

/* [audio] LV2's worker:schedule, on an hpss_lv2_worker. */
int hpss_lv2_schedule(void *worker, uint32_t bytes, const void *data);

/* [the worker's thread] Does the work that is waiting. */
void hpss_lv2_work(hpss_lv2 *lv2);

/* [audio] After each run of a plugin that has a worker. */
void lv2_finish_run(hpss_lv2 *lv2);

#endif
