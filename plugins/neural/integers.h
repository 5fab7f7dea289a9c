/* Products of 8-bit matrices. The sums are exact, so every processor's form gives the same ones. */
#ifndef NEURAL_INTEGERS_H
#define NEURAL_INTEGERS_H
#include "dsp.h"
#include "processor.h"

enum { TILE = 32 }; /* columns summed side by side */

/* sums[rows][columns] = x[rows][depth] @ tiles. No value is -128, `depth` is a multiple of 8, and
 * `columns` of TILE. The right-hand matrix is stored as [columns / TILE][depth / 4][TILE][4]. */
typedef void multiplier(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth, int columns);

static inline void multiply_plain(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth,
                                  int columns) {
    for (int row = 0; row < rows; row++, x += depth) {
        const int8_t *w = tiles;
        for (int first = 0; first < columns; first += TILE, sums += TILE) {
            int32_t sum[TILE] = {0};
            for (int i = 0; i < depth; i += 4)
                for (int j = 0; j < TILE; j++, w += 4)
                    sum[j] += x[i] * w[0] + x[i + 1] * w[1] + x[i + 2] * w[2] + x[i + 3] * w[3];
            memcpy(sums, sum, sizeof sum);
        }
    }
}

static inline int32_t four_bytes(const int8_t *x) {
    int32_t word;
    memcpy(&word, x, sizeof word);
    return word;
}

#if defined(__x86_64__)
#include <immintrin.h>

