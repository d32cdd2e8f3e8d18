/* Compiler hints, and SIMD on two 16-bit lanes for cores with the DSP extension (Cortex-M4, M7, M33).
 * Without __GNUC__ all is plain C99, and ARMLET_PORTABLE turns off SIMD alone. Every path gives the same bits. */
#ifndef ARMLET_SIMD_H
#define ARMLET_SIMD_H

#include <stdint.h>

#define SIGN_BIT 31     /* A right shift by it leaves only the sign of a 32-bit value. */
#define LANE_BITS 16    /* Half a word. */
#define QUAD 4          /* The bytes in a word. Kernels take inputs and outputs so many at a time. */
#define BYTE_OFFSET 128 /* An int8 value plus this is an unsigned byte. */
#define Q15_BITS 15     /* A value in Qn stands for value / 2^n. */
#define Q15_ONE 32768
#define Q15_FRACTION 0x7FFF

#if defined(__GNUC__)
#define ARMLET_INLINE static inline __attribute__((always_inline, unused))
#define ARMLET_ALIGNED __attribute__((aligned(QUAD)))
#define ARMLET_NOINLINE __attribute__((noinline))
#define ARMLET_HELPER static __attribute__((noinline, unused))
#define ARMLET_LIKELY(condition) __builtin_expect(condition, 1)
#else
#define ARMLET_INLINE static inline
#define ARMLET_ALIGNED
#define ARMLET_NOINLINE
#define ARMLET_HELPER static inline
#define ARMLET_LIKELY(condition) (condition)
#endif

/* For loops of a length known when compiling: MORE for those with a short body. */
#if defined(__clang__)
#define ARMLET_UNROLL _Pragma("clang loop unroll_count(5)")
#define ARMLET_UNROLL_MORE _Pragma("clang loop unroll_count(12)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define ARMLET_UNROLL _Pragma("GCC unroll 5")
#define ARMLET_UNROLL_MORE _Pragma("GCC unroll 12")
#else
#define ARMLET_UNROLL
#define ARMLET_UNROLL_MORE
#endif

#if defined(__GNUC__) && defined(__ARM_FEATURE_SIMD32) && !defined(__ARM_BIG_ENDIAN) && !defined(ARMLET_PORTABLE)
#define ARMLET_SIMD 1

/* The earlier sample is in the low lane. PAIR_AT needs a word-aligned address.
 * The instructions are volatile to keep their order: GCC otherwise starts on every sample of an
 * unrolled loop at once, and runs out of registers. */
typedef int32_t __attribute__((may_alias)) pair;

/* Makes the compiler finish computing a value here, rather than defer it and spill its parts. */
#define ARMLET_BARRIER(value) __asm__ volatile("" : "+r"(value))

#define PAIR_ONES 0x00010001 /* 1 in each lane */
#define PAIR_AT(address) (*(pair *)(uintptr_t)(address))
#define PAIR_SATURATE(value, bits) __asm__ volatile("ssat16 %0, %1, %0" : "+r"(value) : "I"(bits))

/* From an address that need not be word-aligned. */
ARMLET_INLINE pair pair_from(const int16_t *address)
{
    pair both;
    __builtin_memcpy(&both, address, sizeof both);
    return both;
}

/* Lane by lane, with saturation. */
ARMLET_INLINE pair pair_subtract(pair a, pair b)
{
    __asm__ volatile("qsub16 %0, %1, %2" : "=r"(a) : "r"(a), "r"(b));
    return a;
}

/* The low lane of a, then that of b. */
ARMLET_INLINE pair pair_of_lows(pair a, pair b)
{
    __asm__ volatile("pkhbt %0, %1, %2, lsl #16" : "=r"(a) : "r"(a), "r"(b));
    return a;
}

/* Adds how many of the two samples are of strictly opposite sign to the one before. */
ARMLET_INLINE uint32_t pair_crossings(int32_t last, pair a, uint32_t sum)
{
    __asm__ volatile("smulbb %1, %1, %2\n\tadd %0, %0, %1, lsr #31\n\tsmulbt %1, %2, %2\n\tadd %0, %0, %1, lsr #31"
                     : "+&r"(sum), "+&r"(last)
                     : "r"(a));
    return sum;
}

/* Adds the products of both lanes. */
ARMLET_INLINE uint32_t pair_dot32(pair a, pair b, uint32_t sum)
{
    __asm__ volatile("smlad %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

ARMLET_INLINE uint64_t pair_dot64(pair a, pair b, uint64_t sum)
{
    __asm__ volatile("smlald %Q0, %R0, %1, %2" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

/* Adds the magnitude of both lanes, as each times its sign. */
ARMLET_INLINE uint32_t pair_magnitudes(pair a, uint32_t sum)
{
    pair negative;
    __asm__ volatile("ssat16 %0, #1, %1" : "=r"(negative) : "r"(a));
    return pair_dot32(a, negative | PAIR_ONES, sum);
}

/* Bytes 0 and 2, or 1 and 3, of a word, each widened to a lane. */
ARMLET_INLINE pair pair_even_bytes(int32_t word)
{
    __asm__ volatile("sxtb16 %0, %1" : "=r"(word) : "r"(word));
    return word;
}

ARMLET_INLINE pair pair_odd_bytes(int32_t word)
{
    __asm__ volatile("sxtb16 %0, %1, ror #8" : "=r"(word) : "r"(word));
    return word;
}

#else
#define ARMLET_SIMD 0
#define ARMLET_BARRIER(value) (void)(value)
#endif

#endif
