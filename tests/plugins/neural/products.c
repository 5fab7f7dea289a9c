/* Multiplies the matrices on standard input in each form that this processor can run. Any argument says that
 * they are narrow. */
#include <stdio.h>

#include "integers.c" /* The forms are private to it. */

enum { ROWS = 5, DEPTH = 200, COLUMNS = 64 };
static int8_t x[ROWS * DEPTH], tiles[DEPTH * COLUMNS];

static void run(multiplier *multiply) {
    int32_t sums[ROWS * COLUMNS];
    multiply(x, tiles, sums, ROWS, DEPTH, COLUMNS);
    fwrite(sums, sizeof sums, 1, stdout);
}

int main(int count, char **arguments) {
    (void)arguments;
    operands width = count > 1 ? NARROW : WIDE;
    if (!fread(x, sizeof x, 1, stdin) || !fread(tiles, sizeof tiles, 1, stdin)) return 1;
    run(multiply_plain);
    run(fastest_multiplier(width));
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) run(width == NARROW ? multiply_narrow : multiply_wide);
#elif defined(__aarch64__)
    run(multiply_neon);
#endif
    return 0;
}
