/* The short-time Fourier transform around a separator. */
#include "splitter.h"

#include "bridge.h"
#include "delay.h"
#include "fft.h"

enum { WEIGHTS = HPSS_MAX_CHANNELS }; /* among the stored histories, after the drums' channels */

enum { DRUMS, FIRST_PART, OUTPUTS = FIRST_PART + HPSS_REST };

/* A stem on its way from the separator's spectrum to samples. */
typedef struct {
    hpss_spectrum spectrum;
    float *overlap[HPSS_MAX_CHANNELS]; /* its first hop is finished output */
    delay late;
} output;

struct hpss_splitter {
    pool memory;
    hpss_layout layout;
    const hpss_separator *separator;
    const hpss_parts *parts;
    void *instance;
    float *parameters;
    int parameter_count, first_slot;
    float odds; /* what focus multiplies the odds of "percussive" by */
    hpss_splitter *next_retired;
    hpss_guard *guard, unwatched;
    hpss_bridge *bridge;
    const float *slots;
    delay late_input;

    fft transform;
    float *analysis, *synthesis;
    int kept, filled; /* history holds `kept` old samples, then `filled` of the next hop */
    int slack, slid;  /* it slides along a longer array, so that it is seldom moved */
    float *history[HPSS_MAX_CHANNELS];
    hpss_spectrum newest, target;
    output outputs[OUTPUTS];
    int output_count;

    float *stored[WEIGHTS + 1], *stored_re, *stored_im; /* as `history`, once `slid` is added */
    int heard_stored;                                   /* until then they are silent, and left alone */
};

static hpss_spectrum pool_spectrum(pool *p, const hpss_layout *layout) {
    hpss_spectrum spectrum = {{0}, {0}};
    for (int c = 0; c < layout->channels; c++) {
        spectrum.re[c] = pool_floats(p, layout->bins);
        spectrum.im[c] = pool_floats(p, layout->bins);
    }
    return spectrum;
}

static void add_output(hpss_splitter *s) {
    output *o = &s->outputs[s->output_count++];
    o->spectrum = pool_spectrum(&s->memory, &s->layout);
    for (int c = 0; c < s->layout.channels; c++) o->overlap[c] = pool_floats(&s->memory, s->layout.synthesis);
}

/* The long analysis window sets the resolution. The synthesis window covers only its newest samples
 * and so sets the latency. Their product is a Hann window, which overlaps to one. */
static void shape_windows(hpss_splitter *s) {
    int size = s->layout.fft_size, heard = s->layout.synthesis;
    sine_window(s->analysis, size, size - heard / 2, heard / 2);
    for (int i = 0; i < heard; i++) {
        double hann = pow(sin(HPSS_PI * (i + 0.5) / heard), 2);
        s->synthesis[i] = (float)(hann / s->analysis[size - heard + i] * 2 * s->layout.hop / heard);
    }
}

HPSS_EXPORT hpss_splitter *hpss_splitter_create(const hpss_layout *layout, const hpss_separator *separator,
                                                const float *parameters, int count, int first_slot,
                                                const void *data, size_t bytes) {
    if (separator->abi != HPSS_ABI) return NULL;
    hpss_splitter *s = instance_new(sizeof *s);
    if (!s) return NULL;
    s->layout = *layout;
    s->separator = separator;
    s->odds = 1;
    s->guard = &s->unwatched;
    s->first_slot = first_slot;
    s->parameter_count = count;
    s->parameters = pool_floats(&s->memory, count);
    for (int i = 0; s->parameters && i < count; i++) s->parameters[i] = parameters[i];

    fft_init(&s->transform, &s->memory, layout->fft_size);
    s->analysis = pool_floats(&s->memory, layout->fft_size);
    s->synthesis = pool_floats(&s->memory, layout->synthesis);
    s->kept = layout->fft_size + layout->lookahead * layout->hop;
    s->slack = (8 + layout->lookahead / 8) * layout->hop;
    for (int c = 0; c < layout->channels; c++) s->history[c] = pool_floats(&s->memory, s->kept + s->slack);
    for (int c = 0; c <= WEIGHTS; c++) s->stored[c] = pool_floats(&s->memory, s->kept + s->slack);
    s->stored_re = pool_floats(&s->memory, layout->bins);
    s->stored_im = pool_floats(&s->memory, layout->bins);
    s->newest = pool_spectrum(&s->memory, layout);
    s->target = layout->lookahead ? pool_spectrum(&s->memory, layout) : s->newest;
    add_output(s);

    if (!s->memory.failed) s->instance = separator->create(&s->layout, s->parameters, data, bytes);
    if (!s->instance) {
        instance_free(s);
        return NULL;
    }
    shape_windows(s);
    splitter_reset(s);
    return s;
}

