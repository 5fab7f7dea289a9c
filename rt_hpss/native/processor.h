/* Which optional instructions can be used here. */
#ifndef HPSS_PROCESSOR_H
#define HPSS_PROCESSOR_H
#if defined(__x86_64__)
#include <cpuid.h>
#elif defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

typedef struct {
    int avx2, vnni; /* x86-64 */
    int dotprod;    /* ARM */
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
#elif defined(__ARM_FEATURE_DOTPROD) /* as on every Mac */
    return (instructions){.dotprod = 1};
#elif defined(HWCAP_ASIMDDP)
    return (instructions){.dotprod = (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0};
#endif
    return (instructions){0};
}

#endif
