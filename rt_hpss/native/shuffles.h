/* Loops that move floats between lanes, which compilers vectorise badly or not at all. They are written on
 * vectors of four, which every processor has. */
#ifndef HPSS_SHUFFLES_H
#define HPSS_SHUFFLES_H
#include <stddef.h>

#include "dsp.h"

typedef float quad __attribute__((vector_size(16)));

static inline quad quad_at(const float *x) {
    quad q;
    memcpy(&q, x, sizeof q);
    return q;
}

static inline void put_quad(float *to, quad q) { memcpy(to, &q, sizeof q); }

/* Two floats of a, then two of b. */
#if defined(__clang__)
#define HPSS_PICK(a, i, j, b, k, l) __builtin_shufflevector(a, b, i, j, 4 + k, 4 + l)
#else
typedef int32_t quad_places __attribute__((vector_size(16)));
#define HPSS_PICK(a, i, j, b, k, l) __builtin_shuffle(a, b, (quad_places){i, j, 4 + k, 4 + l})
#endif

static inline quad evens(quad a, quad b) { return HPSS_PICK(a, 0, 2, b, 0, 2); }
static inline quad odds(quad a, quad b) { return HPSS_PICK(a, 1, 3, b, 1, 3); }

/* Four rows become four columns, whose starts are `stride` apart. */
static inline void put_transposed(float *to, ptrdiff_t stride, quad a, quad b, quad c, quad d) {
    quad ab_even = evens(a, b), ab_odd = odds(a, b), cd_even = evens(c, d), cd_odd = odds(c, d);
    put_quad(to, evens(ab_even, cd_even));
    put_quad(to + stride, evens(ab_odd, cd_odd));
    put_quad(to + 2 * stride, odds(ab_even, cd_even));
    put_quad(to + 3 * stride, odds(ab_odd, cd_odd));
}

/* to[lane * stride + row] = from[row][lane] */
static inline void from_lanes(float *restrict to, ptrdiff_t stride, const float *restrict from, int rows) {
    int row = 0;
    for (; row + 4 <= rows; row += 4)
        for (int lane = 0; lane < LANES; lane += 4) {
            const float *x = from + row * LANES + lane;
            put_transposed(to + lane * stride + row, stride, quad_at(x), quad_at(x + LANES), quad_at(x + 2 * LANES),
                           quad_at(x + 3 * LANES));
        }
    for (; row < rows; row++)
        for (int lane = 0; lane < LANES; lane++) to[lane * stride + row] = from[row * LANES + lane];
}

/* to[row][lane] = from[starts[lane] + row]. `rows` is a multiple of 4. */
static inline void into_lanes(float *restrict to, const float *restrict from, const int *starts, int rows) {
    for (int lane = 0; lane < LANES; lane += 4) {
        const float *a = from + starts[lane], *b = from + starts[lane + 1];
        const float *c = from + starts[lane + 2], *d = from + starts[lane + 3];
        for (int row = 0; row < rows; row += 4)
            put_transposed(to + row * LANES + lane, LANES, quad_at(a + row), quad_at(b + row), quad_at(c + row),
                           quad_at(d + row));
    }
}

#endif