HPSS_EXPORT void hpss_splitter_destroy(hpss_splitter *s) {
    if (s) s->separator->destroy(s->instance);
    if (s && s->bridge) s->bridge->closed = 1;
    instance_free(s);
}

HPSS_EXPORT void hpss_splitter_guard(hpss_splitter *s, hpss_guard *guard) { s->guard = guard; }

HPSS_EXPORT int hpss_splitter_add_parts(hpss_splitter *s, const hpss_parts *parts) {
    s->parts = parts;
    while (s->output_count < OUTPUTS) add_output(s);
    return !s->memory.failed;
}

HPSS_EXPORT int hpss_splitter_delay(hpss_splitter *s, int samples, hpss_bridge *bridge) {
    s->bridge = bridge;
    delay_init(&s->late_input, &s->memory, s->layout.channels, samples);
    for (int n = 0; n < s->output_count; n++) delay_init(&s->outputs[n].late, &s->memory, s->layout.channels, samples);
    return !s->memory.failed;
}

const hpss_layout *splitter_layout(const hpss_splitter *s) { return &s->layout; }

static int own_latency(const hpss_layout *layout) { return layout->synthesis - 1 + layout->lookahead * layout->hop; }
int splitter_latency(const hpss_splitter *s) { return own_latency(&s->layout) + s->late_input.length; }

void splitter_reset(hpss_splitter *s) {
    for (int c = 0; s->heard_stored && c <= WEIGHTS; c++) clear(s->stored[c], s->kept + s->slack);
    for (int c = 0; c < s->layout.channels; c++) clear(s->history[c], s->kept + s->layout.hop);
    for (output *o = s->outputs; o < s->outputs + s->output_count; o++) {
        for (int c = 0; c < s->layout.channels; c++) clear(o->overlap[c], s->layout.synthesis);
        delay_reset(&o->late);
    }
    s->filled = 0;
    delay_reset(&s->late_input);
    s->separator->reset(s->instance);
}

hpss_splitter **splitter_link(hpss_splitter *s) { return &s->next_retired; }

void splitter_follow(hpss_splitter *s, const float *slots) {
    s->slots = slots;
    copy(s->parameters, slots + s->first_slot, s->parameter_count);
    s->odds = powf(10, slots[HPSS_FOCUS]); /* full focus is worth 20 dB; overlapping frames smooth a move */
}

/* Shrinks the disfavoured stem in each bin by as much as the new odds shrink its share. A bin that
 * belongs wholly to either stem stays as it is. */
static void apply_focus(float odds, const float *x_re, const float *x_im, float *re, float *im, int bins) {
    float toward_drums = odds > 1 ? 1 : 0;
    HPSS_INDEPENDENT
    for (int k = 0; k < bins; k++) {
        float drums = sqrtf(power_of(re[k], im[k]));
        float rest = sqrtf(power_of(x_re[k] - re[k], x_im[k] - im[k])) + HPSS_TINY;
        float kept = lesser(odds, 1) * (drums + rest) / (odds * drums + rest);
        re[k] = kept * re[k] + toward_drums * (1 - kept) * x_re[k];
        im[k] = kept * im[k] + toward_drums * (1 - kept) * x_im[k];
    }
}

