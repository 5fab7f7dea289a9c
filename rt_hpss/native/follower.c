/* While the two clocks agree, samples are copied exactly. When they have drifted, it plays a thousandth
 * faster or slower until they meet again, which bends the pitch by under 2 cents and does not click. */
#include "follower.h"

#include "dsp.h"

enum { PARTS = 1024, GUARD = 4 /* frames that interpolation needs */, WATCH = 32768, WIDEST_MARGIN = 4096 };

static const float *frame_at(const hpss_follower *f, int64_t frame) {
    return f->ring + (frame + f->ring_frames) % f->ring_frames * f->channels;
}

static void read_frame(const hpss_follower *f, float *to) {
    int64_t frame = f->place / PARTS;
    float t = (float)(f->place % PARTS) / PARTS;
    const float *a = frame_at(f, frame - 1), *b = frame_at(f, frame), *c = frame_at(f, frame + 1),
          *d = frame_at(f, frame + 2);
    for (int i = 0; i < f->channels; i++) {
        float curve = 2 * a[i] - 5 * b[i] + 4 * c[i] - d[i] + t * (3 * (b[i] - c[i]) + d[i] - a[i]);
        to[i] = t == 0 ? b[i] : b[i] + t / 2 * (c[i] - a[i] + t * curve);
    }
}

static void start_from(hpss_follower *f, int64_t frame) {
    f->place = frame * PARTS;
    f->owed = f->watched = 0;
    f->least = INT64_MAX;
}

/* Blocks come in bursts, so only the least that was to spare over a while tells of drift. */
static void watch_drift(hpss_follower *f, int64_t spare, int frames) {
    f->least = spare < f->least ? spare : f->least;
    if ((f->watched += frames) < WATCH) return;
    int64_t excess = f->least - f->margin * 3 / 4;
    if (excess > WIDEST_MARGIN) start_from(f, f->place / PARTS + excess); /* a stall has left a backlog */
    else if (llabs(excess) > f->margin / 2) f->owed = excess * PARTS - f->place % PARTS;
    f->watched = 0;
    f->least = INT64_MAX;
}

HPSS_EXPORT int hpss_follow(hpss_follower *f, float *output, int frames) {
    int64_t written = (int64_t)hpss_load(f->written);
    if (!f->started) start_from(f, written);
    f->started = 1;
    int64_t spare = written - f->place / PARTS - frames;
    int ran_out = f->running && spare < GUARD + frames / PARTS;
    if (ran_out && f->margin < WIDEST_MARGIN) f->margin += f->margin / 2;
    if (f->running ? spare > f->ring_frames / 2 : spare >= f->margin) {
        start_from(f, written - frames - (spare = f->margin));
        f->running = 1;
    }
    if (ran_out || !f->running) {
        clear(output, frames * f->channels);
        f->running = 0;
        return !ran_out;
    }
    for (int i = 0; i < frames; i++) {
        int slip = (f->owed > 0) - (f->owed < 0);
        read_frame(f, output + i * f->channels);
        f->place += PARTS + slip;
        f->owed -= slip;
    }
    watch_drift(f, spare, frames);
    return 1;
}

HPSS_EXPORT int hpss_cue_callback(const void *input, void *output, unsigned long frames, const void *times,
                                  unsigned long flags, void *cue) {
    (void)input, (void)times, (void)flags;
    hpss_cue *c = cue;
    float stereo[HPSS_MAX_FRAMES][2];
    for (size_t done = 0, count; done < frames; done += count) {
        count = frames - done < HPSS_MAX_FRAMES ? frames - done : HPSS_MAX_FRAMES;
        hpss_follow(&c->follower, stereo[0], (int)count);
        spread_stereo(stereo, (float *)output + done * (size_t)c->output_channels, c->output_channels, (int)count);
    }
    hpss_store(&c->blocks, c->blocks + 1);
    return 0;
}
