/* A real FFT for sizes that are a multiple of 32 and have no prime factor above 5.
 *
 * Pairs of samples form size/2 complex numbers, laid out as rows of LANES. Transforming down the
 * columns, turning the table over and transforming down the columns again keeps every inner loop
 * contiguous, so the compiler can vectorise all of it. */
#ifndef HPSS_FFT_H
#define HPSS_FFT_H
#include "shuffles.h"

typedef struct {
    float *re, *im;
} complexes;

typedef struct {
    int half;
    complexes roots;    /* exp(-2 pi i k / half) */
    complexes turn;     /* between the two rounds of columns */
    complexes untangle; /* exp(-2 pi i k / size): parts even samples from odd */
    complexes work, spare;
} fft;

static inline complexes pool_complexes(pool *p, int count) {
    complexes z;
    z.re = pool_floats(p, count);
    z.im = pool_floats(p, count);
    return z;
}

static inline void set_root(complexes z, int at, int step, int of) {
    z.re[at] = (float)cos(2 * HPSS_PI * step / of);
    z.im[at] = (float)-sin(2 * HPSS_PI * step / of);
}

static inline void fft_init(fft *f, pool *p, int size) {
    int half = f->half = size / 2;
    f->roots = pool_complexes(p, half);
    f->turn = pool_complexes(p, half);
    f->untangle = pool_complexes(p, half);
    f->work = pool_complexes(p, half + 1);
    f->spare = pool_complexes(p, half + 1);
    if (p->failed) return;
    for (int k = 0; k < half; k++) {
        set_root(f->roots, k, k, half);
        set_root(f->turn, k, k / LANES * (k % LANES), half);
        set_root(f->untangle, k, k, size);
    }
}

static inline complexes from_on(complexes z, int at) { return (complexes){z.re + at, z.im + at}; }

static inline void put(complexes y, int at, float re, float im) {
    y.re[at] = re;
    y.im[at] = im;
}

static inline void put_turned(complexes y, int at, float re, float im, float cosine, float sine) {
    y.re[at] = re * cosine - im * sine;
    y.im[at] = re * sine + im * cosine;
}

/* Four rows that are `gap` apart become four in a row. The last three are turned by 1, 2 and 3 times `root`.
 * `turns` is a constant, and 0 where the root is, so that those rows skip the multiplications. */
static inline void fft_butterflies(const fft *f, int turns, int root, int gap, int width, complexes x, complexes y) {
    float c1 = f->roots.re[root], c2 = f->roots.re[2 * root], c3 = f->roots.re[3 * root];
    float s1 = f->roots.im[root], s2 = f->roots.im[2 * root], s3 = f->roots.im[3 * root];
    HPSS_INDEPENDENT
    for (int q = 0; q < width; q++) {
        float ar = x.re[q] + x.re[q + 2 * gap], ai = x.im[q] + x.im[q + 2 * gap];
        float br = x.re[q] - x.re[q + 2 * gap], bi = x.im[q] - x.im[q + 2 * gap];
        float cr = x.re[q + gap] + x.re[q + 3 * gap], ci = x.im[q + gap] + x.im[q + 3 * gap];
        float dr = x.re[q + gap] - x.re[q + 3 * gap], di = x.im[q + gap] - x.im[q + 3 * gap];
        put(y, q, ar + cr, ai + ci);
        if (turns) {
            put_turned(y, q + width, br + di, bi - dr, c1, s1);
            put_turned(y, q + 2 * width, ar - cr, ai - ci, c2, s2);
            put_turned(y, q + 3 * width, br - di, bi + dr, c3, s3);
        } else {
            put(y, q + width, br + di, bi - dr);
            put(y, q + 2 * width, ar - cr, ai - ci);
            put(y, q + 3 * width, br - di, bi + dr);
        }
    }
}

/* One Stockham pass over n rows of `width` columns. */
static inline void fft_pass4(const fft *f, int n, int width, complexes x, complexes y) {
    int gap = n / 4 * width, step = f->half / n;
    fft_butterflies(f, 0, 0, gap, width, x, y);
    for (int row = 1; row < n / 4; row++)
        fft_butterflies(f, 1, row * step, gap, width, from_on(x, row * width), from_on(y, 4 * row * width));
}

/* The last pass, if it is over two rows. */
static inline void fft_pass2(int width, complexes x, complexes y) {
    HPSS_INDEPENDENT
    for (int q = 0; q < width; q++) {
        y.re[q] = x.re[q] + x.re[q + width];
        y.im[q] = x.im[q] + x.im[q + width];
        y.re[q + width] = x.re[q] - x.re[q + width];
        y.im[q + width] = x.im[q] - x.im[q + width];
    }
}

/* The same for any radix, straight from the definition. */
static inline void fft_pass(const fft *f, int radix, int n, int width, complexes x, complexes y) {
    int rows = n / radix;
    clear(y.re, f->half);
    clear(y.im, f->half);
    for (int row = 0; row < rows; row++)
        for (int k = 0; k < radix; k++)
            for (int j = 0; j < radix; j++) {
                int from = row + j * rows, root = from * k % n * (f->half / n);
                float cosine = f->roots.re[root], sine = f->roots.im[root];
                const float *re = x.re + from * width, *im = x.im + from * width;
                int to = (radix * row + k) * width;
                HPSS_INDEPENDENT
                for (int q = 0; q < width; q++) {
                    y.re[to + q] += re[q] * cosine - im[q] * sine;
                    y.im[to + q] += re[q] * sine + im[q] * cosine;
                }
            }
}

