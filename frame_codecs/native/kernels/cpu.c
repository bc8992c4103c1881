/* Finds which kernels this processor can run. */
#include "kernels.h"

#ifdef __x86_64__
#include <cpuid.h>

static bool has_avx2(void) {
    unsigned a, b, c, d;
    const unsigned features = bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & features) != features)
        return false;
    /* The operating system must also save the XMM and YMM registers. */
    const unsigned saved_registers = 6;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & saved_registers) != saved_registers)
        return false;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2) && (b & bit_BMI);
}
#endif

const KernelTable *fastest_kernels(void) {
#if defined(__x86_64__)
    return has_avx2() ? &AVX2_KERNELS : &PLAIN_KERNELS;
#elif defined(__AARCH64EL__)
    /* Every 64-bit ARM processor has NEON. */
    return &NEON_KERNELS;
#else
    return &PLAIN_KERNELS;
#endif
}
