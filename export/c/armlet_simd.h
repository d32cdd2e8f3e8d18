/* Two 16-bit lanes in a word, for cores with the DSP extension (Cortex-M4, M7, M33).
 * Define ARMLET_PORTABLE to do without. Both paths give the same bits. */
#ifndef ARMLET_SIMD_H
#define ARMLET_SIMD_H

#include <stdint.h>

#if defined(__GNUC__)
#define ARMLET_INLINE static inline __attribute__((always_inline, unused))
#define ARMLET_ALIGNED __attribute__((aligned(4)))
#define ARMLET_APART __attribute__((noinline))
#else
#define ARMLET_INLINE static inline
#define ARMLET_ALIGNED
#define ARMLET_APART
#endif

#if defined(__clang__)
#define ARMLET_UNROLL _Pragma("clang loop unroll_count(5)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define ARMLET_UNROLL _Pragma("GCC unroll 5")
#else
#define ARMLET_UNROLL
#endif

#if defined(__GNUC__) && defined(__ARM_FEATURE_SIMD32) && !defined(__ARM_BIG_ENDIAN) && !defined(ARMLET_PORTABLE)
#define ARMLET_SIMD 1

/* The earlier sample is in the low lane. Pairs are always at word-aligned addresses. */
typedef int32_t __attribute__((may_alias)) pair;

#define PAIR_ONES 0x00010001
#define PAIR_AT(address) (*(pair *)(uintptr_t)(address))
#define PAIR_SATURATE(value, bits) __asm__("ssat16 %0, %1, %0" : "+r"(value) : "I"(bits))

#define PAIR_OPERATION(name, instruction)                \
    ARMLET_INLINE int32_t name(pair a, pair b)           \
    {                                                    \
        int32_t out;                                     \
        __asm__(instruction : "=r"(out) : "r"(a), "r"(b)); \
        return out;                                      \
    }

PAIR_OPERATION(pair_subtract_saturating, "qsub16 %0, %1, %2")
PAIR_OPERATION(pair_of_lows, "pkhbt %0, %1, %2, lsl #16")
PAIR_OPERATION(pair_low_product, "smulbb %0, %1, %2")
PAIR_OPERATION(pair_high_product, "smultt %0, %1, %2")

ARMLET_INLINE uint32_t pair_dot32(pair a, pair b, uint32_t sum)
{
    __asm__("smlad %0, %1, %2, %3" : "=r"(sum) : "r"(a), "r"(b), "r"(sum));
    return sum;
}

ARMLET_INLINE uint64_t pair_dot64(pair a, pair b, uint64_t sum)
{
    __asm__("smlald %Q0, %R0, %1, %2" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

/* Adds |a - b| of both lanes to *sum, and returns a - b. SEL reads the flags that SSUB16 sets. */
ARMLET_INLINE pair pair_distance(pair a, pair b, uint32_t *sum)
{
    pair difference, signs;
    __asm__("ssub16 %0, %2, %3\n\tsel %1, %4, %5"
            : "=&r"(difference), "=r"(signs)
            : "r"(a), "r"(b), "r"(PAIR_ONES), "r"(-1)
            : "cc");
    *sum = pair_dot32(difference, signs, *sum);
    return difference;
}

/* Bytes 0 and 2, or 1 and 3, of a word, each widened to a lane. */
ARMLET_INLINE pair pair_even_bytes(int32_t word)
{
    __asm__("sxtb16 %0, %1" : "=r"(word) : "r"(word));
    return word;
}

ARMLET_INLINE pair pair_odd_bytes(int32_t word)
{
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(word) : "r"(word));
    return word;
}

#else
#define ARMLET_SIMD 0
#endif

#endif
