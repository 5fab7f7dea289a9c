/* LV2's worker extension: a plugin's slow work is done away from its `run`, and answered before a later one. */
#include "dsp.h"
#include "lv2_effect.h"
#include "stream.h"

enum { SUCCESS, NO_SPACE = 2 };

static int post(hpss_lv2_queue *q, uint32_t bytes, const void *data) {
    if (bytes > sizeof q->letters[0].data || q->written - hpss_load(&q->read) == HPSS_LV2_LETTERS) return NO_SPACE;
    hpss_lv2_letter *letter = &q->letters[q->written % HPSS_LV2_LETTERS];
    letter->bytes = bytes;
    if (bytes) memcpy(letter->data, data, bytes);
    hpss_store(&q->written, q->written + 1);
    return SUCCESS;
}

static const hpss_lv2_letter *next_letter(hpss_lv2_queue *q) {
    return q->read < hpss_load(&q->written) ? &q->letters[q->read % HPSS_LV2_LETTERS] : NULL;
}

HPSS_EXPORT int hpss_lv2_schedule(void *worker, uint32_t bytes, const void *data) {
    return post(&((hpss_lv2_worker *)worker)->requests, bytes, data);
}

static int respond(void *worker, uint32_t bytes, const void *data) {
    return post(&((hpss_lv2_worker *)worker)->responses, bytes, data);
}

HPSS_EXPORT void hpss_lv2_work(hpss_lv2 *p) {
    for (int h = 0; h < HPSS_MAX_CHANNELS && p->handles[h] && p->work; h++) {
        hpss_lv2_queue *q = &p->workers[h].requests;
        for (const hpss_lv2_letter *letter; (letter = next_letter(q)); hpss_store(&q->read, q->read + 1))
            p->work->work(p->handles[h], respond, &p->workers[h], letter->bytes, letter->data);
    }
}

void lv2_finish_run(hpss_lv2 *p) {
    if (!p->has_thread) hpss_lv2_work(p);
    for (int h = 0; h < HPSS_MAX_CHANNELS && p->handles[h]; h++) {
        hpss_lv2_queue *q = &p->workers[h].responses;
        for (const hpss_lv2_letter *letter; (letter = next_letter(q)); hpss_store(&q->read, q->read + 1))
            if (p->work->work_response) p->work->work_response(p->handles[h], letter->bytes, letter->data);
        if (p->work->end_run) p->work->end_run(p->handles[h]);
    }
}
