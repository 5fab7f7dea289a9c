/* Small tools for the host and the built-in plugins. Loops are plain C, shaped so that compilers
 * vectorise them. */
#ifndef HPSS_DSP_H
#define HPSS_DSP_H
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "rt_hpss.h"

#define HPSS_PI 3.14159265358979323846
#define HPSS_TINY 1e-30f /* keeps silence from dividing zero by zero */
enum { LANES = 16 };     /* floats in the widest vector, and in a cache line */

#if defined(_WIN32) && defined(__clang__) /* cffi reads the declarations too, so only definitions are exported */
#pragma clang diagnostic ignored "-Wdll-attribute-on-redeclaration"
#endif

/* A hot function is compiled once for each vector width, and the loader picks one for this processor.
 * Sums keep their order and nothing is fused, so every width gives the same bits. Only GCC with glibc can do
 * this, so the wheels, which zig compiles, hold a second library for AVX2 instead. */
#ifndef HPSS_AVX512
#define HPSS_AVX512 1 /* building with 0 shows the speed of processors that lack it */
#endif
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
#define HPSS_HOT __attribute__((flatten))
#elif HPSS_AVX512
#define HPSS_HOT __attribute__((target_clones("arch=x86-64-v4", "avx2", "default"), flatten))
#else
#define HPSS_HOT __attribute__((target_clones("avx2", "default"), flatten))
#endif

/* Before a loop whose arrays do not overlap. */
#if defined(__clang__)
#define HPSS_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#pragma clang diagnostic ignored "-Wpass-failed"
#elif defined(__GNUC__)
#define HPSS_INDEPENDENT _Pragma("GCC ivdep")
#else
#define HPSS_INDEPENDENT
#endif

/* Each in the form that is a single instruction on this processor. If `a` is NaN, they give `b`. */
#if defined(__aarch64__)
static inline float lesser(float a, float b) { return fminf(a, b); }
static inline float greater(float a, float b) { return fmaxf(a, b); }
#else
#if defined(__clang__)
#define HPSS_BOUND(b) (b)
#else /* GCC compares and blends instead if it knows the bound, so it is given one that might change */
__attribute__((used)) static float hpss_one = 1;
#define HPSS_BOUND(b) (__builtin_constant_p(b) ? hpss_one * (b) : (b))
#endif
static inline float lesser(float a, float b) { return a < HPSS_BOUND(b) ? a : HPSS_BOUND(b); }
static inline float greater(float a, float b) { return a > HPSS_BOUND(b) ? a : HPSS_BOUND(b); }
#endif
static inline float clamp(float x, float low, float high) { return lesser(greater(x, low), high); }
static inline float power_of(float re, float im) { return re * re + im * im; }
static inline int whole_lanes(int count) { return (count + LANES - 1) / LANES * LANES; }

/* If GCC knows the length of a long copy, it uses a string instruction that is slow to start. */
static inline size_t bytes_in(int floats) {
    size_t bytes = (size_t)floats * sizeof(float);
    if (bytes > 256) __asm__("" : "+r"(bytes));
    return bytes;
}

static inline void clear(float *x, int count) { memset(x, 0, bytes_in(count)); }
static inline void copy(float *to, const float *from, int count) { memcpy(to, from, bytes_in(count)); }

/* Asks for memory `ahead` bytes on. That may lie past the end of the array, which is harmless. */
static inline void prefetch(const void *from, uintptr_t ahead) {
    __builtin_prefetch((const void *)((uintptr_t)from + ahead));
}

static inline void copy_lanes(float *restrict to, const float *restrict from) {
    for (int j = 0; j < LANES; j++) to[j] = from[j];
}

/* A long sum, kept in LANES parts at every vector width. As an array it would not stay in registers. */
typedef float octet __attribute__((vector_size(32), aligned(4), may_alias));
typedef struct {
    octet low, high;
} lane_sums;

static inline void add_lane_products(lane_sums *s, const float *a, const float *b) {
    s->low += *(const octet *)a * *(const octet *)b;
    s->high += *(const octet *)(a + 8) * *(const octet *)(b + 8);
}

static inline float total_of(const lane_sums *s) {
    octet x = s->low + s->high;
    return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
}

/* In both, `count` is a multiple of LANES. */
static inline float dot(const float *a, const float *b, int count) {
    lane_sums s = {0};
    for (int i = 0; i < count; i += LANES) add_lane_products(&s, a + i, b + i);
    return total_of(&s);
}

static inline float sum_of(const float *x, int count) {
    lane_sums s = {0};
    for (int i = 0; i < count; i += LANES) {
        s.low += *(const octet *)(x + i);
        s.high += *(const octet *)(x + i + 8);
    }
    return total_of(&s);
}

static inline void add_scaled(float *restrict to, const float *restrict from, float scale, int count) {
    for (int i = 0; i < count; i++) to[i] += scale * from[i];
}

static inline void powers_of(float *restrict power, const float *re, const float *im, int count) {
    for (int i = 0; i < count; i++) power[i] = power_of(re[i], im[i]);
}

/* Each bin's power, averaged over the channels. */
static inline void mean_powers_of(float *restrict power, const hpss_spectrum *x, const hpss_layout *layout) {
    int last = layout->channels - 1, bins = layout->bins;
    for (int k = 0; k < bins; k++)
        power[k] = 0.5f * (power_of(x->re[0][k], x->im[0][k]) + power_of(x->re[last][k], x->im[last][k]));
}

/* Onto the first two of a card's interleaved channels, or mixed into its only one. The rest are silent. */
static inline void spread_stereo(float (*stereo)[2], float *output, int channels, int frames) {
    clear(output, frames * channels);
    for (int i = 0; i < frames; i++, output += channels) {
        if (channels == 1) output[0] = 0.5f * (stereo[i][0] + stereo[i][1]);
        else copy(output, stereo[i], 2);
    }
}

/* Owns an instance's arrays, so that `create` checks for failure once and `destroy` frees once. */
typedef struct {
    void *last; /* each block starts with the address of the one before */
    int failed;
} pool;

static inline void *pool_bytes(pool *p, size_t bytes) {
    char *block = malloc(bytes + 128);
    if (!block) {
        p->failed = 1;
        return NULL;
    }
    memcpy(block, &p->last, sizeof p->last);
    p->last = block;
    /* Written now, so that the audio thread takes no page fault on first use. */
    return memset(block + 128 - (uintptr_t)block % 64, 0, bytes);
}

static inline float *pool_floats(pool *p, int count) { return pool_bytes(p, (size_t)count * sizeof(float)); }

/* Takes the pool by value: it usually lives in one of its own blocks. */
static inline void pool_free(pool p) {
    while (p.last) {
        void *block = p.last;
        memcpy(&p.last, block, sizeof p.last);
        free(block);
    }
}

/* A zeroed struct whose first member is the pool that owns it. */
static inline void *instance_new(size_t bytes) {
    pool memory = {0};
    pool *instance = pool_bytes(&memory, bytes);
    if (instance) *instance = memory;
    return instance;
}

static inline void instance_free(void *instance) {
    if (instance) pool_free(*(pool *)instance);
}

/* The instance, if its pool gave all that was asked of it. */
static inline void *instance_or_null(void *instance) {
    if (!((pool *)instance)->failed) return instance;
    instance_free(instance);
    return NULL;
}

#endif
