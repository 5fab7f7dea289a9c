/* Multiplies 8-bit matrices with each processor's own instructions. The sums are exact, so all forms agree. */
#include "integers.h"
#include "processor.h"

/* ARM always has a faster form, so there only the tests call this one. */
__attribute__((unused)) static void multiply_plain(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows,
                                                   int depth, int columns) {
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

#define AVX2 __attribute__((target("avx2"))) static inline

/* AVX2 multiplies unsigned bytes by signed ones, so x's signs move to the tiles. Flipping a byte's bits is quicker
 * than negating it, but leaves it one too low. Returns how much that takes from each sum. */
AVX2 int32_t take_signs(const int8_t *restrict x, int8_t *restrict sizes, int8_t *restrict flips, int depth) {
    __m128i shortfall = _mm_setzero_si128();
    for (int i = 0; i < depth; i += 16) {
        const __m128i *from = (const void *)(x + i);
        __m128i bytes = depth - i < 16 ? _mm_loadl_epi64(from) : _mm_loadu_si128(from);
        __m128i size = _mm_abs_epi8(bytes), flip = _mm_cmpgt_epi8(_mm_setzero_si128(), bytes);
        _mm_storeu_si128((void *)(sizes + i), size);
        _mm_storeu_si128((void *)(flips + i), flip);
        shortfall = _mm_add_epi32(shortfall, _mm_sad_epu8(_mm_and_si128(size, flip), _mm_setzero_si128()));
    }
    return _mm_cvtsi128_si32(shortfall) + _mm_extract_epi32(shortfall, 2);
}

AVX2 __m256i add_widened(__m256i sum, __m256i halves) {
    return _mm256_add_epi32(sum, _mm256_madd_epi16(halves, _mm256_set1_epi16(1)));
}

AVX2 __m256i in_every_lane(const int8_t *x) { return _mm256_set1_epi32(four_bytes(x)); }

AVX2 void multiply_wide(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth, int columns) {
    _Alignas(32) int8_t sizes[MAX_DEPTH], flips[MAX_DEPTH];
    for (; rows; rows--, x += depth) {
        const __m256i *w = (const void *)tiles;
        int32_t shortfall = take_signs(x, sizes, flips, depth);
        for (int first = 0; first < columns; first += TILE, sums += TILE) {
            __m256i sum[4];
            for (int j = 0; j < 4; j++) sum[j] = _mm256_set1_epi32(shortfall);
            for (int i = 0; i < depth; i += 4, w += 4) {
                __m256i size = in_every_lane(sizes + i), flip = in_every_lane(flips + i);
                prefetch(w, 1024);
                prefetch(w, 1024 + 64);
                for (int j = 0; j < 4; j++) {
                    __m256i flipped = _mm256_xor_si256(_mm256_loadu_si256(w + j), flip);
                    sum[j] = add_widened(sum[j], _mm256_maddubs_epi16(size, flipped));
                }
            }
            for (int j = 0; j < 4; j++) _mm256_storeu_si256((void *)(sums + 8 * j), sum[j]);
        }
    }
}

AVX2 __m256i products_at(const __m256i *w, const int8_t *x) {
    return _mm256_maddubs_epi16(_mm256_loadu_si256(w), in_every_lane(x));
}

/* Narrow tiles are never negative, so they can be the unsigned side. Four products then fit in 16 bits, which halves
 * the sums that need widening. That matters because widening takes a multiplication too. */
AVX2 __m256i add_eight_products(__m256i sum, const __m256i *w, const int8_t *x) {
    return add_widened(sum, _mm256_add_epi16(products_at(w, x), products_at(w + 4, x + 4)));
}

/* `rows` is a constant 1 or 2, so that the sums stay in registers. A lone row's tiles are seldom in the cache. */
AVX2 __attribute__((always_inline)) void multiply_narrow_rows(const int8_t *x, const __m256i *w, int32_t *sums,
                                                              int rows, int depth, int columns) {
    for (int first = 0; first < columns; first += TILE) {
        __m256i sum[2][4] = {0};
        for (int i = 0; i < depth; i += 8, w += 8)
            for (int j = 0; j < 4; j++) {
                if (rows == 1) prefetch(w + 2 * j, 1024);
                for (int row = 0; row < rows; row++)
                    sum[row][j] = add_eight_products(sum[row][j], w + j, x + row * depth + i);
            }
        for (int row = 0, at = first; row < rows; row++, at += columns)
            for (int j = 0; j < 4; j++) _mm256_storeu_si256((void *)(sums + at + 8 * j), sum[row][j]);
    }
}

AVX2 void multiply_narrow(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth, int columns) {
    for (; rows >= 2; rows -= 2, x += 2 * depth, sums += 2 * columns)
        multiply_narrow_rows(x, (const void *)tiles, sums, 2, depth, columns);
    if (rows) multiply_narrow_rows(x, (const void *)tiles, sums, 1, depth, columns);
}

#if __clang_major__ == 18 /* In zig, this one has to be asked for the wide registers too. */
#define VNNI __attribute__((target("evex512,avx512f,avx512bw,avx512vnni"))) static inline
#else
#define VNNI __attribute__((target("avx512f,avx512bw,avx512vnni"))) static inline
#endif

/* VNNI also needs an unsigned side. The tiles gain 128, and each sum starts with the excess taken off. */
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

/* This is in assembly, because GCC copies each sum to another register and back around the intrinsic. */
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

multiplier *fastest_multiplier(operands width) {
    instructions usable = usable_instructions();
    if (HPSS_AVX512 && usable.vnni) return multiply_vnni;
    return !usable.avx2 ? multiply_plain : width == NARROW ? multiply_narrow : multiply_wide;
}

#elif defined(__aarch64__)
#include <arm_neon.h>

static inline int8x16_t in_every_lane(const int8_t *x) { return vreinterpretq_s8_s32(vdupq_n_s32(four_bytes(x))); }

/* Returns a * b + c * d for the upper halves. Without assembly, clang first moves each half to another register. */
static inline int16x8_t high_products(int8x16_t a, int8x16_t b, int8x16_t c, int8x16_t d) {
    int16x8_t sum;
    __asm__("smull2 %0.8h, %1.16b, %2.16b" : "=w"(sum) : "w"(a), "w"(b));
    __asm__("smlal2 %0.8h, %1.16b, %2.16b" : "+w"(sum) : "w"(c), "w"(d));
    return sum;
}

/* Two products fit in 16 bits. Each column is summed in two halves, which meet at the end. */
static inline void multiply_neon(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth,
                                 int columns) {
    for (int row = 0; row < rows; row++, x += depth) {
        const int8_t *w = tiles;
        for (int first = 0; first < columns; first += TILE, sums += TILE) {
            int32x4_t halves[TILE / 2];
            for (int j = 0; j < TILE / 2; j++) halves[j] = vdupq_n_s32(0);
            for (int i = 0; i < depth; i += 8, w += 256) {
                int8x16_t even = in_every_lane(x + i), odd = in_every_lane(x + i + 4);
#pragma GCC unroll 8
                for (int j = 0; j < TILE / 4; j++) {
                    int8x16_t a = vld1q_s8(w + 16 * j), b = vld1q_s8(w + 128 + 16 * j);
                    int16x8_t low = vmull_s8(vget_low_s8(a), vget_low_s8(even));
                    halves[2 * j] = vpadalq_s16(halves[2 * j], vmlal_s8(low, vget_low_s8(b), vget_low_s8(odd)));
                    halves[2 * j + 1] = vpadalq_s16(halves[2 * j + 1], high_products(a, even, b, odd));
                }
            }
            for (int j = 0; j < TILE / 4; j++) vst1q_s32(sums + 4 * j, vpaddq_s32(halves[2 * j], halves[2 * j + 1]));
        }
    }
}

#if defined(__clang__) || defined(__ARM_FEATURE_DOTPROD)
#define ALLOW_DOTPROD ".arch_extension dotprod\n\t"
#else /* GNU's assembler has no such extension to plain ARMv8. */
#define ALLOW_DOTPROD ".arch armv8.2-a+dotprod\n\t"
#endif

/* This is in assembly, because compilers differ in how they allow the intrinsic in a build for every processor. */
static inline int32x4_t add_dots(int32x4_t sum, int8x16_t a, int8x16_t b) {
    __asm__(ALLOW_DOTPROD "sdot %0.4s, %1.16b, %2.16b" : "+w"(sum) : "w"(a), "w"(b));
    return sum;
}

/* `rows` is a constant, 1 or 2, so that the sums stay in registers. */
__attribute__((always_inline)) static inline void dot_with_tiles(const int8_t *x, const int8_t *w, int32_t *sums,
                                                                 int rows, int depth, int columns) {
    for (int first = 0; first < columns; first += TILE) {
        int32x4_t sum[2][TILE / 4] = {0};
        for (int i = 0; i < depth; i += 4, w += 128) {
            int8x16_t fours[2] = {in_every_lane(x + i), in_every_lane(x + (rows - 1) * depth + i)};
            for (int j = 0; j < TILE / 4; j++)
                for (int row = 0; row < rows; row++)
                    sum[row][j] = add_dots(sum[row][j], vld1q_s8(w + 16 * j), fours[row]);
        }
        for (int row = 0; row < rows; row++)
            for (int j = 0; j < TILE / 4; j++) vst1q_s32(sums + row * columns + first + 4 * j, sum[row][j]);
    }
}

static inline void multiply_dotprod(const int8_t *x, const int8_t *tiles, int32_t *sums, int rows, int depth,
                                    int columns) {
    for (; rows >= 2; rows -= 2, x += 2 * depth, sums += 2 * columns) dot_with_tiles(x, tiles, sums, 2, depth, columns);
    if (rows) dot_with_tiles(x, tiles, sums, 1, depth, columns);
}

multiplier *fastest_multiplier(operands width) {
    (void)width;
    return usable_instructions().dotprod ? multiply_dotprod : multiply_neon;
}

#else
multiplier *fastest_multiplier(operands width) { return (void)width, multiply_plain; }
#endif