/* Its multiplication takes one unsigned side, so x's signs move to the other. */
__attribute__((target("avx2"))) static inline void multiply_avx2(const int8_t *x, const int8_t *tiles, int32_t *sums,
                                                                 int rows, int depth, int columns) {
    for (int row = 0; row < rows; row++, x += depth) {
        const __m256i *w = (const void *)tiles;
        for (int first = 0; first < columns; first += TILE, sums += TILE) {
            __m256i sum[4] = {0};
            for (int i = 0; i < depth; i += 4, w += 4) {
                __m256i four = _mm256_set1_epi32(four_bytes(x + i)), sizes = _mm256_abs_epi8(four);
                for (int j = 0; j < 4; j++) {
                    __m256i pairs = _mm256_maddubs_epi16(sizes, _mm256_sign_epi8(_mm256_loadu_si256(w + j), four));
                    sum[j] = _mm256_add_epi32(sum[j], _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
                }
            }
            for (int j = 0; j < 4; j++) _mm256_storeu_si256((void *)(sums + 8 * j), sum[j]);
        }
    }
}

#define VNNI __attribute__((target("avx512f,avx512bw,avx512vnni"))) static inline

/* Here the tiles become unsigned by gaining 128, and each sum starts with that taken off. */
VNNI __m512i unsigned_tile(const int8_t *w) {
    return _mm512_xor_si512(_mm512_loadu_si512(w), _mm512_set1_epi8(-128));
}

VNNI __m512i starting_sum(const int8_t *x, int depth) {
    __m512i excess = _mm512_setzero_si512();
    for (int i = 0; i < depth; i += 64) {
        __mmask64 within = depth - i < 64 ? (1ull << (depth - i)) - 1 : ~0ull;
        excess = _mm512_dpbusd_epi32(excess, _mm512_set1_epi8(-128), _mm512_maskz_loadu_epi8(within, x + i));
    }
    return _mm512_set1_epi32(-_mm512_reduce_add_epi32(excess));
}

/* In assembly, because GCC copies each sum to another register and back around the intrinsic. */
VNNI __m512i add_products(__m512i sum, __m512i tile, const int8_t *x) {
    __asm__("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(tile), "v"(_mm512_set1_epi32(four_bytes(x))));
    return sum;
}

VNNI void multiply_one_row(const int8_t *x, const int8_t *w, int32_t *sums, int depth, int columns) {
    __m512i start = starting_sum(x, depth);
    for (int first = 0; first < columns; first += TILE) {
        __m512i a = start, b = start, c = _mm512_setzero_si512(), d = c;
        for (int i = 0; i < depth; i += 8, w += 256) {
            a = add_products(a, unsigned_tile(w), x + i);
            b = add_products(b, unsigned_tile(w + 64), x + i);
            c = add_products(c, unsigned_tile(w + 128), x + i + 4);
            d = add_products(d, unsigned_tile(w + 192), x + i + 4);
        }
        _mm512_storeu_si512(sums + first, _mm512_add_epi32(a, c));
        _mm512_storeu_si512(sums + first + 16, _mm512_add_epi32(b, d));
    }
}

VNNI void multiply_four_rows(const int8_t *x, const int8_t *w, int32_t *sums, int depth, int columns) {
    __m512i starts[4];
    for (int row = 0; row < 4; row++) starts[row] = starting_sum(x + row * depth, depth);
    for (int first = 0; first < columns; first += TILE) {
        __m512i low[4], high[4];
        for (int row = 0; row < 4; row++) low[row] = high[row] = starts[row];
        for (int i = 0; i < depth; i += 4, w += 128) {
            __m512i a = unsigned_tile(w), b = unsigned_tile(w + 64);
            for (int row = 0; row < 4; row++) {
                low[row] = add_products(low[row], a, x + row * depth + i);
                high[row] = add_products(high[row], b, x + row * depth + i);
            }
        }
        for (int row = 0; row < 4; row++) {
            _mm512_storeu_si512(sums + row * columns + first, low[row]);
            _mm512_storeu_si512(sums + row * columns + first + 16, high[row]);
        }
    }
}

VNNI void multiply_vnni(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth, int columns) {
    int row = 0;
    for (; row + 4 <= rows; row += 4)
        multiply_four_rows(x + row * depth, tiles, sums + row * columns, depth, columns);
    for (; row < rows; row++) multiply_one_row(x + row * depth, tiles, sums + row * columns, depth, columns);
}

static inline multiplier *fastest_multiplier(void) {
    instructions usable = usable_instructions();
    return HPSS_AVX512 && usable.vnni ? multiply_vnni : usable.avx2 ? multiply_avx2 : multiply_plain;
}

#elif defined(__aarch64__)
#include <arm_neon.h>

/* Two products fit in 16 bits. Each column is summed in two halves, which meet at the end. */
static inline void multiply_neon(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth,
                                 int columns) {
    for (int row = 0; row < rows; row++, x += depth) {
        const int8_t *w = tiles;
        for (int first = 0; first < columns; first += TILE, sums += TILE) {
            int32x4_t halves[TILE / 2];
            for (int j = 0; j < TILE / 2; j++) halves[j] = vdupq_n_s32(0);
            for (int i = 0; i < depth; i += 8, w += 256) {
                int8x8_t even = vreinterpret_s8_s32(vdup_n_s32(four_bytes(x + i)));
                int8x8_t odd = vreinterpret_s8_s32(vdup_n_s32(four_bytes(x + i + 4)));
                for (int j = 0; j < TILE / 2; j++) {
                    int16x8_t pairs = vmlal_s8(vmull_s8(vld1_s8(w + 8 * j), even), vld1_s8(w + 128 + 8 * j), odd);
                    halves[j] = vpadalq_s16(halves[j], pairs);
                }
            }
            for (int j = 0; j < TILE / 4; j++) vst1q_s32(sums + 4 * j, vpaddq_s32(halves[2 * j], halves[2 * j + 1]));
        }
    }
}

static inline multiplier *fastest_multiplier(void) { return multiply_neon; }

#else
static inline multiplier *fastest_multiplier(void) { return multiply_plain; }
#endif

/* The nearest whole number, in the low bits. Adding 1.5 * 2^23 pushes the fraction out of a float. */
static inline uint32_t rounded_bits(float x) {
    uint32_t bits;
    x += 12582912.0f;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

/* Rounds x onto -127 to 127, and returns what one step is worth. */
static inline float quantise(const float *restrict x, int8_t *restrict steps, int count) {
    int32_t top = 0; /* floats' sizes are in the order of their bits, and integers' maxima vectorise */
    for (int i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, x + i, sizeof bits);
        bits &= INT32_MAX;
        top = bits > top ? bits : top;
    }
    float largest;
    memcpy(&largest, &top, sizeof largest);
    float per_unit = 127 / (largest + HPSS_TINY);
    for (int i = 0; i < count; i++) steps[i] = (int8_t)rounded_bits(x[i] * per_unit);
    return largest / 127;
}

#endif