static int is_sane(const hpss_spectrum *spectrum, const hpss_layout *layout) {
    int wild = 0; /* NaN fails every comparison */
    for (int c = 0; c < layout->channels; c++)
        for (int k = 0; k < layout->bins; k++)
            wild |= !(fabsf(spectrum->re[c][k]) + fabsf(spectrum->im[c][k]) < 16 * LOUDEST);
    return !wild;
}

static void slide_history(hpss_splitter *s) {
    s->slid += s->layout.hop;
    int back = s->slid == s->slack ? s->slack : 0;
    for (int c = 0; c < s->layout.channels; c++) {
        s->history[c] += s->layout.hop - back;
        if (back) memmove(s->history[c], s->history[c] + back, (size_t)s->kept * sizeof(float));
    }
    for (int c = 0; back && s->heard_stored && c <= WEIGHTS; c++)
        memmove(s->stored[c], s->stored[c] + back, (size_t)s->kept * sizeof(float));
    s->slid -= back;
}

/* Of the stored drums, over what is heard of the target. Silence has no say, so a track's ends are exact. */
static float stored_weight(const hpss_splitter *s) {
    const float *left = s->history[0], *right = s->history[s->layout.channels - 1];
    float weighed = 0, power = 0;
    for (int i = s->layout.fft_size - s->layout.synthesis; i < s->layout.fft_size; i++) {
        float own = power_of(left[i], right[i]) + HPSS_TINY;
        weighed += own * s->stored[WEIGHTS][s->slid + i];
        power += own;
    }
    return weighed / power;
}

/* The separator runs on beneath the stored drums, so it is warm whenever they give out. */
static void blend_stored(hpss_splitter *s) {
    const hpss_layout *layout = &s->layout;
    float weight = stored_weight(s), live = 1 - weight;
    for (int c = 0; weight > 0 && c < layout->channels; c++) {
        float *re = s->outputs[DRUMS].spectrum.re[c], *im = s->outputs[DRUMS].spectrum.im[c];
        fft_forward(&s->transform, s->stored[c] + s->slid, s->analysis, s->stored_re, s->stored_im);
        for (int k = 0; k < layout->bins; k++) re[k] = live * re[k] + s->stored_re[k];
        for (int k = 0; k < layout->bins; k++) im[k] = live * im[k] + s->stored_im[k];
    }
}

/* Returns whether all that it found is sane. If not, the separator starts afresh. */
static int separate(hpss_splitter *s, const hpss_frame *frame, int outputs) {
    const hpss_spectrum *drums = &s->outputs[DRUMS].spectrum;
    const output *parts = s->outputs + FIRST_PART;
    s->guard->inside = 1;
    s->separator->process(s->instance, frame, s->parameters, drums);
    int sane = is_sane(drums, &s->layout);
    if (sane && outputs > FIRST_PART)
        s->parts->process(s->instance, frame, drums, s->parameters, &parts[HPSS_BASS].spectrum,
                          &parts[HPSS_VOCALS].spectrum);
    for (int n = FIRST_PART; n < outputs; n++) sane &= is_sane(&s->outputs[n].spectrum, &s->layout);
    if (!sane) s->separator->reset(s->instance);
    s->guard->inside = 0;
    if (!sane) s->guard->spoiled = 1;
    return sane;
}