static inline void fft_swap(fft *f) {
    complexes done = f->spare;
    f->spare = f->work;
    f->work = done;
}

HPSS_HOT static inline void fft_columns(fft *f, int n, int width) {
    while (n > 1) {
        int radix = n % 4 == 0 ? 4 : n % 2 == 0 ? 2 : n % 3 == 0 ? 3 : 5;
        /* Short loops are much quicker when their length is a constant. */
        if (radix == 4 && width == LANES) fft_pass4(f, n, LANES, f->work, f->spare);
        else if (radix == 4 && width == 4 * LANES) fft_pass4(f, n, 4 * LANES, f->work, f->spare);
        else if (radix == 4) fft_pass4(f, n, width, f->work, f->spare);
        else if (n == 2) fft_pass2(width, f->work, f->spare);
        else fft_pass(f, radix, n, width, f->work, f->spare);
        fft_swap(f);
        n /= radix;
        width *= radix;
    }
}

/* Transforms f->work. */
static inline void fft_complex(fft *f) {
    int rows = f->half / LANES;
    fft_columns(f, rows, LANES);
    complexes x = f->work, y = f->spare;
    HPSS_INDEPENDENT
    for (int k = 0; k < f->half; k++) put_turned(x, k, x.re[k], x.im[k], f->turn.re[k], f->turn.im[k]);
    from_lanes(y.re, rows, x.re, rows);
    from_lanes(y.im, rows, x.im, rows);
    fft_swap(f);
    fft_columns(f, LANES, rows);
}

static inline void put_untangled(const fft *f, complexes z, int k, float scale, complexes x) {
    int mirror = f->half - k;
    float even_re = z.re[k] + z.re[mirror], even_im = z.im[k] - z.im[mirror];
    float odd_re = z.im[k] + z.im[mirror], odd_im = z.re[mirror] - z.re[k];
    float c = f->untangle.re[k], s = f->untangle.im[k];
    put(x, mirror, scale * (even_re - odd_re * c + odd_im * s), scale * (odd_re * s - even_im + odd_im * c));
    put(x, k, scale * (even_re + odd_re * c - odd_im * s), scale * (even_im + odd_re * s + odd_im * c));
}

/* The reverse, conjugated. */
static inline void put_tangled(const fft *f, const float *re, const float *im, int k, complexes z) {
    int mirror = f->half - k;
    float even_re = re[k] + re[mirror], even_im = im[mirror] - im[k];
    float odd_re = re[k] - re[mirror], odd_im = im[k] + im[mirror];
    float c = f->untangle.re[k], s = f->untangle.im[k];
    put(z, mirror, even_re - odd_re * s + odd_im * c, -(even_im + odd_re * c) - odd_im * s);
    put(z, k, even_re + odd_re * s - odd_im * c, even_im - odd_re * c - odd_im * s);
}

/* The spectrum of window * samples, scaled by 1 / size. */
static inline void fft_forward(fft *f, const float *samples, const float *window, float *re, float *im) {
    int half = f->half;
    float scale = 0.25f / (float)half;
    complexes z = f->work;
    for (int i = 0; i < 2 * half; i += 8) {
        quad a = quad_at(samples + i) * quad_at(window + i), b = quad_at(samples + i + 4) * quad_at(window + i + 4);
        put_quad(z.re + i / 2, evens(a, b));
        put_quad(z.im + i / 2, odds(a, b));
    }
    fft_complex(f);
    z = f->work;
    /* A bin and its mirror image share their products. Both ends are redone below. */
    HPSS_INDEPENDENT
    for (int k = 0; k < half / 2; k++) put_untangled(f, z, k, scale, (complexes){re, im});
    put_untangled(f, z, half / 2, scale, (complexes){re, im});
    re[0] = 2 * scale * (z.re[0] + z.im[0]);
    re[half] = 2 * scale * (z.re[0] - z.im[0]);
    im[0] = im[half] = 0;
}

/* Inverts a spectrum, and adds window * (its newest `count` samples) to `sum`. `count` is even. */
static inline void fft_inverse_add(fft *f, const float *re, const float *im, const float *window,
                                   float *sum, int count) {
    int half = f->half, skipped = half - count / 2;
    complexes z = f->work;
    /* Conjugating before and after turns the forward transform into the inverse. */
    HPSS_INDEPENDENT
    for (int k = 0; k < half / 2; k++) put_tangled(f, re, im, k, z);
    put_tangled(f, re, im, half / 2, z);
    z.re[0] = re[0] + re[half];
    z.im[0] = re[half] - re[0];
    fft_complex(f);
    z = f->work;
    HPSS_INDEPENDENT
    for (int k = 0; k < count / 2; k++) {
        sum[2 * k] += window[2 * k] * z.re[skipped + k];
        sum[2 * k + 1] -= window[2 * k + 1] * z.im[skipped + k];
    }
}

/* A window of `size` samples that is zero, then climbs a quarter sine over `rise` samples and falls
 * over the last `fall`. */
static inline void sine_window(float *window, int size, int rise, int fall) {
    int peak = size - fall;
    clear(window, peak - rise);
    for (int i = 0; i < rise; i++) window[peak - rise + i] = (float)sin(HPSS_PI / 2 * (i + 0.5) / rise);
    for (int i = 0; i < fall; i++) window[peak + i] = (float)cos(HPSS_PI / 2 * (i + 0.5) / fall);
}

#endif
