/* Which of x86-64's wider instructions can be used here. */
#ifndef HPSS_PROCESSOR_H
#define HPSS_PROCESSOR_H
#if defined(__x86_64__)
#include <cpuid.h>
#endif

typedef struct {
    int avx2, vnni;
} instructions;

/* The processor must have them, and the system must save their registers. */
static inline instructions usable_instructions(void) {
#if defined(__x86_64__)
    unsigned a, b, c, d, saved;
    if (__get_cpuid(1, &a, &b, &c, &d) && c & bit_OSXSAVE && __get_cpuid_count(7, 0, &a, &b, &c, &d)) {
        __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
        return (instructions){.avx2 = (saved & 6) == 6 && b & bit_AVX2,
                              .vnni = (saved & 0xe6) == 0xe6 && b & bit_AVX512BW && c & bit_AVX512VNNI};
    }
#endif
    return (instructions){0};
}

#endif
