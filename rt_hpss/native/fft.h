/* A real FFT for sizes that are a multiple of 32 and have no prime factor above 5.
 *
 * Pairs of samples form size/2 complex numbers, laid out as rows of LANES. Transforming down the
 * columns, turning the table over and transforming down the columns again keeps every inner loop
 * contiguous, so the compiler can vectorise all of it. */
#ifndef HPSS_FFT_H
#define HPSS_FFT_H
#include "dsp.h"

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
    f->work = pool_complexes(p, half);
    f->spare = pool_complexes(p, half);
    if (p->failed) return;
    for (int k = 0; k < half; k++) {
        set_root(f->roots, k, k, half);
        set_root(f->turn, k, k / LANES * (k % LANES), half);
        set_root(f->untangle, k, k, size);
    }
}

static inline void put_turned(complexes y, int at, float re, float im, float cosine, float sine) {
    y.re[at] = re * cosine - im * sine;
    y.im[at] = re * sine + im * cosine;
}

/* One Stockham pass over n rows of `width` columns. */
static inline void fft_pass4(const fft *f, int n, int width, complexes x, complexes y) {
    int gap = n / 4 * width, step = f->half / n;
    for (int row = 0; row < n / 4; row++) {
        int k = row * step;
        float c1 = f->roots.re[k], c2 = f->roots.re[2 * k], c3 = f->roots.re[3 * k];
        float s1 = f->roots.im[k], s2 = f->roots.im[2 * k], s3 = f->roots.im[3 * k];
        const float *re = x.re + row * width, *im = x.im + row * width;
        complexes out = {y.re + 4 * row * width, y.im + 4 * row * width};
        HPSS_INDEPENDENT
        for (int q = 0; q < width; q++) {
            float ar = re[q] + re[q + 2 * gap], ai = im[q] + im[q + 2 * gap];
            float br = re[q] - re[q + 2 * gap], bi = im[q] - im[q + 2 * gap];
            float cr = re[q + gap] + re[q + 3 * gap], ci = im[q + gap] + im[q + 3 * gap];
            float dr = re[q + gap] - re[q + 3 * gap], di = im[q + gap] - im[q + 3 * gap];
            out.re[q] = ar + cr;
            out.im[q] = ai + ci;
            put_turned(out, q + width, br + di, bi - dr, c1, s1);
            put_turned(out, q + 2 * width, ar - cr, ai - ci, c2, s2);
            put_turned(out, q + 3 * width, br - di, bi + dr, c3, s3);
        }
    }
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
        if (radix == 4) fft_pass4(f, n, width, f->work, f->spare);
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
    HPSS_INDEPENDENT
    for (int row = 0; row < rows; row++)
        for (int lane = 0; lane < LANES; lane++) y.re[lane * rows + row] = x.re[row * LANES + lane];
    HPSS_INDEPENDENT
    for (int row = 0; row < rows; row++)
        for (int lane = 0; lane < LANES; lane++) y.im[lane * rows + row] = x.im[row * LANES + lane];
    fft_swap(f);
    fft_columns(f, LANES, rows);
}

/* The spectrum of window * samples, scaled by 1 / size. */
static inline void fft_forward(fft *f, const float *samples, const float *window, float *re, float *im) {
    int half = f->half;
    float scale = 0.25f / (float)half;
    complexes z = f->work, w = f->untangle;
    HPSS_INDEPENDENT
    for (int k = 0; k < half; k++) {
        z.re[k] = samples[2 * k] * window[2 * k];
        z.im[k] = samples[2 * k + 1] * window[2 * k + 1];
    }
    fft_complex(f);
    z = f->work;
    HPSS_INDEPENDENT
    for (int k = 1; k < half; k++) {
        float odd_re = z.im[k] + z.im[half - k], odd_im = z.re[half - k] - z.re[k];
        re[k] = scale * (z.re[k] + z.re[half - k] + odd_re * w.re[k] - odd_im * w.im[k]);
        im[k] = scale * (z.im[k] - z.im[half - k] + odd_re * w.im[k] + odd_im * w.re[k]);
    }
    re[0] = 2 * scale * (z.re[0] + z.im[0]);
    re[half] = 2 * scale * (z.re[0] - z.im[0]);
    im[0] = im[half] = 0;
}

/* Inverts a spectrum, and adds window * (its newest `count` samples) to `sum`. `count` is even. */
static inline void fft_inverse_add(fft *f, const float *re, const float *im, const float *window,
                                   float *sum, int count) {
    int half = f->half, skipped = half - count / 2;
    complexes z = f->work, w = f->untangle;
    /* Conjugating before and after turns the forward transform into the inverse. */
    HPSS_INDEPENDENT
    for (int k = 1; k < half; k++) {
        float a = re[k] - re[half - k], b = im[k] + im[half - k];
        z.re[k] = re[k] + re[half - k] + a * w.im[k] - b * w.re[k];
        z.im[k] = im[half - k] - im[k] - a * w.re[k] - b * w.im[k];
    }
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