HPSS_HOT static void split_frame(hpss_splitter *s, int outputs) {
    const hpss_layout *layout = &s->layout;
    int hop = layout->hop, heard = layout->synthesis;
    hpss_frame frame = {.newest = s->newest, .target = s->target};
    slide_history(s);
    for (int c = 0; c < layout->channels; c++) {
        for (output *o = s->outputs; o < s->outputs + outputs; o++) {
            memmove(o->overlap[c], o->overlap[c] + hop, (size_t)(heard - hop) * sizeof(float));
            clear(o->overlap[c] + heard - hop, hop);
        }
        frame.samples[c] = s->history[c] + s->kept - layout->fft_size;
        fft_forward(&s->transform, frame.samples[c], s->analysis, frame.newest.re[c], frame.newest.im[c]);
        if (layout->lookahead)
            fft_forward(&s->transform, s->history[c], s->analysis, s->target.re[c], s->target.im[c]);
    }
    if (!separate(s, &frame, outputs)) return; /* this frame goes to the harmonic stem */
    if (s->heard_stored) blend_stored(s);
    for (int n = 0; n < outputs; n++)
        for (int c = 0; c < layout->channels; c++) {
            float *re = s->outputs[n].spectrum.re[c], *im = s->outputs[n].spectrum.im[c];
            if (n == DRUMS && s->odds != 1)
                apply_focus(s->odds, frame.target.re[c], frame.target.im[c], re, im, layout->bins);
            fft_inverse_add(&s->transform, re, im, s->synthesis, s->outputs[n].overlap[c], heard);
        }
}

HPSS_HOT static void take_input(float *restrict to, const float *restrict input, int channels, int frames) {
    if (channels == 1)
        for (int i = 0; i < frames; i++) to[i] = tamed(input[i]);
    else
        for (int i = 0; i < frames; i++) to[i] = tamed(input[2 * i]);
}

HPSS_HOT static void take_stored(hpss_splitter *s, const hpss_stored *stored, int frames) {
    int at = s->slid + s->kept + s->filled;
    for (int c = 0; c < s->layout.channels; c++)
        for (int i = 0; i < frames; i++) s->stored[c][at + i] = stored ? tamed(stored[i].drums.sound[c]) : 0;
    for (int i = 0; i < frames; i++) s->stored[WEIGHTS][at + i] = stored ? clamp(stored[i].drums.weight, 0, 1) : 0;
}

void splitter_run(hpss_splitter *s, const float *input, const hpss_stored *stored, planes delayed, planes percussive,
                  live_parts *parts, int frames) {
    int channels = s->layout.channels, hop = s->layout.hop, latency = own_latency(&s->layout);
    int outputs = parts ? s->output_count : FIRST_PART;
    float(*to[OUTPUTS])[HPSS_MAX_FRAMES] = {percussive};
    for (int n = FIRST_PART; n < outputs; n++) to[n] = parts->sound[n - FIRST_PART];
    if (parts && !s->parts) memset(parts, 0, sizeof *parts);
    for (int i = 0; outputs > FIRST_PART && i < frames; i++) parts->weight[i] = 1;
    s->heard_stored |= stored != NULL;
    for (int done = 0, count; done < frames; done += count) {
        count = frames - done < hop - s->filled ? frames - done : hop - s->filled;
        for (int c = 0; c < channels; c++) {
            float *next = s->history[c] + s->kept + s->filled;
            take_input(next, input + done * channels + c, channels, count);
            copy(delayed[c] + done, next - latency, count);
            for (int n = 0; n < outputs; n++) copy(to[n][c] + done, s->outputs[n].overlap[c] + s->filled + 1, count);
        }
        if (s->heard_stored) take_stored(s, stored ? stored + done : NULL, count);
        if (s->bridge) {
            int at = s->kept + s->filled;
            float *heard[] = {s->history[0] + at, s->history[channels - 1] + at};
            bridge_send(s->bridge, heard, channels, count, s->slots, s->slots[HPSS_FOCUS]);
        }
        s->filled += count;
        if (s->filled < hop) break;
        /* The sample that completes a hop leaves with the first sample that the hop finishes. */
        split_frame(s, outputs);
        s->filled = 0;
        for (int n = 0; n < outputs; n++)
            for (int c = 0; c < channels; c++) to[n][c][done + count - 1] = s->outputs[n].overlap[c][0];
    }
    delay_run(&s->late_input, (float *[]){delayed[0], delayed[1]}, frames);
    for (int n = 0; n < outputs; n++) delay_run(&s->outputs[n].late, (float *[]){to[n][0], to[n][1]}, frames);
    if (s->bridge) bridge_receive(s->bridge, (float *[]){percussive[0], percussive[1]}, channels, frames);
}
